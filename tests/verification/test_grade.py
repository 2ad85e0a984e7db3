import numpy as np
import pytest
from conftest import REFERENCE

import fverify
from fverify.results.layout import Layout
from fverify.runs.files import run_in

CORRECT = sorted((REFERENCE / "results_correct").iterdir())
ROUNDED = sorted((REFERENCE / "results_rounded_horizon").iterdir())
CLEAN = (REFERENCE / "results_correct" / "n20.csv").read_text()
HEAD, *ROWS = CLEAN.splitlines()


def rewritten(folder, change=lambda table: table, sources=CORRECT, digits=17):
    for path in sources:
        np.savetxt(
            folder / path.name, change(np.loadtxt(path, delimiter=",", skiprows=1)), f"%.{digits}g"
        )
    return sorted(folder.iterdir())


def test_reference_results(cli):
    assert cli.json("grade", "clamped", *CORRECT)["norms"]["energy"]["errors"][-1] == pytest.approx(
        7.182142e-05, rel=1e-4
    )
    assert "first order" in cli.json("grade", "clamped", *ROUNDED, code=1)["diagnosis"][0]


@pytest.mark.parametrize(("sources", "verdict"), [(CORRECT, "pass"), (ROUNDED, "fail")])
def test_without_slopes(tmp_path, sources, verdict):
    result = fverify.grade("clamped", rewritten(tmp_path, lambda table: table[:, :2], sources))
    assert result.verdict == verdict
    assert "no slopes" in result.warnings[0]


@pytest.mark.parametrize("digits", [4, 6])
def test_too_few_digits_and_the_number_that_is_enough(tmp_path, digits):
    result = fverify.grade("clamped", rewritten(tmp_path, digits=digits))
    assert result.verdict == "inconclusive"
    needed = int(result.reason.split("at least ")[1].split()[0])
    assert fverify.grade("clamped", rewritten(tmp_path, digits=needed)).verdict == "pass"
    assert (
        fverify.grade("clamped", rewritten(tmp_path, sources=ROUNDED, digits=digits)).verdict
        == "fail"
    )


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ((1, -1, -1), "sign is flipped"),
        ((1, 1000, 1000), "constant factor, 1000"),
        ((1, 1, -1), "slopes are about -1"),
    ],
)
def test_signs_and_units_are_named(tmp_path, factors, words):
    result = fverify.grade("clamped", rewritten(tmp_path, lambda table: table * factors))
    assert result.verdict == "fail"
    assert words in " ".join(result.diagnosis + result.warnings)


def test_wrong_length_and_repeated_meshes(cli, tmp_path):
    cli.refuses(
        "grade",
        "clamped",
        *rewritten(tmp_path, lambda table: table * (1000, 1, 1)),
        saying=["to 1000", "the domain from 0 to 1"],
    )
    cli.refuses("grade", "clamped", CORRECT[0], CORRECT[0], saying=["equally fine"])


@pytest.mark.parametrize(
    ("name", "settings", "inner"),
    [("bar", {"discretisation.degree": 2}, 2), ("cantilever", {"discretisation.grading": 1.5}, 1)],
)
def test_inner_nodes_and_graded_meshes(tmp_path, name, settings, inner):
    case = fverify.read_case(name, settings)
    for elements in (10, 20, 40):
        solution = fverify.solve(case.replace({"discretisation.elements": elements})).solution
        x = np.interp(
            np.arange(elements * inner + 1) / inner, np.arange(elements + 1), solution.mesh.nodes
        )
        np.savetxt(
            tmp_path / f"{elements}.txt",
            np.column_stack([x, solution.displacement(x), solution.slope(x)]),
        )
    result = fverify.grade(case, tmp_path.iterdir())
    assert (result.verdict, result.elements) == ("pass", (10, 20, 40))


def fortran(row):
    return "".join(f"{float(cell):26.17E}" for cell in row.split(",")).replace("E", "D")


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", "  ").replace(".", ",").encode(),
        "\n".join(
            ",".join(f'"{c.replace(".", ",")}"' for c in row.split(",")) for row in [HEAD, *ROWS]
        ).encode(),
        "\n".join(map(fortran, ROWS)).encode(),
        "\n".join(
            [
                "Run 3, with 20 elements",
                "",
                "# X [m], Deflection [m], Theta",
                "---",
                *ROWS[:5],
                ",,",
                "% more",
                *ROWS[5:],
                "done",
            ]
        ).encode(),
        "\n".join(
            [
                "node,dw/dx,x,u,w,tag",
                *("{0},{3},{1},9,{2},ok".format(i, *row.split(",")) for i, row in enumerate(ROWS)),
            ]
        ).encode(),
        "\n".join(["x,w,w'", *ROWS[::-1], *ROWS[3:6]]).replace("-", "−").encode(),
    ],
    ids=[
        "decimal commas",
        "tabs",
        "spaces",
        "quoted",
        "fortran",
        "titles",
        "extra columns",
        "unsorted",
    ],
)
def test_files_as_they_are_really_written(tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    found = run_in(tmp_path / "file", fverify.read_case("clamped"), Layout()).fields["w"]
    columns = [found.points.lines[0], *(column.values for column in found.columns.values())]
    clean = np.loadtxt(ROWS, delimiter=",")
    assert np.column_stack(columns) == pytest.approx(clean, rel=1e-15)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([HEAD, *ROWS[:3], "O.15,1,0", *ROWS[4:]], ["line 5", "O.15"]),
        ([HEAD, *ROWS, "0.5,7,0"], ["line 23", "line 12"]),
        ([f"{row},1" for row in ROWS], ["line 1", "header"]),
        (["x;w", "0;0", "0.5;1,234", "1;0"], ["line 3", "decimal mark"]),
        ([HEAD, *(row.replace(".", ",") for row in ROWS)], ["line 2", "columns"]),
        ([], ["no rows"]),
    ],
)
def test_ambiguous_files(cli, tmp_path, lines, words):
    (tmp_path / "bad.csv").write_text("\n".join(lines))
    cli.refuses("grade", "clamped", tmp_path / "bad.csv", saying=["bad.csv", *words])


def test_nodal_loads_for_a_mesh_from_a_file(cli, tmp_path):
    (tmp_path / "mesh.txt").write_text("0\n0,3\n1\n")
    classical = ["--set", "kernel.alpha=1", "--set", "manufactured.field=x^3"]
    rows = cli(
        "load",
        "bar",
        "--nodal",
        tmp_path / "mesh.txt",
        *classical,
        "--set",
        "discretisation.degree=1",
    ).stdout.splitlines()
    assert rows[0] == "x,force"
    assert np.loadtxt(rows[1:], delimiter=",") == pytest.approx(
        np.array([[0, -0.09], [0.3, 0.09 - 1.39], [1, 1.39]])
    )
