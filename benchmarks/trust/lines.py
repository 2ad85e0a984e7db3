"""Textbook solvers on a line, in NumPy alone."""

import numpy as np

import fverify
from benchmarks.trust.draws import Listed
from benchmarks.trust.runs import (
    Columns,
    Fault,
    Study,
    factor,
    gauss,
    jittered,
    line_meshes,
    supported,
)

FIELDS = [
    "x (1 - x) exp(x)",
    "sin(3 x) + x^2",
    "x cos(5 x)",
    "1/(1 + 2 x^2)",
    "x^2 (2 - x) exp(-x)",
]


def lagrange(nodes: np.ndarray, degree: int, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the nodal values to the values and the slopes at the places t of each element."""
    dual = np.linalg.inv(np.vander(np.linspace(0, 1, degree + 1), increasing=True))
    shapes = np.polynomial.polynomial.polyval(t, dual).T
    slopes = np.polynomial.polynomial.polyval(t, np.polynomial.polynomial.polyder(dual)).T
    found = np.zeros((2, len(nodes) - 1, len(t), degree * (len(nodes) - 1) + 1))
    for e, h in enumerate(np.diff(nodes)):
        found[:, e, :, degree * e : degree * (e + 1) + 1] = shapes, slopes / h
    return found[0].reshape(-1, found.shape[-1]), found[1].reshape(-1, found.shape[-1])


def curvatures(nodes: np.ndarray, t: np.ndarray) -> np.ndarray:
    """From a cubic beam's unknowns to its curvature at the places t of each element."""
    found = np.zeros((len(nodes) - 1, len(t), 2 * len(nodes)))
    for e, h in enumerate(np.diff(nodes)):
        own = [(12 * t - 6) / h, 6 * t - 4, (6 - 12 * t) / h, 6 * t - 2]
        found[e, :, 2 * e : 2 * e + 4] = np.transpose(own) / h
    return found.reshape(-1, 2 * len(nodes))


def places(nodes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gauss points in an element and on the line, and their weights there."""
    t, w = gauss(count)
    h = np.diff(nodes)
    return t, (nodes[:-1, None] + np.outer(h, t)).ravel(), np.outer(h, w).ravel()


def timoshenko_matrix(
    nodes: np.ndarray, degree: int, points: int, shear: float, fault: Fault
) -> np.ndarray:
    t, _, w = places(nodes, points)
    values, slopes = lagrange(nodes, degree, t)
    strain = np.hstack([slopes, -values])
    matrix = shear * factor(fault, "shear") * (strain.T * w) @ strain
    t, _, w = places(nodes, degree)
    w[:degree] *= 1 + 50 * abs(fault.get("element", 0))
    slopes = lagrange(nodes, degree, t)[1]
    matrix[slopes.shape[1] :, slopes.shape[1] :] += (
        factor(fault, "bending") * (slopes.T * w) @ slopes
    )
    return matrix


def timoshenko(chance: Listed) -> Study:
    """Lagrange elements, integrated fully or with one point less, on even or distorted meshes."""
    degree, jitter = chance.choice([1, 2, 3]), chance.choice([0, 0, 0.2])
    shear = chance.number([35, 350, 3500])
    points = degree + (chance.random() < 0.4 and degree > 1)
    supports = chance.choice(
        [["clamped", "clamped"], ["clamped", "free"], ["pinned", "pinned"], ["clamped", "pinned"]]
    )
    w = chance.field(FIELDS)
    theta = chance.choice([chance.field(FIELDS), "(1 + x) sin(pi x)"])
    settings = {
        "kernel.alpha": 1,
        "model.constants.kGA": shear,
        "model.supports": supports,
        "discretisation.degree": degree,
        "manufactured.field": {"w": w, "theta": theta},
    }
    case = fverify.read_case("timoshenko", settings)
    load = fverify.exact_load(case)

    def solve(elements: int, fault: Fault) -> Columns:
        nodes = jittered(elements, jitter)
        size = degree * elements + 1
        forces = np.concatenate([load.nodal(nodes, name)[0] for name in load.fields])
        held = [load.fields.index(name) * size + end * (size - 1) for end, name, _ in load.supports]
        found = supported(
            timoshenko_matrix(nodes, degree, points, shear, fault),
            forces,
            held,
            list(load.supports.values()),
            fault,
        )
        x = np.interp(np.arange(size) / degree, np.arange(elements + 1), nodes)
        return {"x": x, "w": found[:size], "theta": found[size:]}

    faults = ["stiffness", "shear", "bending", "element", "load"] + ["support"] * (
        len(load.supports) > 2
    )
    return Study(
        f"degree {degree}, {points} points, jitter {jitter}",
        case,
        line_meshes(chance),
        solve,
        faults,
        degree,
    )


def eringen_matrix(
    nodes: np.ndarray, order: int, points: int, scale: float, share: float, fault: Fault
) -> tuple[np.ndarray, np.ndarray]:
    """The two-phase stiffness by a double Gauss sum, and the weighted strains for the loads."""
    t, x, w = places(nodes, points)
    strains = lagrange(nodes, 1, t)[1] if order == 1 else curvatures(nodes, t)
    scale, share = scale * factor(fault, "scale"), share * factor(fault, "share")
    spread = np.exp(-abs(x[:, None] - x) / scale) / (2 * scale)
    if "own element" in fault:
        spread *= 1 - np.kron(np.eye(len(nodes) - 1), np.ones((points, points)))
    return strains.T @ (
        share * np.diag(w) + (1 - share) * w[:, None] * spread * w
    ) @ strains, strains.T * w


def eringen(chance: Listed) -> Study:
    """Two-phase bars and beams, whose kernel's kink no Gauss rule integrates exactly."""
    order, points = chance.choice([1, 2]), chance.choice([2, 3, 4])
    scale, share = chance.number([0.05, 0.1, 0.25]), chance.number([0.2, 0.5, 0.8])
    jitter, slopes = chance.choice([0, 0, 0.2]), chance.random() < 0.6
    supports = chance.choice([["clamped", "clamped"], ["clamped", "free"]])
    model = {
        "structure": ("bar", "beam")[order - 1],
        "formulation": "eringen",
        "supports": supports,
    }
    kernel = {"type": "exponential", "scale": scale, "local_fraction": share}
    case = fverify.read_case(
        {"model": model, "kernel": kernel, "manufactured": {"field": chance.field(FIELDS)}}
    )
    load = fverify.exact_load(case)

    def solve(elements: int, fault: Fault) -> Columns:
        nodes = jittered(elements, jitter)
        matrix, weighted = eringen_matrix(nodes, order, points, scale, share, fault)
        forces = weighted @ load.flux(places(nodes, points)[1])
        held = [end * order * elements + n for end, n, _ in load.held]
        found = (
            supported(matrix, forces, held, [value for *_, value in load.held], fault)
            .reshape(-1, order)
            .T
        )
        return {
            "x": nodes,
            **dict(zip([load.fields[0], "slope"][: 1 + slopes], found, strict=False)),
        }

    faults = ["stiffness", "scale", "share", "own element", "load"]
    return Study(
        f"order {order}, {points} points, jitter {jitter}",
        case,
        line_meshes(chance),
        solve,
        faults,
        order,
    )


def fractional(chance: Listed) -> Study:
    """A bar of linear elements: the inner integral in closed form, and the outer by a Gauss rule."""
    alpha, horizon = chance.number([0.6, 0.75, 0.9]), chance.number([0.1, 0.137, 0.3])
    points = chance.choice([3, 4, 8])
    supports = chance.choice([["fixed", "fixed"], ["fixed", "free"]])
    settings = {
        "kernel.alpha": alpha,
        "kernel.horizon": horizon,
        "model.supports": supports,
        "discretisation.degree": 1,
        "manufactured.field": chance.field(FIELDS),
    }
    case = fverify.read_case("bar", settings)
    load = fverify.exact_load(case)

    def solve(elements: int, fault: Fault) -> Columns:
        nodes = np.linspace(0, 1, elements + 1)
        _, x, w = places(nodes, points)
        power = 1 - alpha * factor(fault, "alpha") if fault.get("alpha", 0) < 0.1 else 0.01
        reach = horizon * factor(fault, "horizon")
        left, right = np.minimum(x, reach)[:, None], np.minimum(1 - x, reach)[:, None]
        ahead = np.clip((nodes - x[:, None]) / right, 0, 1) ** power
        behind = np.clip((x[:, None] - nodes) / left, 0, 1) ** power
        strains = (
            np.diff(ahead - behind, axis=1) / 2 @ np.diff(np.eye(elements + 1), axis=0) * elements
        )
        held = [end * elements for end, _, _ in load.held]
        found = supported(
            (strains.T * w) @ strains,
            load.nodal(nodes)[0],
            held,
            [value for *_, value in load.held],
            fault,
        )
        return {"x": nodes, "u": found}

    return Study(
        f"alpha {alpha}, {points} points",
        case,
        line_meshes(chance),
        solve,
        ["stiffness", "alpha", "horizon", "load"],
        1,
    )


def collocation(chance: Listed) -> Study:
    """A tapered bar on a foundation, by Chebyshev collocation of rising degree."""
    field = chance.field(FIELDS)
    model = {"structure": "custom", "fields": ["u"], "energy": "(1 + x) u'^2/2 + 10 u^2/2"}
    case = fverify.read_case(
        {
            "model": model,
            "kernel": {"alpha": 1, "horizon": 0.1},
            "manufactured": {"field": field},
            "discretisation": {"degree": 1},
        }
    )
    load = fverify.exact_load(case)

    def solve(degree: int, fault: Fault) -> Columns:
        t = -np.cos(np.pi * np.arange(degree + 1) / degree)
        x = (t + 1) / 2
        basis = np.polynomial.chebyshev.chebvander(t, degree)
        slope = (
            basis[:, :-1]
            @ np.polynomial.chebyshev.chebder(np.eye(degree + 1), scl=2)
            @ np.linalg.inv(basis)
        )
        matrix = -slope * (1 + factor(fault, "taper") * x) @ slope + 10 * factor(
            fault, "foundation"
        ) * np.eye(degree + 1)
        return {
            "x": x,
            "u": supported(matrix, load.load(x), [0, degree], load.displacement([0, 1]), fault),
        }

    degrees = chance.meshes([[4, 6, 8, 10, 14], [6, 9, 13, 18], [5, 7, 9, 11], [8, 16, 32]])
    return Study("Chebyshev", case, degrees, solve, ["stiffness", "taper", "foundation", "load"], 1)
