"""Solids: closed forms, scikit-fem's classical solid, and loads on tetrahedra and hexahedra."""

import meshio
import numpy as np
import pytest
import skfem
from skfem.io.meshio import to_meshio
from skfem.models.elasticity import lame_parameters, linear_elasticity

import fverify

CLASSICAL = fverify.read_case("solid", {"kernel": None, "discretisation.degree": 1})
BLOCK = {"structure": "solid", "length": [2, 1, 0.5], "constants": {"E": 5, "nu": 0.25, "rho": 2}}
ROLLERS = [["u"], ["u"], ["v"], ["v"], ["w"], ["w"]]
EVEN = {"elements": 3, "degree": 4}


def test_a_pulled_block_contracts():
    """A uniform strain is its own average, so Hooke's law holds for the classical and the nonlocal block."""
    model = BLOCK | {"supports": [["u"], [], ["v"], [], ["w"], []]}
    load = {"edge": [{"side": "right", "force": {"u": 3}}]}
    found = fverify.solve({"model": model, "load": load, "discretisation": EVEN}, at=[[2, 1, 0.5]])
    assert [found.fields[name][0] for name in "uvw"] == pytest.approx([1.2, -0.15, -0.075])


def test_the_frequencies_of_a_block_on_rollers():
    """Plane waves: the longest pressure wave along x, and a shear wave in x and y."""
    lam, mu = lame_parameters(5, 0.25)
    found = fverify.modes({"model": BLOCK | {"supports": ROLLERS}}, 2)
    waves = [np.sqrt((lam + 2 * mu) / 2) * np.pi / 2, np.sqrt(mu / 2) * np.pi * np.hypot(0.5, 1)]
    assert found.values == pytest.approx(waves, rel=1e-6)


def test_the_load_agrees_with_continuum():
    fields = {"u": "x^2 y z", "v": "x y (1 - y) z^2", "w": "x^3 + y z"}
    case = fverify.read_case("solid", {"manufactured.field": fields})
    at = [0.13, 0.72, 0.5]
    found = fverify.load(case, at=[at])
    exact = fverify.exact_load(case)
    for name in "uvw":
        assert exact.load(*at, field=name) == pytest.approx(float(found.loads[name]), rel=1e-8)


def jittered(kind, count):
    line = np.linspace(0, 1, count + 1)
    mesh = kind.init_tensor(line, line, line)
    inner = (mesh.p * (1 - mesh.p)).min(axis=0) > 0
    shifts = np.random.default_rng(0).uniform(-0.15, 0.15, mesh.p.shape) / count * inner
    return kind(mesh.p + shifts, mesh.t)


def cells_of(mesh):
    return to_meshio(mesh).cells_dict


def test_loads_on_tetrahedra_against_scikit_fem():
    case = CLASSICAL.replace({"model.weak": "3 u test(u)"})
    mesh = jittered(skfem.MeshTet, 3)
    exact = fverify.exact_load(case)

    @skfem.LinearForm
    def work(phi, w):
        at = np.clip(w.x, 0, 1)
        slopes = (exact.flux(*at, on=f"u_{axis}") * phi.grad[k] for k, axis in enumerate("xyz"))
        return sum(slopes) + exact.flux(*at, on="u") * phi

    loads, accuracy = exact.on_mesh(mesh.p.T, cells_of(mesh))
    wanted = work.assemble(skfem.Basis(mesh, skfem.ElementTetP1(), intorder=8))
    assert accuracy < 1e-4
    assert loads[:, 0] == pytest.approx(wanted, abs=1e-5 * np.abs(wanted).max())


@pytest.mark.parametrize("kind", [skfem.MeshTet, skfem.MeshHex])
def test_any_cells_do_the_same_work_on_linear_fields(kind):
    """The product mesh's loads come from exact integrals along each axis."""
    case = fverify.read_case("solid", {"discretisation.degree": 1, "model.weak": "3 u test(u)"})
    exact = fverify.exact_load(case)
    mesh = jittered(kind, 3)
    loads, accuracy = exact.on_mesh(mesh.p.T, cells_of(mesh))
    whole = fverify.load(case, nodal=1)
    wanted = np.array([whole.x**0, whole.x, whole.y, whole.z]) @ whole.loads["u"]
    found = np.vstack([mesh.p[0] ** 0, mesh.p]) @ loads[:, 0]
    assert np.abs(found - wanted).max() < 3 * accuracy * np.abs(loads).max() < 2e-3


def test_bricks_are_a_product_mesh(tmp_path):
    case = fverify.read_case("solid", {"discretisation.degree": 1, "model.weak": "3 u test(u)"})
    mesh = skfem.MeshHex.init_tensor(*[np.linspace(0, 1, 4)] * 3)
    mesh.save(tmp_path / "cube.vtu")
    found = fverify.load(case, nodal=tmp_path / "cube.vtu")
    order = np.lexsort((found.z, found.y, found.x))
    assert found.loads["u"][order] == pytest.approx(
        fverify.load(case, nodal=3).loads["u"], abs=1e-11
    )
    with pytest.raises(fverify.InputError, match="fills the box"):
        fverify.exact_load(case).on_mesh(mesh.p.T, {"hexahedron": cells_of(mesh)["hexahedron"][1:]})


@pytest.mark.parametrize(("nu", "verdict"), [(0.3, "pass"), (0.35, "fail")])
def test_scikit_fem_on_tetrahedra(tmp_path, nu, verdict):
    exact = fverify.exact_load(CLASSICAL)
    for count in (3, 5, 8, 12):
        mesh = jittered(skfem.MeshTet, count)
        basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTetP1()))
        stiffness = linear_elasticity(*lame_parameters(2.6, nu)).assemble(basis)
        loads = exact.on_mesh(mesh.p.T, cells_of(mesh))[0].ravel()
        found = skfem.solve(*skfem.condense(stiffness, loads, D=basis.get_dofs()))
        mesh.save(tmp_path / f"n{count}.vtu", {"displacement": found.reshape(-1, 3)})
    assert fverify.grade(CLASSICAL, tmp_path.glob("*.vtu")).verdict == verdict


def test_the_example_passes_and_a_wrong_order_fails():
    case = fverify.read_case("solid", {"discretisation.elements": [2, 4, 6, 10]})
    assert fverify.verify(case).verdict == "pass"
    assert fverify.verify(case, solver_settings={"kernel.alpha": 0.9}).verdict == "fail"


def test_the_solution_for_paraview(cli, tmp_path):
    case = ("solid", "--set", "discretisation.elements=3")
    found = cli.json("solve", *case, "--at", "0.5,0.5,0.5", "-o", tmp_path / "cube.vtu")
    mesh = meshio.read(tmp_path / "cube.vtu")
    (middle,) = np.flatnonzero(np.isclose(mesh.points, 0.5).all(axis=1))
    assert len(mesh.cells_dict["hexahedron"]) == 6**3
    assert mesh.point_data["displacement"][middle] == pytest.approx(
        [found["fields"][f][0] for f in "uvw"]
    )


def test_what_is_out_of_reach(cli):
    cli.refuses("solve", "solid", "--set", "discretisation.elements=2000", saying=["GB", "a side"])
    pin = 'model.point=[{at=[0.5,0.5,0.5],holds=["w"]}]'
    cli.refuses("solve", "solid", "--set", pin, saying=["unbounded energy"])
