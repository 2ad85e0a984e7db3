"""Plates, against independent values, Navier's series, direct quadrature and scikit-fem."""

import meshio
import numpy as np
import pytest
import skfem
from conftest import REFERENCE, label, loaded, reference
from scipy.integrate import dblquad
from skfem.helpers import ddot, sym_grad, trace

import fverify
from fverify.case.case import parts_of
from fverify.exact.manufactured import manufactured
from fverify.runs.adapter.box import BoxFfem

CLASSICAL = {"kernel.alpha": 1}


@pytest.mark.parametrize("row", reference("plates"), ids=label)
def test_reference_plates(row):
    case, at = loaded(
        row,
        sides=4,
        structure=row["structure"],
        constants={"kGh": 350} if row["structure"] == "mindlin" else {},
    )
    found = fverify.solve(case, at)
    assert found.displacement[0] == pytest.approx(float(row["displacement"]), rel=1e-6)
    assert found.error < 1e-6
    if row["omega1"]:
        assert fverify.modes(case, 1).values[0] == pytest.approx(float(row["omega1"]), rel=1e-6)
        assert fverify.modes(case, 1, buckling=True).values[0] == pytest.approx(
            float(row["buckling"]), rel=1e-6
        )


@pytest.mark.parametrize("row", reference("radial_plates"), ids=label)
def test_reference_radial_plates(row):
    case, at = loaded(
        row, sides=4, kernel={"radial": True}, structure="plane-stress", formulation="eringen"
    )
    mesh = {"discretisation": {"elements": 14, "degree": 4, "grading": 2.5}}
    assert fverify.solve(case.replace(mesh), at).displacement[0] == pytest.approx(
        float(row["displacement"]), rel=1e-4
    )


def test_reference_study_and_result_files():
    for found in (
        fverify.verify("kirchhoff"),
        fverify.grade("kirchhoff", (REFERENCE / "results_kirchhoff").iterdir()),
    ):
        assert found.verdict == "pass"
        for norm in ("energy", "l2"):
            assert found.norms[norm].errors == pytest.approx(
                [float(row[norm]) for row in reference("plate_study")], rel=1e-4
            )


def test_a_third_party_code(cli):
    assert cli.json("grade", "radial", *(REFERENCE / "results_afem").iterdir())["elements"] == [
        3,
        6,
        12,
    ]
    cut = cli.json("grade", "radial", *(REFERENCE / "results_afem_cut").iterdir(), code=1)
    assert "a kernel cut short" in cut["diagnosis"][-1]
    assert cut["behaves_as"] == {"kernel.horizon": pytest.approx(0.6, rel=0.05)}


def test_naviers_series_on_a_rectangle():
    a, b, (x, y) = 1.7, 1.0, (0.6, 0.35)
    m, n = np.meshgrid(np.arange(1, 1500), np.arange(1, 1500))
    waves, shapes = (
        np.pi**2 * ((m / a) ** 2 + (n / b) ** 2),
        np.sin(m * np.pi * x / a) * np.sin(n * np.pi * y / b),
    )
    settings = {
        **CLASSICAL,
        "model.length": [a, b],
        "model.supports": ["pinned"] * 4,
        "discretisation": {"grading": "auto"},
    }
    uniform, point = (
        16 / (np.pi**2 * m * n) * (m % 2) * (n % 2),
        4 / (a * b) * np.sin(m * np.pi / a) * np.sin(n * np.pi * 0.7 / b),
    )
    for name, load, terms in (
        ("kirchhoff", {"distributed": 1}, uniform / waves**2),
        ("kirchhoff", {"point": [{"at": [1, 0.7], "force": 1}]}, point / waves**2),
        ("mindlin", {"distributed": 1}, uniform * (1 / waves**2 + 1 / (350 * waves))),
    ):
        case = fverify.read_case(name, {**settings, "load": load})
        assert fverify.solve(case, [x, y]).displacement[0] == pytest.approx(
            (terms * shapes).sum(), rel=1e-7
        )
    assert fverify.modes(fverify.read_case("kirchhoff", settings), 6).values == pytest.approx(
        np.sort(waves[:6, :6].ravel())[:6], rel=1e-8
    )


def test_double_and_rigid_modes_of_a_square():
    square = fverify.read_case(
        "kirchhoff", {**CLASSICAL, "model.supports": ["pinned"] * 4, "discretisation.elements": 24}
    )
    assert fverify.modes(square, 8).values / np.pi**2 == pytest.approx(
        [2, 5, 5, 8, 10, 10, 13, 13], rel=1e-4
    )
    free = fverify.modes(square.replace({"model.supports": ["free"] * 4}), 4).values
    assert free.tolist() == [
        0,
        0,
        0,
        pytest.approx(13.468, abs=1e-3),
    ]  # Leissa, Vibration of Plates


def test_edge_loads():
    settings = {**CLASSICAL, "model.length": [2, 1], "discretisation.elements": 2}
    pulled = {
        "model.supports": [["u"], [], ["v"], []],
        "load.edge": [{"side": "right", "force": {"u": 3}}],
    }
    assert fverify.solve(fverify.read_case("plane-stress", settings | pulled), [2, 1]).to_dict()[
        "fields"
    ] == {"u": [pytest.approx(6)], "v": [pytest.approx(-0.9)]}
    bent = {
        "model.nu": 0,
        "model.supports": ["free", "free", "clamped", "free"],
        "load.edge": [{"side": "top", "force": 3, "moment": 4}],
    }
    assert fverify.solve(fverify.read_case("kirchhoff", settings | bent), [0.3, 1]).displacement[
        0
    ] == pytest.approx(3 / 3 + 4 / 2)


def test_a_radial_flux_against_polar_quadrature():
    """The field is no product. Its strains are u_x = y cos(xy) and v_y = 2 y."""
    case = fverify.read_case("radial", {"manufactured.field": {"u": "sin(x y)", "v": "y^2"}})
    x, y, total = 0.3, 0.15, 0.0

    def stress(a, b):
        return (b * np.cos(a * b) + 0.6 * b) / 0.91

    corners = np.unwrap(np.arctan2([-y, 1 - y, 1 - y, -y, -y], [1 - x, 1 - x, -x, -x, 1 - x]))
    for k, gap in enumerate([1 - x, 1 - y, x, y]):
        total += dblquad(
            lambda r, t: (
                r
                * np.exp(-r / 0.2)
                / (2 * np.pi * 0.04)
                * stress(x + r * np.cos(t), y + r * np.sin(t))
            ),
            corners[k],
            corners[k + 1],
            0,
            lambda t, k=k, gap=gap: gap / np.cos(t - k * np.pi / 2),
            epsabs=1e-13,
        )[0]
    found, expected = fverify.load(case, [x, y]), (stress(x, y) + total) / 2
    assert abs(float(found.fluxes["u_x"]) - expected) < found.fluxes["u_x"][0].error < 1e-8
    assert "double precision" in found.notes[0]


def test_plane_loads_against_the_continuum_and_direct_quadrature():
    """Plane stress is plane strain with λ = Et ν/(1 − ν²)."""
    fields, at = ["x^2 sin(y)", "exp(x) y^3"], ["0.05", "0.4"]
    case = fverify.read_case(
        "plane-stress", {"manufactured.field": dict(zip("uv", fields, strict=True))}
    )
    solid, found = (
        fverify.Continuum("0.8", "0.13", (1, 1), ("30/91", "5/13")),
        fverify.load(case, at, 25),
    )
    assert [found.loads[name][0].text for name in "uv"] == [
        v.text for v in solid.body_force(fields, at, 25)
    ]
    assert [found.fluxes[key][0].text for key in ("u_x", "u_y", "v_x", "v_y")] == [
        v.text for v in solid.flux(fields, at, 25)
    ]
    # Dy of u, where no horizon is cut, by substituting r = l s⁵.
    s, w = np.polynomial.legendre.leggauss(40)
    r = 0.13 * ((s + 1) / 2) ** 5
    shear = (
        5
        / 13
        * (
            0.25 * (np.cos(0.4 + r) + np.cos(0.4 - r))
            + 0.4**3 * (np.exp(0.5 + r) + np.exp(0.5 - r))
        )
        @ w
        / 4
    )
    assert fverify.exact_load(case).resultant(0.5, 0.4, of="Dy(u)") == pytest.approx(
        shear, rel=1e-12
    )
    assert fverify.exact_load(case).flux(0.05, 0.4, on="u_y") == pytest.approx(
        float(found.fluxes["u_y"]), rel=1e-11
    )


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("mindlin", {}),
        ("mindlin", {"model.constants.kGh": 3.5e5}),
        (
            "plane-stress",
            {
                "manufactured.field": {"u": "sin(x + y^2)", "v": 0},
                "model.supports": ["clamped", "free", "free", "free"],
            },
        ),
        (
            "kirchhoff",
            {
                "manufactured.field": "exp(-x y)",
                "model.supports": ["clamped", "free", "pinned", "guided"],
                "model.length": [1.5, 1],
            },
        ),
        (
            "kirchhoff",
            {
                "model.formulation": "eringen",
                "kernel": {"type": "tempered", "alpha": 0.5, "scale": 0.1, "local_fraction": 0.3},
            },
        ),
        ("kirchhoff", {"model.frequency": 50, "discretisation.grading": 1.5}),
        (
            "kirchhoff",
            {
                "model": {
                    "structure": "custom",
                    "fields": ["T"],
                    "energy": "Dx(T)^2 + 2 Dy(T)^2 + Dx(T) Dy(T) + T^2",
                },
                "discretisation.degree": 2,
            },
        ),
        ("radial", {"kernel.type": "gaussian"}),
    ],
    ids=str,
)
def test_plates_verify(name, settings):
    fverify.assert_verified(fverify.read_case(name, settings))


NO_TWIST = {
    "structure": "custom",
    "fields": ["w"],
    "energy": "(Dx(w_x)^2 + Dy(w_y)^2 + 0.6 Dx(w_x) Dy(w_y)) / 2",
}


@pytest.mark.parametrize(
    ("name", "settings", "fault", "like"),
    [
        (
            "plane-stress",
            {},
            {"model.nu": 0.31},
            {"model.constants.nu": pytest.approx(0.31, abs=1e-3)},
        ),
        ("kirchhoff", {}, {"model": NO_TWIST}, {}),
        (
            "kirchhoff",
            {"kernel.horizon": {"x": 0.1, "y": 0.2}},
            {"kernel.horizon": {"x": 0.2, "y": 0.1}},
            {"kernel.horizon": "swapped"},
        ),
    ],
    ids=["Poisson's ratio", "no twist", "swapped horizons"],
)
def test_seeded_faults(name, settings, fault, like):
    result = fverify.verify(fverify.read_case(name, settings), solver_settings=fault)
    assert (result.verdict, result.behaves_as) == ("fail", like)


def test_locking_is_named_and_does_not_pass():
    """Locked elements do converge, on meshes as fine as the plate is thin, so this is no proof of a fault."""
    settings = {
        "model.constants.kGh": 3.5e5,
        "discretisation.degree": 1,
        "discretisation.elements": [8, 16, 32],
    }
    result = fverify.verify(fverify.read_case("mindlin", settings))
    assert result.verdict == "inconclusive"
    assert "locking" in result.diagnosis[0]


@pytest.mark.parametrize(
    ("constant", "verdict"), [(1 / (2 * np.pi * 0.2**2), "pass"), (1 / (2 * 0.2), "fail")]
)
def test_a_radial_kernel_with_the_lines_constant(constant, verdict):
    case = fverify.read_case("radial")
    mixture = [
        (share * constant * 2 * np.pi * 0.2**2, scale)
        for share, scale in parts_of(case).problem.mixture
    ]
    solver = BoxFfem(parts_of(case), mixture=mixture)
    assert (
        fverify.verify(
            case, lambda nodes, _: solver.manufactured(nodes, manufactured(case).tables)
        ).verdict
        == verdict
    )


@pytest.mark.parametrize("name", ["kirchhoff", "mindlin", "radial"])
def test_checks_pass(name):
    assert fverify.check(name).verdict == "pass"


def scikit_fem(folder, case, mesh, element, nu=0.3):
    """The round trip: its mesh out, our loads in, its results out."""
    basis = skfem.Basis(mesh, skfem.ElementVector(element))
    scalar = skfem.Basis(mesh, element)
    kind = {3: "triangle", 6: "triangle6", 4: "quad", 8: "quad8", 9: "quad9"}[
        len(scalar.element_dofs)
    ]
    meshio.write(
        folder / "mesh.vtu",
        meshio.Mesh(np.pad(scalar.doflocs.T, ((0, 0), (0, 1))), {kind: scalar.element_dofs.T}),
    )
    loads = fverify.load(case, nodal=folder / "mesh.vtu")
    form = skfem.BilinearForm(
        lambda u, v, _: (
            (
                (1 - nu) * ddot(sym_grad(u), sym_grad(v))
                + nu * trace(sym_grad(u)) * trace(sym_grad(v))
            )
            / (1 - nu**2)
        )
    )
    forces = np.column_stack([loads.loads["u"], loads.loads["v"]]).ravel()
    found = skfem.solve(*skfem.condense(form.assemble(basis), forces, D=basis.get_dofs()))
    path = folder / f"{scalar.N}.csv"
    np.savetxt(
        path,
        np.column_stack([scalar.doflocs.T, found.reshape(-1, 2)]),
        delimiter=",",
        header="x,y,u,v",
        comments="",
    )
    return path


def scattered(count):
    from scipy.spatial import Delaunay

    x, y = np.meshgrid(*[np.linspace(0, 1, count + 1)] * 2)
    points = np.column_stack([x.ravel(), y.ravel()])
    points += (
        np.random.default_rng(count).uniform(-0.3, 0.3, points.shape) / count * (points % 1 > 0)
    )
    return skfem.MeshTri(points.T.copy(), Delaunay(points).simplices.T.copy())


@pytest.mark.parametrize(
    ("element", "degree"),
    [
        (skfem.ElementTriP1(), 1),
        (skfem.ElementTriP2(), 2),
        (skfem.ElementQuad1(), 1),
        (skfem.ElementQuadS2(), 2),
        (skfem.ElementQuad2(), 2),
    ],
    ids=lambda value: type(value).__name__,
)
def test_scikit_fem_on_its_own_meshes(tmp_path, element, degree):
    case = fverify.read_case("plane-stress", {**CLASSICAL, "discretisation.degree": degree})
    build = (
        scattered
        if "Tri" in type(element).__name__
        else lambda n: skfem.MeshQuad.init_tensor(*[np.linspace(0, 1, n + 1)] * 2)
    )
    for nu, verdict in ((0.3, "pass"), (0.35, "fail")):
        found = fverify.grade(
            case,
            [scikit_fem(tmp_path, case, build(n * (3 - degree)), element, nu) for n in (5, 10, 20)],
        )
        assert found.verdict == verdict, found


def test_loads_on_any_mesh_are_those_of_the_product_mesh(cli, tmp_path):
    """One is by quadrature in the plane, and the other by exact integrals along lines."""
    case = fverify.read_case("plane-stress", {"discretisation.degree": 1})
    product = fverify.load(case, nodal=3)
    cells = [
        [4 * i + j + 1, 4 * i + j + 5, 4 * i + j + 6, 4 * i + j + 2]
        for i in range(3)
        for j in range(3)
    ]
    nodes = "".join(
        f"{k}, {x!r}, {y!r}\n"
        for k, (x, y) in enumerate(zip(product.x.tolist(), product.y.tolist(), strict=True), 1)
    )
    elements = "".join(f"{k}, {str(cell)[1:-1]}\n" for k, cell in enumerate(cells, 1))
    (tmp_path / "mesh.inp").write_text(f"*Node\n{nodes}*Element, type=CPS4R\n{elements}")
    found = fverify.load(case, nodal=tmp_path / "mesh.inp")
    assert (
        np.abs(found.force - product.force).max()
        < found.accuracy * np.abs(product.force).max()
        < 1e-5
    )
    cli.refuses(
        "load", "kirchhoff", "--nodal", tmp_path / "mesh.inp", saying=["second derivatives"]
    )
    cli.refuses(
        "load",
        "plane-stress",
        "--set=model.length=[2,1]",
        "--nodal",
        tmp_path / "mesh.inp",
        saying=["fill the rectangle"],
    )


def test_commands_take_a_plate(cli, tmp_path):
    found = cli.json(
        "solve", "mindlin", "--at", "0.5,0.5", "--at", "1,0.25", "--figure", tmp_path / "a.png"
    )
    assert found["fields"]["theta_x"] == pytest.approx(
        [np.sin(0.5) / 4, np.sin(1) * 3 / 16], abs=1e-4
    )
    cli.json("verify", "plane-stress", "--report", tmp_path / "a.html")
    assert "Error of u on 16 elements" in (tmp_path / "a.html").read_text()
    rows = cli.json("sweep", "kirchhoff", "--over=kernel.alpha=1", "--set=load.distributed=1")[
        "rows"
    ]
    assert (rows[0]["x"], rows[0]["y"], rows[0]["displacement"]) == pytest.approx(
        (0.5, 0.5, 1.265319e-03), rel=1e-5
    )
    assert (
        "unbounded energy"
        in cli.json("solve", "plane-stress", "--set=load.point=[{at=[0.5,0.5],force=1}]")[
            "warnings"
        ][0]
    )


@pytest.mark.parametrize(
    ("name", "setting", "words"),
    [
        ("radial", "kernel.horizon=0.3", ["kernel.radial", "whole plate"]),
        ("radial", "model.formulation=fractional", ["Eringen"]),
        ("radial", "model.constants.Et=1+x", ["vary"]),
        ("kirchhoff", "model.supports=clamped,free", ["4 supports"]),
        ("kirchhoff", "model.supports=pinned,free,free,free", ["rigidly"]),
        ("kirchhoff", "manufactured.field=abs(x-y)^3", ["not along an axis"]),
        ("kirchhoff", "manufactured.field=1/(x+y-0.5)", ["too rough"]),
        ("kirchhoff", "discretisation.elements=100000", ["GB", "elements a side"]),
    ],
)
def test_what_is_out_of_reach(cli, name, setting, words):
    cli.refuses("solve", name, "--set", setting, saying=words)


GMSH = """$MeshFormat\n2.2 0 8\n$EndMeshFormat
$Nodes\n4\n1 0 0 0\n2 0 1 0\n3 1 0 0\n7 1 1 0\n$EndNodes
$Elements\n3\n1 15 2 0 1 1\n2 1 2 0 1 1 3\n3 3 2 0 1 1 3 7 2\n$EndElements
"""
ABAQUS = """*Heading\n*Part, name=P\n*Node\n1, 0., 0.\n2, 0., 1.\n3, 1., 0.\n7, 1., 1.
*Element, type=CPS4R\n1, 1, 3, 7, 2\n*End Part
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("name", "text"), [("a.msh", GMSH), ("a.inp", ABAQUS)], ids=["gmsh", "abaqus"]
)
def test_mesh_files_as_editors_save_them(cli, tmp_path, name, text, encoding):
    """A classical square stretched by u = x carries a traction 1/(1 - nu^2) on each end."""
    path = tmp_path / name
    path.write_text(text, encoding, newline="\r\n")
    case = [
        "plane-stress",
        "--set=kernel.alpha=1",
        "--set=manufactured.field.u=x",
        "--set=manufactured.field.v=0",
    ]
    found = cli.json("load", *case, "--nodal", path)
    assert found["loads"]["u"] == pytest.approx(np.array([-1, -1, 1, 1]) / 2 / 0.91)
    path.write_text("")
    cli.refuses("load", *case, "--nodal", path, saying=["no nodes"])


def test_error_estimates_do_not_depend_on_the_unit_of_length():
    def relative_error(unit):
        constants = {"D": unit**3, "nu": 0.3, "kGh": 350 * unit}
        model = {"structure": "mindlin", "length": [2 * unit, unit], "constants": constants}
        case = {
            "model": model | {"supports": ["clamped"] * 4},
            "kernel": {"alpha": 1},
            "load": {"distributed": 1e-3},
            "discretisation": {"grading": "auto"},
        }
        found = fverify.solve(case, at=[[unit, unit / 2]]).to_dict()
        return found["errors"]["displacement"][0] / found["displacement"][0]

    assert relative_error(1e-8) == pytest.approx(relative_error(1), rel=0.1)
