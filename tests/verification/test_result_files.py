"""Result files as programs write them. Each writer is given a right solver's x, w and slope."""

import json

import meshio
import numpy as np
import pandas as pd
import pytest
import scipy.io
from conftest import REFERENCE

import fverify
from fverify.results.layout import Layout
from fverify.runs.files import run_in

TABLES = [
    np.loadtxt(REFERENCE / "results_correct" / f"n{n}.csv", delimiter=",", skiprows=1).T
    for n in (20, 40, 80)
]


def exact(x):
    return x**3 * (1 - x) ** 3


def text(head, columns, form="{:.16e}", between=",", tail="", numbered=None):
    def write(path, x, w, s):
        rows = [between.join(map(form.format, row)) for row in zip(*columns(x, w, s), strict=True)]
        rows = [numbered.format(k) + row for k, row in enumerate(rows, 1)] if numbered else rows
        path.write_text("\n".join([head] * bool(head) + rows) + "\n" + tail, "utf-8")

    return write


def mesh(path, x, w, s):
    cells = {"line": np.column_stack([np.arange(len(x) - 1), np.arange(1, len(x))])}
    meshio.write(
        path,
        meshio.Mesh(
            np.outer(x, [1, 0, 0]), cells, {"displacement": np.outer(w, [0, 1, 0]), "rotation": s}
        ),
    )


def saved(save):
    def write(path, x, w, s):
        with path.open("wb") as file:
            save(file, x, w, s)

    return write


def printed(form):
    return lambda path, *columns: path.write_text(form(*columns))


ABAQUS = (
    "Field Output Report\n\n   Node Label   COORD.COOR1   COORD.COOR2   U.Magnitude   U.U1   U.U2   UR3"
    "\n  @Loc 1  @Loc 1  @Loc 1  @Loc 1  @Loc 1  @Loc 1\n" + "-" * 60
)
ANSYS = " PRINT U NODAL SOLUTION PER NODE\n LOAD STEP=     1  SUBSTEP=     1\n\n    NODE    X    Y    UX    UY    ROTZ"
WRITERS = {
    "beside exact.csv": (
        text("x,w_exact,w_h,abs_error", lambda x, w, s: (x, exact(x), w, abs(w - exact(x)))),
        "w_h",
    ),
    "moose.csv": (
        text("disp_x,disp_y,id,rot_z,x,y,z", lambda x, w, s: (0 * x, w, x * 7, s, x, 0 * x, 0 * x)),
        "disp_y",
    ),
    "plane.csv": (text("x,y,v", lambda x, w, s: (x, 0 * x, w)), "v"),
    "units.csv": (
        text("x (m),Deflection [mm],Rotation [deg]", lambda x, w, s: (x, 1e3 * w, np.degrees(s))),
        "Deflection [mm]",
    ),
    "all in mm.csv": (
        text(
            "x [mm];w [mm];slope [mrad]", lambda x, w, s: (1e3 * x, 1e3 * w, 1e3 * s), between=";"
        ),
        "w [mm]",
    ),
    "abaqus.rpt": (
        text(
            ABAQUS,
            lambda x, w, s: (x, 0 * x, abs(w), 0 * x, w, s),
            "{:24.15E}",
            "",
            "\n  Minimum 0. 0. 0. 0. 0. 0.\n At Node 1 1 1 1 1 1\n",
            "{:9d}",
        ),
        "U.U2",
    ),
    "ansys.lis": (
        text(
            ANSYS,
            lambda x, w, s: (x, 0 * x, 0 * x, w, s),
            "{:22.15E}",
            "",
            "\n MAXIMUM ABSOLUTE VALUES\n NODE 0 0 0 11 5\n",
            "{:8d}",
        ),
        "UY",
    ),
    "paraview.csv": (
        text(
            '"U:0","U:1","U:2","Points:0","Points:1","Points:2"',
            lambda x, w, s: (0 * x, w, 0 * x, x, 0 * x, 0 * x),
        ),
        "U:1",
    ),
    "tecplot.dat": (
        text(
            'TITLE = "run 3"\nVARIABLES = "X", "W", "SLOPE"\nZONE T="beam", F=POINT',
            lambda *c: c,
            between=" ",
        ),
        "W",
    ),
    "touching.out": (text("", lambda *c: c, "{:22.15E}", ""), "2"),
    "numbered.out": (text("", lambda *c: c, "{:25.16E}", "", numbered="{:5d}"), "3"),
    "rows.txt": (lambda path, *c: np.savetxt(path, c), "2"),
    "pandas.csv": (lambda path, *c: pd.DataFrame(np.transpose(c)).to_csv(path), None),
    "list.txt": (printed(lambda *c: str(np.transpose(c).tolist())), "2"),
    "array.txt": (printed(lambda *c: np.array_repr(np.transpose(c), precision=17)), "2"),
    "dictionary.json": (
        printed(lambda x, w, s: json.dumps({"x": list(x), "w": list(w), "slope": list(s)})),
        "w",
    ),
    "mathematica.m": (
        printed(
            lambda *c: (
                str(np.transpose(c).tolist())
                .translate(str.maketrans("[]", "{}"))
                .replace("e", "*^")
            )
        ),
        "2",
    ),
    "a.npy": (saved(lambda file, *c: np.save(file, np.transpose(c))), "2"),
    "a.npz": (
        saved(lambda file, x, w, s: np.savez(file, w_exact=exact(x), theta=s, x=x, w=w, alpha=0.8)),
        "w",
    ),
    "a.mat": (
        saved(lambda file, x, w, s: scipy.io.savemat(file, {"x": x, "w": w[:, None], "slope": s})),
        "w",
    ),
    "a.xlsx": (
        lambda path, x, w, s: pd.DataFrame({"x": x, "w": w, "dw/dx": s}).to_excel(path, startrow=2),
        "w",
    ),
    **{f"mesh.{kind}": (mesh, "displacement:1") for kind in ("vtu", "vtk", "xdmf")},
}


def written(folder, name, write, change=lambda x, w, s: (x, w, s)):
    paths = [folder / f"{k} {name}" for k in range(3)]
    for path, table in zip(paths, TABLES, strict=True):
        write(path, *change(*table))
    return paths


@pytest.mark.parametrize("name", WRITERS)
def test_the_solvers_own_numbers_are_graded(tmp_path, name):
    write, column = WRITERS[name]
    found = fverify.grade("clamped", written(tmp_path, name, write))
    assert (found.verdict, found.elements) == ("pass", (20, 40, 80))
    assert column in (None, found.columns["w"])


@pytest.mark.parametrize("name", ["paraview.csv", "rows.txt", "a.npz", "a.xlsx", "mesh.vtu"])
def test_wrong_numbers_fail_even_beside_the_exact_ones(tmp_path, name):
    paths = written(tmp_path, name, WRITERS[name][0], lambda x, w, s: (x, 1.02 * w, 1.02 * s))
    assert fverify.grade("clamped", paths).verdict == "fail"


def test_two_candidates_are_refused_until_one_is_chosen(cli, tmp_path):
    paths = written(
        tmp_path, "a.csv", text("x,u,u_h,time", lambda x, w, s: (x, exact(x), w, 0 * x))
    )
    cli.refuses("grade", "clamped", *paths, saying=["'u'", "'u_h'", "--columns x=x,w=u_h"])
    found = cli.json("grade", "clamped", *paths, "--columns", "x=1,w=u_h")
    assert (found["columns"], found["unused"]) == ({"x": "x", "w": "u_h"}, ["u", "time"])
    copied = written(tmp_path, "b.csv", text("x,w", lambda x, w, s: (x, exact(x))))
    assert "exact column" in cli.json("grade", "clamped", *copied, code=3)["reason"]
    assert cli.json("grade", "clamped", *copied, "--columns", "w=w")["verdict"] == "pass"
    cli.refuses(
        "grade", "clamped", *paths, "--columns", "w=u_fem", saying=["names no single column"]
    )
    cli.refuses("grade", "clamped", *paths, "--columns", "w", saying=["x=COL"])


@pytest.mark.parametrize("digits", [17, 9])
def test_classical_elements_may_be_exact_at_the_nodes(tmp_path, digits):
    write = text(
        "x,w,slope",
        lambda x, w, s: (x, exact(x), 3 * x**2 * (1 - x) ** 2 * (1 - 2 * x)),
        f"{{:.{digits}g}}",
    )
    paths = written(tmp_path, "a.csv", write)
    assert fverify.grade(fverify.read_case("clamped", {"kernel.alpha": 1}), paths).verdict == "pass"
    assert fverify.grade("clamped", paths).verdict == "inconclusive"


@pytest.mark.parametrize(
    "word",
    [
        "NaN",
        "-nan(ind)",
        "1.#QNAN",
        "-1.#IND00",
        "Infinity",
        "-inf",
        "1.#INF",
        "Indeterminate",
        "#N/A",
    ],
)
@pytest.mark.parametrize("row", [0, 7])
def test_what_is_not_finite_fails_the_solver(tmp_path, word, row):
    paths = written(tmp_path, "a.txt", text("", lambda *c: c, between=" "))
    lines = paths[1].read_text().splitlines()
    lines[row] = f"{lines[row].split()[0]} {word} {word}"
    paths[1].write_text("\n".join(lines))
    found = fverify.grade("clamped", paths)
    assert (found.verdict, f"line {row + 1}" in found.reason) == ("fail", True)


def test_bad_files(cli, tmp_path):
    (path, *_) = written(tmp_path, "a.out", text("", lambda *c: c, "{:22.15E}", ""))
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines[:9], "*" * 66, *lines[10:]]))
    cli.refuses("grade", "clamped", path, saying=["line 10", "Fortran"])
    path.write_bytes(bytes(range(256)) * 9)
    cli.refuses("grade", "clamped", path, saying=["UTF-8"])
    path.write_text("x,stress\n0,1\n0.5,2\n1,1")
    cli.refuses("grade", "clamped", path, saying=["'stress'", "--columns"])
    np.save(tmp_path / "objects.npy", np.array([{"x": 1}], dtype=object))
    cli.refuses("grade", "clamped", tmp_path / "objects.npy", saying=["objects.npy", "pickle"])
    (tmp_path / "a.vtu").write_text("<VTKFile")
    cli.refuses("grade", "clamped", tmp_path / "a.vtu", saying=["cut short"])


def test_zeros_for_want_of_digits(tmp_path):
    tiny = fverify.read_case("clamped", {"manufactured.field": "1e-7 x^3 (1 - x)^3"})
    paths = written(tmp_path, "a.csv", text("x,w", lambda x, w, s: (x, 1e-7 * w), "{:.6f}"))
    assert "all zeros" in fverify.grade(tiny, paths).reason
    assert [fverify.grade(case, paths).verdict for case in (tiny, "clamped")] == [
        "inconclusive",
        "fail",
    ]


@pytest.mark.parametrize("row", [1, 2, 4])
@pytest.mark.parametrize("damage", ["about {},{}", ",{1}", "{0},lost"])
def test_a_damaged_row_is_not_taken_for_a_title_or_a_footer(cli, tmp_path, row, damage):
    lines = ["h,value", *(f"{h},{1 + h * h}" for h in (0.4, 0.2, 0.1, 0.05))]
    lines[row] = damage.format(*lines[row].split(","))
    (tmp_path / "a.csv").write_text("\n".join(lines))
    cli.refuses("gci", tmp_path / "a.csv", saying=[f"line {row + 1}"])


@pytest.mark.parametrize("lost", ["(", ")"])
def test_a_printed_row_that_lacks_a_bracket(cli, tmp_path, lost):
    lines = [str(row) for row in zip(*(column.tolist() for column in TABLES[0]), strict=True)]
    lines[5] = lines[5].replace(lost, "")
    (tmp_path / "a.txt").write_text("\n".join(lines))
    cli.refuses("grade", "clamped", tmp_path / "a.txt", saying=["line 6", "bracket"])


def test_a_column_of_remarks(cli, tmp_path):
    paths = written(tmp_path, "a.csv", text("x,w,slope", lambda *c: c))
    for path in paths:
        path.write_text(
            path.read_text().strip().replace("\n", ",\n").replace("slope,", "slope,note") + ","
        )
    assert fverify.grade("clamped", paths).verdict == "pass"
    (tmp_path / "b.csv").write_text("elements,omega1,remarks\n10,22.4,first try\n")
    found = fverify.modes("vibration", grade=tmp_path / "b.csv").to_dict()
    assert found["columns"] == {"elements": "elements", "mode1": "omega1"}


def test_a_long_file_is_read_as_a_short_one_is(tmp_path):
    """Its middle goes to NumPy, which must neither hide a bad row nor miscount the lines."""
    x = np.linspace(0, 1, 9001)
    rows = [f"{a!r} {b:.8e}" for a, b in zip(x.tolist(), exact(x), strict=True)]
    case = fverify.read_case("clamped")
    path = tmp_path / "long.txt"
    path.write_text("\n".join(["A title", "x w", *rows, "Maximum 0.5 0.015625", ""]))
    column = run_in(path, case, Layout()).fields["w"].column
    assert (column.values, column.digits) == (pytest.approx(exact(x), rel=1e-8), 9)
    rows[4000] = "0.4 ********"
    path.write_text("\n".join(["A title", "x w", *rows, ""]))
    with pytest.raises(fverify.InputError, match="line 4003"):
        run_in(path, case, Layout())
