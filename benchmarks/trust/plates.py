"""Classical plates by scikit-fem, and a nonlocal one by Kronecker products."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse
import skfem
from skfem.helpers import dd, ddot, trace

import fverify
from benchmarks.trust.draws import Listed
from benchmarks.trust.lines import lagrange, places
from benchmarks.trust.runs import Columns, Fault, Study, factor, plate_meshes, supported

FIELDS = [
    "x (2 - x) sin(pi y) exp(x y/2)",
    "sin(2 x) cos(y) + x y",
    "x^2 y/3 + sin(pi x) y (1 - y)",
    "exp(x) cos(2 y)",
]
ELEMENTS = {
    "P1": (skfem.MeshTri, skfem.ElementTriP1, 1),
    "P2": (skfem.MeshTri, skfem.ElementTriP2, 2),
    "Q1": (skfem.MeshQuad, skfem.ElementQuad1, 1),
    "Q2": (skfem.MeshQuad, skfem.ElementQuad2, 2),
    "Q8": (skfem.MeshQuad, skfem.ElementQuadS2, 2),
}


def mesh_of(kind: Any, elements: int, jitter: float) -> Any:
    """The unit square, with its inner nodes moved."""
    mesh = kind.init_tensor(*[np.linspace(0, 1, elements + 1)] * 2)
    moves = np.random.default_rng(elements).uniform(-jitter, jitter, mesh.p.shape) / elements
    return kind(mesh.p + moves * (mesh.p % 1 != 0), mesh.t)


def gradients(basis: Any) -> Callable[[int, int], Any]:
    """The matrix of derivative i of the test function and j of the solution, where 0 is none."""

    def part(u: Any, n: int) -> Any:
        return u.grad[n - 1] if n else u

    return cache(
        lambda i, j: skfem.BilinearForm(lambda u, v, _: part(v, i) * part(u, j)).assemble(basis)
    )


def weak_loads(basis: Any, load: Any) -> np.ndarray:
    def work(v: Any, at: Any, name: str) -> Any:
        tests = {name: v, f"{name}_x": v.grad[0], f"{name}_y": v.grad[1]}
        return sum(
            load.flux(*np.clip(at.x, 0, 1), on=on) * test
            for on, test in tests.items()
            if on in load.fluxes
        )

    return np.concatenate(
        [
            skfem.LinearForm(lambda v, at, name=name: work(v, at, name)).assemble(basis)
            for name in load.fields
        ]
    )


def plane_blocks(part: Callable[[int, int], Any], nu: float) -> list[list[Any]]:
    shear = (1 - nu) / 2
    return [
        [part(1, 1) + shear * part(2, 2), nu * part(1, 2) + shear * part(2, 1)],
        [nu * part(2, 1) + shear * part(1, 2), part(2, 2) + shear * part(1, 1)],
    ]


def clamped(
    matrix: Any, forces: np.ndarray, at: np.ndarray, load: Any, sides: list[str], fault: Fault
) -> Columns:
    """All fields are held on the clamped sides."""
    on_sides = np.array(
        [np.isclose(at[side // 2], side % 2) for side in range(4) if sides[side] == "clamped"]
    )
    is_held = np.tile(on_sides[: -1 if "edge" in fault else None].any(axis=0), len(load.fields))
    exact = np.concatenate(
        [load.displacement(*np.clip(at, 0, 1), field=name) for name in load.fields]
    )
    found = supported(matrix, forces, np.flatnonzero(is_held), exact[is_held], fault)
    return {
        "x": at[0],
        "y": at[1],
        **dict(zip(load.fields, np.split(found, len(load.fields)), strict=True)),
    }


def _fields(chance: Listed, count: int) -> list[str]:
    return [chance.varied(field, "xy") for field in chance.sample(FIELDS, count)]


def _sides(chance: Listed) -> list[str]:
    return chance.choice(
        [
            ["clamped"] * 4,
            ["clamped", "free", "clamped", "free"],
            ["clamped", "clamped", "free", "free"],
        ]
    )


def plane(chance: Listed) -> Study:
    """Plane stress on triangles and quadrilaterals."""
    name, jitter, sides = chance.choice(list(ELEMENTS)), chance.choice([0, 0.2]), _sides(chance)
    kind, element, degree = ELEMENTS[name]
    fields = dict(zip("uv", _fields(chance, 2), strict=True))
    settings = {
        "kernel.alpha": 1,
        "model.length": 1,
        "model.supports": sides,
        "discretisation.degree": degree,
        "manufactured.field": fields,
    }
    case = fverify.read_case("plane-stress", settings)
    load = fverify.exact_load(case)

    @cache
    def assembled(elements: int) -> tuple[Any, Any, np.ndarray]:
        basis = skfem.Basis(mesh_of(kind, elements, jitter), element(), intorder=2 * degree + 1)
        return basis, gradients(basis), weak_loads(basis, load)

    def solve(elements: int, fault: Fault) -> Columns:
        basis, part, forces = assembled(elements)
        nu = 0.3 * factor(fault, "poisson")
        matrix = scipy.sparse.bmat(plane_blocks(part, nu)) / (1 - nu**2)
        return clamped(matrix, forces, basis.doflocs, load, sides, fault)

    return Study(
        f"{name}, jitter {jitter}",
        case,
        plate_meshes(chance),
        solve,
        ["stiffness", "poisson", "load", "edge", "support"],
        degree,
    )


def mindlin(chance: Listed) -> Study:
    """Quadrilaterals whose shear is integrated with one point less."""
    name, shear = chance.choice(["Q1", "Q2"]), chance.number([35, 350])
    kind, element, degree = ELEMENTS[name]
    sides = ["clamped"] * 4
    fields = dict(zip(("w", "theta_x", "theta_y"), _fields(chance, 3), strict=True))
    settings = {
        "kernel.alpha": 1,
        "model.length": 1,
        "model.supports": sides,
        "model.constants.kGh": shear,
        "discretisation.degree": degree,
        "manufactured.field": fields,
    }
    case = fverify.read_case("mindlin", settings)
    load = fverify.exact_load(case)

    @cache
    def assembled(elements: int) -> tuple[Any, ...]:
        full, reduced = (
            skfem.Basis(mesh_of(kind, elements, 0), element(), intorder=2 * degree + k)
            for k in (1, -1)
        )
        return full, gradients(full), gradients(reduced), weak_loads(full, load)

    def solve(elements: int, fault: Fault) -> Columns:
        basis, part, less, forces = assembled(elements)
        blocks = [
            [less(1, 1) + less(2, 2), -less(1, 0), -less(2, 0)],
            [-less(0, 1), less(0, 0), None],
            [-less(0, 2), None, less(0, 0)],
        ]
        bending = scipy.sparse.block_diag(
            [0 * part(1, 1), scipy.sparse.bmat(plane_blocks(part, 0.3))]
        )
        matrix = factor(fault, "bending") * bending + shear * factor(
            fault, "shear"
        ) * scipy.sparse.bmat(blocks)
        return clamped(matrix, forces, basis.doflocs, load, sides, fault)

    return Study(
        f"{name}, kGh {shear}",
        case,
        plate_meshes(chance),
        solve,
        ["stiffness", "shear", "bending", "load", "edge"],
        degree,
    )


def kirchhoff(chance: Listed) -> Study:
    """Morley's triangle, which does not conform. Only the deflection is written."""
    jitter, is_clamped = chance.choice([0, 0.15]), chance.random() < 0.5
    field = (
        chance.varied("x^2 (1 - x)^2 (1 + x) y^2 (1 - y)^2 cos(y)", "xy")
        if is_clamped
        else "sin(pi x) sin(pi y) + sin(2 pi x) sin(pi y)/5"
    )
    settings = {
        "kernel.alpha": 1,
        "model.length": 1,
        "model.supports": ["clamped" if is_clamped else "pinned"] * 4,
        "manufactured.field": field,
    }
    case = fverify.read_case("kirchhoff", settings)
    load = fverify.exact_load(case)

    @cache
    def assembled(elements: int) -> tuple[Any, ...]:
        basis = skfem.Basis(mesh_of(skfem.MeshTri, elements, jitter), skfem.ElementTriMorley())
        bending = skfem.BilinearForm(
            lambda u, v, _: 0.7 * ddot(dd(u), dd(v)) + 0.3 * trace(dd(u)) * trace(dd(v))
        )
        return (
            basis,
            bending.assemble(basis),
            skfem.LinearForm(lambda v, at: load.load(*at.x) * v).assemble(basis),
        )

    def solve(elements: int, fault: Fault) -> Columns:
        basis, matrix, forces = assembled(elements)
        held = basis.get_dofs().all(None if is_clamped != ("slope" in fault) else "u")
        found = supported(matrix, forces, held, 0.0, fault)
        return {"x": basis.mesh.p[0], "y": basis.mesh.p[1], "w": found[basis.nodal_dofs[0]]}

    meshes = chance.meshes([[8, 16, 32], [6, 10, 17, 29], [4, 8, 16, 32]])
    return Study(
        f"Morley, jitter {jitter}",
        case,
        meshes,
        solve,
        ["stiffness", "load"] + ["slope"] * (not is_clamped),
        2,
    )


def nonlocal_membrane(chance: Listed) -> Study:
    """A two-phase exponential average of each derivative along its own axis, by Gauss sums."""
    degree, scale = chance.choice([1, 2]), chance.number([0.15, 0.3])
    model = {
        "structure": "custom",
        "fields": ["u"],
        "length": [1, 1],
        "energy": "(Dx(u)^2 + Dy(u)^2)/2",
    }
    kernel = {"type": "exponential", "scale": scale, "local_fraction": 0.5}
    case = fverify.read_case(
        {
            "model": model,
            "kernel": kernel,
            "manufactured": {"field": chance.field(FIELDS[1:], "xy")},
            "discretisation": {"degree": degree},
        }
    )
    load = fverify.exact_load(case)

    def solve(elements: int, fault: Fault) -> Columns:
        nodes = np.linspace(0, 1, elements + 1)
        t, x, w = places(nodes, degree + 2)
        values, slopes = lagrange(nodes, degree, t)
        reach = scale * factor(fault, "scale")
        spread = np.exp(-abs(x[:, None] - x) / reach) / (2 * reach) * w
        strains = (slopes + spread @ slopes) / 2
        stiffness, mass = (
            (strains.T * w) @ strains,
            scipy.sparse.csr_array((values.T * w) @ values),
        )
        matrix = scipy.sparse.kron(stiffness, mass) + scipy.sparse.kron(mass, stiffness)
        at = np.reshape(
            np.meshgrid(*[np.linspace(0, 1, degree * elements + 1)] * 2, indexing="ij"), (2, -1)
        )
        return clamped(matrix, load.nodal((nodes, nodes)).ravel(), at, load, ["clamped"] * 4, fault)

    meshes = chance.meshes([[4, 8, 16], [5, 8, 13, 21], [6, 12, 24]])
    return Study(
        f"degree {degree}", case, meshes, solve, ["stiffness", "scale", "load", "edge"], degree
    )
