"""Meshfree solvers for bonds, on points at cell centres with a collar, and the fractional Laplacian."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import fftconvolve
from scipy.sparse.linalg import LinearOperator, cg
from scipy.special import gamma

import fverify
from benchmarks.trust.draws import Listed
from benchmarks.trust.runs import Columns, Fault, Study, factor, line_meshes
from benchmarks.trust.steppers import equation_case

PROFILES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "1": np.ones_like,
    "1 - r / delta": lambda share: np.maximum(1 - share, 0),
    "delta / r": lambda share: 1 / share,
}
VOLUMES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "full": lambda inside: 1.0 * (inside > -1e-9),
    "partial": lambda inside: np.clip(0.5 + inside, 0, 1) * (inside > -1e-9),
    "partial beyond": lambda inside: np.clip(0.5 + inside, 0, 1),
}
_MESHES = ([8, 12, 16, 20], [8, 16, 32, 64], [12, 24, 48], [10, 17, 29, 50], [12, 16, 24, 32, 48])
_HORIZON = 0.25


def moment(profile: str, n: int, dimension: int, horizon: float) -> float:
    nodes, weights = np.polynomial.legendre.leggauss(8)
    share = (nodes + 1) / 2
    radial = weights @ (PROFILES[profile](share) * share ** (n + dimension - 1)) / 2
    return (2, 2 * np.pi, 4 * np.pi)[dimension - 1] * radial * horizon ** (n + dimension)


def _solved(load: Any, n: int, stencils: np.ndarray, fault: Fault) -> Columns:
    """`stencils` holds, for each pair of fields, the stiffness of the bond to each neighbour."""
    dimension, width = stencils.ndim - 2, stencils.shape[-1] // 2
    line = (np.arange(-width, n + width) + 0.5) / n
    at = np.meshgrid(*[line] * dimension, indexing="ij")
    inner = (slice(None), *[slice(width, -width)] * dimension)
    stencils = stencils * factor(fault, "stiffness")
    own = stencils.reshape(*stencils.shape[:2], -1).sum(axis=2)

    def forces(u: np.ndarray) -> np.ndarray:
        far = [sum(map(fftconvolve, u, row, ["valid"] * len(u))) for row in stencils]
        return (np.tensordot(own, u[inner], 1) - far).ravel()

    def padded(values: np.ndarray) -> np.ndarray:
        u = np.zeros((len(stencils), *at[0].shape))
        u[inner] = values.reshape(u[inner].shape)
        return u

    exact = np.array([load.field(*at, field=name) for name in load.fields])
    collar = (exact - padded(exact[inner])) * factor(fault, "collar")
    source = np.ravel([load.load(*np.array(at)[inner], field=name) for name in load.fields])
    matrix = LinearOperator((source.size,) * 2, lambda values: forces(padded(values)), dtype=float)
    found = cg(matrix, source * factor(fault, "load") - forces(collar), rtol=1e-10)[0]
    u = collar + padded(found) * factor(fault, "field")
    return dict(zip((*load.coordinates, *load.fields), map(np.ravel, (*at, *u)), strict=True))


def _lattice_study(chance: Listed, structure: str, dimension: int, field: Any) -> Study:
    profile, volumes = chance.choice(list(PROFILES)), chance.choice(list(VOLUMES))
    model = {"structure": structure, "domain": dict.fromkeys("xy"[:dimension], [0, 1])}  # noqa: RUF024
    kernel = {"horizon": _HORIZON, "profile": profile}
    case = fverify.read_case({"model": model, "kernel": kernel, "manufactured": {"field": field}})
    load = fverify.exact_load(case)

    def solve(n: int, fault: Fault) -> Columns:
        horizon = _HORIZON * factor(fault, "horizon")
        width = int(1.25 * _HORIZON * n + 1)
        steps = np.array(list(product(range(-width, width + 1), repeat=dimension))).T
        r = np.linalg.norm(steps, axis=0) / n
        r[r == 0] = np.inf
        weights = np.zeros(len(r))
        near = r < horizon + 1 / n
        weights[near] = PROFILES[profile](r[near] / horizon)
        weights *= VOLUMES[volumes]((horizon - r) * n) / n**dimension
        if structure == "bond-based":
            c = dimension * (dimension + 1) / moment(profile, 1, dimension, _HORIZON)
            stencils = c * weights * steps[:, None] * steps / n**2 / r**3
        else:
            stencils = 2 * dimension / moment(profile, 2, dimension, _HORIZON) * weights[None, None]
        shape = (*stencils.shape[:2], *[2 * width + 1] * dimension)
        return _solved(load, n, stencils.reshape(shape), fault)

    name = f"{dimension}D, profile {profile}, {volumes} volumes"
    faults = ["stiffness", "horizon", "load", "collar"]
    return Study(name, case, chance.meshes(_MESHES), solve, faults, 1, "field", True)


def diffusion(chance: Listed) -> Study:
    dimension = chance.choice([1, 2])
    fields = (["sin(5 x + 1)", "exp(x) cos(4 x)"], ["sin(3 x + 2 y + 1)", "exp(x) sin(4 y) + x^3"])
    return _lattice_study(
        chance,
        "nonlocal-diffusion",
        dimension,
        chance.field(fields[dimension - 1], "xy"[:dimension]),
    )


def peridynamics(chance: Listed) -> Study:
    u = chance.field(["sin(3 x + 2 y + 1)", "sin(pi x) sin(pi y)"], "xy")
    return _lattice_study(chance, "bond-based", 2, {"u": u, "v": "exp(x) cos(4 y)"})


def laplacian(chance: Listed) -> Study:
    """Fractional centred differences on a line, for fields that are rough at its ends."""
    s = chance.number([0.25, 0.5, 0.8])
    field = chance.varied(f"(1 - x^2)^{chance.choice([s, s + 1, 3]):g} (2 + x)")
    case = equation_case(f"fractional_laplacian(u, {s}) + u", {"x": [-1, 1]}, field)
    load = fverify.exact_load(case)

    def solve(count: int, fault: Fault) -> Columns:
        n, order = 4 * count, s * factor(fault, "order")
        x, k = np.linspace(-1, 1, n + 1), np.arange(n - 2)
        first = gamma(2 * order + 1) / gamma(order + 1) ** 2
        weights = np.cumprod([first, *((k - order) / (k + order + 1))]) * (n / 2) ** (2 * order)
        matrix = factor(fault, "stiffness") * toeplitz(weights)
        matrix += factor(fault, "reaction") * np.eye(n - 1)
        u = np.pad(np.linalg.solve(matrix, load.load(x[1:-1])), 1)
        return {"x": x, "u": u * factor(fault, "field")}

    faults = ["order", "stiffness", "reaction"]
    return Study(f"s = {s}, {field}", case, line_meshes(chance), solve, faults, 1, "field")
