"""The files of particle codes, FreeFEM and CalculiX, and loads for LAMMPS."""

import shlex
import shutil
import subprocess
from pathlib import Path

import meshio
import numpy as np
import pytest
import sympy as sp

import fverify
from fverify.results.layout import Layout
from fverify.results.reading import read_mesh
from fverify.runs.files import run_in

BAR = {
    "model": {"structure": "bond-based", "domain": {"x": [0, 1]}},
    "kernel": {"horizon": 0.25},
    "manufactured": {"field": "0.02 sin(3 x + 1)"},
}
CASE = fverify.read_case(BAR)
X = (np.arange(-4, 20) + 0.5) / 16
INSIDE = slice(4, 20)
U = 0.0202 * np.sin(3 * X + 1)


def frame(step, columns, form="{!r}"):
    order = np.random.default_rng(step).permutation(len(X))
    rows = np.column_stack(list(columns.values()))[order].tolist()
    lines = [
        " ".join([str(k + 1), *map(form.format, row)]) for k, row in zip(order, rows, strict=True)
    ]
    head = f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(X)}\nITEM: BOX BOUNDS ff ff ff\n"
    return head + "-1 3\n" * 3 + f"ITEM: ATOMS id {' '.join(columns)}\n" + "\n".join(lines) + "\n"


def assert_is_the_bar(path, digits=12, **options):
    run = run_in(path, CASE, Layout(**options))
    assert run.points.at[0] == pytest.approx(X[INSIDE], abs=1e-12)
    assert run.fields["u"].column.values == pytest.approx(U[INSIDE], abs=10.0**-digits)


DUMPS = {
    "named": frame(9, {"x": X + U, "c_disp[1]": U, "c_disp[2]": 0 * U}),
    "rounded": frame(9, {"x": (X + U).round(5), "c_d[1]": U}),
    "positions": frame(0, {"x": X}) + frame(5, {"x": X + U / 2}) + frame(9, {"x": X + U}),
    "scaled": frame(0, {"xs": (X + 1) / 4}) + frame(9, {"xs": (X + U + 1) / 4}),
    "wrapped": frame(0, {"xu": X}) + frame(9, {"x": X + U - 4, "ix": 1 + 0 * X}),
    "carried": frame(0, {"x": X, "c_1": 0 * X}) + frame(9, {"x": (X + U).round(5), "c_1": U}),
}


@pytest.mark.parametrize("name", DUMPS)
def test_dumps(tmp_path, name):
    (tmp_path / "dump.bar").write_text(DUMPS[name])
    assert_is_the_bar(tmp_path / "dump.bar")


def test_positions_give_no_more_digits_than_they_have(tmp_path):
    (tmp_path / "a").write_text(frame(0, {"x": X}, "{:g}") + frame(9, {"x": X + U}, "{:g}"))
    assert_is_the_bar(tmp_path / "a", digits=5)
    assert run_in(tmp_path / "a", CASE, Layout()).fields["u"].digits <= 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DUMPS["named"][:-9], "let the run finish"),
        (frame(9, {"x": X + U}), "no column is known"),
        (frame(5, {"x": X + U / 2}) + frame(9, {"x": X + U}), "no column is known"),
    ],
    ids=["cut", "one frame", "late start"],
)
def test_dumps_that_hold_no_displacement(tmp_path, text, message):
    (tmp_path / "a").write_text(text)
    with pytest.raises(fverify.InputError, match=message):
        run_in(tmp_path / "a", CASE, Layout())


def test_a_first_frame_that_is_displaced_is_no_reference(tmp_path):
    moving = CASE.replace({"model.domain": {"x": [0, 1], "t": [0, 1]}})
    (tmp_path / "a").write_text(frame(0, {"x": X}) + frame(9, {"x": X + U}))
    with pytest.raises(fverify.InputError, match="no reference"):
        run_in(tmp_path / "a", moving, Layout())


@pytest.mark.parametrize("x", [X, X + U], ids=["reference", "current"])
def test_points_that_may_have_moved(tmp_path, x):
    np.savez(tmp_path / "a.npz", x=x, u=U)
    assert_is_the_bar(tmp_path / "a.npz")


def test_a_cloud_that_has_moved_and_the_option_that_says_it_has_not(tmp_path):
    x = np.sort(np.random.default_rng(0).random(40))
    u = 0.02 * np.sin(3 * x + 1)
    np.savez(tmp_path / "a.npz", x=x + u, u=u)
    assert run_in(tmp_path / "a.npz", CASE, Layout()).points.at[0] == pytest.approx(x)
    kept = run_in(tmp_path / "a.npz", CASE, Layout(positions="reference"))
    assert kept.points.at[0] == pytest.approx((x + u)[x + u <= 1])


@pytest.mark.parametrize("ending", [".vtu", ".vtk", ".xdmf"])
def test_values_on_cells(tmp_path, ending):
    ends = np.outer(np.arange(-4, 21) / 16, [1, 0, 0])
    cells = {"line": np.column_stack([np.arange(24), np.arange(1, 25)])}
    meshio.write(path := tmp_path / f"a{ending}", meshio.Mesh(ends, cells, cell_data={"u": [U]}))
    assert_is_the_bar(path)
    meshio.write(path, meshio.Mesh(ends, cells))
    with pytest.raises(fverify.InputError, match="no column is known"):
        run_in(path, CASE, Layout())


def test_calculix_prints_no_coordinates(tmp_path):
    rows = "".join(f"{k:10} {u:13.6E} {0:13.6E} {0:13.6E}\n" for k, u in enumerate(U, 1))
    (tmp_path / "a.dat").write_text(
        f"\n displacements (vx,vy,vz) for set NALL and time  0.1000000E+01\n\n{rows}"
    )
    with pytest.raises(fverify.InputError, match=r"a\.inp"):
        run_in(tmp_path / "a.dat", CASE, Layout())
    nodes = "".join(f"{k}, {x}, 0, 0\n" for k, x in reversed(list(enumerate(X, 1))))
    (tmp_path / "a.inp").write_text(f"*NODE, NSET=NALL\n{nodes}")
    assert_is_the_bar(tmp_path / "a.dat", digits=8)


VERTICES = "0 0 1\n1 0 1\n1 1 2\n0 1 3\n"
TRIANGLES = "1 2 3 0\n1 3 4 0\n"
FREEFEM = {
    "a.msh": f"4 2 1\n{VERTICES}{TRIANGLES}1 2 1\n",
    "a.mesh": f'MeshVersionFormatted 0\n\nDimension\n2\n\nIdentifier\n"G=a.gmsh;1"\n\nVertices\n4\n{VERTICES}'
    f"\nTriangles\n2\n{TRIANGLES}\nSubDomainFromMesh\n1\n3 1 1 0\n\nEnd\n",
}


@pytest.mark.parametrize("name", FREEFEM)
def test_freefems_meshes(tmp_path, name):
    (tmp_path / name).write_text(FREEFEM[name])
    mesh = read_mesh(tmp_path / name)
    assert mesh.points.tolist() == [[0, 0], [1, 0], [1, 1], [0, 1]]
    assert mesh.cells["triangle"].tolist() == [[0, 1, 2], [0, 2, 3]]


def test_a_lattice_has_its_collar(tmp_path):
    case = CASE.replace({"discretisation.points": "lattice"})
    loads = fverify.load(case, nodal=16)
    assert loads.points["x"] == pytest.approx(X)
    assert loads.fields["u"] == pytest.approx(U / 1.01)
    loads.save(tmp_path / "bar.data")
    (tmp_path / "bar.dump").write_text(DUMPS["positions"])
    for name in ("bar.data", "bar.dump"):
        again = fverify.load(CASE, nodal=tmp_path / name)
        assert again.points["x"] == pytest.approx(X)
        assert again.labels.tolist() == list(range(1, 25))
    loads.save(tmp_path / "bar.atomfile")
    sets = [
        np.loadtxt(part.splitlines()[2:])
        for part in (tmp_path / "bar.atomfile").read_text().split("\n\n")
    ]
    assert sets[0][INSIDE, 1] == pytest.approx(loads.loads["u"][INSIDE])
    assert sets[1][:, 1] == pytest.approx(U / 1.01)


def test_cells_must_fit_each_side():
    block = {"model.domain": {"x": [0, 1], "y": [0, 0.5]}, "discretisation.points": "lattice"}
    with pytest.raises(fverify.InputError, match=r"2\.5 along y"):
        fverify.load(fverify.read_case("bond-based", block), nodal=5)


def test_a_formula_can_be_pasted_into_a_deck():
    """The bar's load is 2 E / δ² times the integral of the differences over the bond's length."""
    text = fverify.load(CASE, digits=25).to_dict()["expression"]
    r = sp.Symbol("r")
    factor = 64 * sp.Integral((1 - sp.cos(3 * r)) / r, (r, 0, sp.Rational(1, 4))).evalf(30)
    assert "hyper" not in text
    assert abs(sp.sympify(text).subs("x", 0).evalf(30) - factor * sp.sin(1).evalf(30) / 50) < 1e-24


@pytest.mark.skipif(not shutil.which("lmp"), reason="LAMMPS is not installed")
def test_lammps_reads_per_atom_values(tmp_path):
    loads = fverify.load(CASE.replace({"discretisation.points": "lattice"}), nodal=16)
    for ending in (".data", ".atomfile"):
        loads.save(tmp_path / f"bar{ending}")
    Path(tmp_path / "in").write_text(
        "atom_style peri\natom_modify map array\nboundary f f f\n"
        "fix given all property/atom d_b d_u\nread_data bar.data fix given NULL Given\n"
        "variable u atomfile bar.atomfile\nnext u\ndump out all atom 1 bar.dump\n"
        "run 0\ndisplace_atoms all move v_u 0 0 units box\nrun 1\n"
    )
    subprocess.run(shlex.split("lmp -in in -screen none"), cwd=tmp_path, check=True)
    run = run_in(tmp_path / "bar.dump", CASE, Layout())
    assert run.fields["u"].column.values == pytest.approx(U[INSIDE] / 1.01, abs=2e-5)


def test_a_displacement_beyond_the_coordinate_is_no_sign_of_current_positions(tmp_path):
    """Less the displacement, only the fixed end would lie in the domain, and it would fit exactly."""
    model = {"equation": "-u_xx", "domain": {"x": [0, 1]}}
    case = fverify.read_case({"model": model, "manufactured": {"field": "x (1.3 + sin(3 x))"}})
    x = np.linspace(0, 1, 12) ** 1.3
    u = x * (1.3 + np.sin(3 * x)) * 1.001
    np.savetxt(tmp_path / "a.csv", np.c_[x, u], delimiter=",", header="x,u")
    assert "current positions" not in str(fverify.grade(case, [tmp_path / "a.csv"]))
