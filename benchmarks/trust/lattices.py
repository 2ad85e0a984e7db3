"""Meshfree codes as people write them: lists of bonds, any volume rule, few digits, and explicit steps."""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial import KDTree

import fverify
from benchmarks.trust.draws import Listed
from benchmarks.trust.meshfree import PROFILES, VOLUMES, moment
from benchmarks.trust.runs import Columns, Fault, Study, factor, gauss

_FIELDS = {
    1: ["sin(5 x + 1)", "exp(x) cos(4 x)", "x^3 + cos(2 x)"],
    2: ["sin(3 x + 2 y + 1)", "exp(x) sin(4 y) + x^3", "x^3 y + cos(3 y)"],
}
_HORIZONS = {1: [0.1, 0.25], 2: [0.2, 0.3], 3: [0.4, 0.5]}
_MESHES = {
    1: [[30, 45, 70, 110], [32, 64, 128]],
    2: [[11, 15, 21], [10, 13, 17, 22]],
    3: [[5, 7, 9]],
}
_SUB_CELLS = 6


class Code(NamedTuple):
    """The choices of one program. `jitter` moves each point by up to that share of a spacing."""

    structure: str
    dimension: int
    horizon: float
    profile: str = "1"
    volumes: str = "partial"
    sums_moments: bool = False
    at_nodes: bool = False
    jitter: float = 0.0
    tolerance: float = 1e-11

    @property
    def axes(self) -> str:
        return "xyz"[: self.dimension]

    @property
    def fields(self) -> str:
        return "u" if self.structure == "nonlocal-diffusion" else "uvw"[: self.dimension]

    def case(self, fields: list[str], **domain: Any) -> fverify.Case:
        model = {"structure": self.structure, "domain": {a: [0, 1] for a in self.axes} | domain}
        kernel = {"horizon": self.horizon, "profile": self.profile}
        manufactured = {"field": dict(zip(self.fields, fields, strict=True))}
        return fverify.read_case({"model": model, "kernel": kernel, "manufactured": manufactured})


def _shares(code: Code, bonds: np.ndarray, horizon: float, n: int) -> np.ndarray:
    if code.volumes in VOLUMES:
        return VOLUMES[code.volumes]((horizon - np.linalg.norm(bonds, axis=1)) * n)
    places = ((np.arange(_SUB_CELLS) + 0.5) / _SUB_CELLS - 0.5) / n
    keys = (bonds * n).round() @ 1000.0 ** np.arange(code.dimension)
    _, firsts, rank = np.unique(keys, return_index=True, return_inverse=True)
    distinct = bonds[firsts]
    parts = np.array(list(product(places, repeat=code.dimension)))
    return (np.linalg.norm(distinct[:, None] + parts, axis=2) < horizon).mean(axis=1)[rank.ravel()]


class Body:
    """The points of one grid with their collar, and the linear map from the fields to the bonds' loads."""

    def __init__(self, code: Code, n: int, fault: Fault) -> None:
        self.code = code
        horizon = code.horizon * factor(fault, "horizon")
        width = int(horizon * n + 2) * (2 if code.structure == "state-based" else 1)
        line = (np.arange(-width, n + width + code.at_nodes) + 0.5 * (not code.at_nodes)) / n
        points = np.array(list(product(line, repeat=code.dimension)))
        self.inner = ((points > 1e-9) & (points < 1 - 1e-9)).all(axis=1)
        self.points = (
            points + np.random.default_rng(n).uniform(-1, 1, points.shape) * code.jitter / n
        )
        reach = horizon + 1 / n
        beyond = np.linalg.norm(np.maximum(np.abs(points - 0.5) - 0.5, 0), axis=1)
        needed = np.flatnonzero(
            beyond < 1.1 * reach if code.structure == "state-based" else self.inner
        )
        pairs = KDTree(self.points[needed]).sparse_distance_matrix(
            KDTree(self.points), reach, output_type="ndarray"
        )
        pairs = pairs[pairs["v"] > 0]
        near, far = needed[pairs["i"]], pairs["j"]
        self._bonds = self.points[far] - self.points[near]
        self._r = np.linalg.norm(self._bonds, axis=1)
        shares = _shares(code, self._bonds, horizon, n)
        self._weights = PROFILES[code.profile](self._r / horizon) * shares / n**code.dimension
        self._near = near
        self._far = far
        rows = (np.ones(len(near)), (near, np.arange(len(near))))
        self._summed = scipy.sparse.csr_array(rows, shape=(len(points), len(near)))
        self._fault = fault
        self._moments = {n: self._moment(n) for n in (1, 2)}

    def _moment(self, n: int) -> float:
        code = self.code
        if code.sums_moments:
            return float((self._summed @ (self._weights * self._r**n))[self.inner].mean())
        return moment(code.profile, n, code.dimension, code.horizon)

    def loads(self, u: np.ndarray) -> np.ndarray:
        """At the inner points, with one row a point."""
        d = self.code.dimension
        change = u[self._far] - u[self._near]
        if self.code.structure == "nonlocal-diffusion":
            forces = 2 * d / self._moments[2] * change
        else:
            forces = self._pulls((self._bonds * change).sum(axis=1))[:, None] * self._bonds
        stiffness = factor(self._fault, "stiffness")
        return -stiffness * (self._summed @ (self._weights[:, None] * forces))[self.inner]

    def _pulls(self, openings: np.ndarray) -> np.ndarray:
        d = self.code.dimension
        if self.code.structure == "bond-based":
            return d * (d + 1) / self._moments[1] * openings / self._r**3
        scale = d / self._moments[2]
        theta = (
            scale * factor(self._fault, "dilatation") * (self._summed @ (self._weights * openings))
        )
        lame, shear = 0.3 / 1.3 / 0.4, 1 / 2.6
        both = theta[self._near] + theta[self._far]
        return scale * ((lame - shear) * both + 2 * (d + 2) * shear * openings / self._r**2)

    def exact(self, function: Callable[..., np.ndarray], *time: float) -> np.ndarray:
        return np.transpose([function(*self.points.T, *time, field=f) for f in self.code.fields])

    def source(self, load: Any, *time: float) -> np.ndarray:
        at = self.points[self.inner].T
        return np.transpose([load.load(*at, *time, field=f) for f in self.code.fields])

    def columns(self, **named: np.ndarray) -> Columns:
        return dict(zip(self.code.axes, self.points[self.inner].T, strict=True)) | named


def steady(code: Code, load: Any, n: int, fault: Fault) -> Columns:
    """By conjugate gradients."""
    body = Body(code, n, fault)
    collar = body.exact(load.field) * ~body.inner[:, None] * factor(fault, "collar")
    source = body.source(load) * factor(fault, "load") - body.loads(collar)
    if "point" in fault:
        source[len(source) // 3] *= 1 + 100 * fault["point"]

    def applied(values: np.ndarray) -> np.ndarray:
        u = np.zeros(collar.shape)
        u[body.inner] = values.reshape(source.shape)
        return body.loads(u).ravel()

    matrix = LinearOperator((source.size,) * 2, applied, dtype=float)
    found = cg(matrix, source.ravel(), rtol=code.tolerance, maxiter=500)[0].reshape(source.shape)
    return body.columns(**dict(zip(code.fields, found.T * factor(fault, "field"), strict=True)))


def _code(chance: Listed, structure: str, dimension: int) -> Code:
    return Code(
        structure,
        dimension,
        chance.number(_HORIZONS[dimension]),
        chance.choice(list(PROFILES)),
        chance.choice([*VOLUMES, "sub-cells"]),
        sums_moments=chance.random() < 0.4,
        at_nodes=chance.random() < 0.3,
        tolerance=chance.choice([1e-11, 1e-6]),
    )


def _field(chance: Listed, code: Code) -> str:
    """In a solid, waves have their load in closed form, and other fields take minutes."""
    if code.dimension < 3:
        return chance.field(_FIELDS[code.dimension], code.axes)
    wave = " + ".join(f"{chance.number([1, 2, 3])} {axis}" for axis in code.axes)
    return f"sin({wave} + {chance.number([0, 1, 2])})"


def steady_study(chance: Listed, code: Code, grids: int) -> Study:
    case = code.case([_field(chance, code) for _ in code.fields])
    load = fverify.exact_load(case)
    faults = ["stiffness", "horizon", "load", "collar", "point"]
    faults += ["dilatation"] * (code.structure == "state-based")
    meshes = chance.meshes(_MESHES[code.dimension])[-grids:]

    def solve(n: int, fault: Fault) -> Columns:
        return steady(code, load, n, fault)

    return Study(str(code), case, meshes, solve, faults, 1, "field", True, (6, 8, 17))


def bond_lists(chance: Listed) -> Study:
    """Any of the three theories, on one grid or on several."""
    structure, dimension = chance.choice(
        [
            *product(["nonlocal-diffusion", "bond-based"], [1, 2, 2, 3]),
            *product(["state-based"], [1, 2, 2]),
        ]
    )
    return steady_study(chance, _code(chance, structure, dimension), chance.choice([1, 5, 5]))


def jittered_points(chance: Listed) -> Study:
    """They are no lattice, so the estimator judges them."""
    code = _code(chance, chance.choice(["nonlocal-diffusion", "bond-based"]), chance.choice([1, 2]))
    code = code._replace(
        volumes="partial beyond", at_nodes=False, jitter=chance.number([0.03, 0.1])
    )
    return steady_study(chance, code, 5)


def in_motion(code: Code, load: Any, n: int, fault: Fault, written: str) -> Columns:
    """By the velocity Verlet scheme. `written` is "levels", "accelerations" or "the last level"."""
    body = Body(code, n, fault)
    times = np.linspace(0, 1, 2 * n + 1)
    step = times[1]

    def acceleration(inner: np.ndarray, time: float) -> np.ndarray:
        u = body.exact(load.field, time)
        u[body.inner] = inner
        return (body.source(load, time) - body.loads(u)) / factor(fault, "mass")

    ahead, behind = (body.exact(load.field, time)[body.inner] for time in (1e-5, -1e-5))
    levels = [body.exact(load.field, 0.0)[body.inner]]
    velocity = (ahead - behind) / 2e-5 * factor(fault, "velocity")
    now = acceleration(levels[0], 0.0)
    for time in times[1:]:
        levels.append(levels[-1] + step * velocity + step**2 / 2 * now)
        before, now = now, acceleration(levels[-1], time)
        velocity = velocity + step / 2 * (before + now)
    u = np.array(levels)[..., 0] * factor(fault, "field")
    if written == "levels":
        x = body.points[body.inner, 0]
        return {"x": np.tile(x, len(times)), "t": np.repeat(times, len(x)), "u": u.ravel()}
    return body.columns(u=u[-1], **({"u_tt": now[:, 0]} if written == "accelerations" else {}))


def dynamics(chance: Listed) -> Study:
    code = _code(chance, "bond-based", 1)
    field = chance.field(["sin(3 x + 1) cos(2 t + 0.5)", "exp(-t) cos(4 x) + t x^3"])
    case = code.case([field], t=[0, 1])
    load = fverify.exact_load(case)
    written = chance.choice(["levels", "accelerations", "the last level"])

    def solve(n: int, fault: Fault) -> Columns:
        return in_motion(code, load, n, fault, written)

    faults = ["stiffness", "mass", "velocity", "horizon"]
    meshes = chance.meshes([[32, 48, 72, 108]])
    return Study(f"{code}, {written}", case, meshes, solve, faults, 1, "field", True, (8, 17))


def collocated(chance: Listed) -> Study:
    """Diffusion on a line with the kernel integrated over linear shapes. Its nodes look like a lattice."""
    code = Code("nonlocal-diffusion", 1, chance.number(_HORIZONS[1]), chance.choice(list(PROFILES)))
    case = code.case([chance.field(_FIELDS[1])])
    load = fverify.exact_load(case)

    def solve(n: int, fault: Fault) -> Columns:
        horizon = code.horizon * factor(fault, "horizon")
        width = int(horizon * n + 1)
        edges = np.minimum(np.arange(width + 1) / n, horizon)
        nodes, own = gauss(6)
        r = (edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel()
        weights = np.outer(np.diff(edges), own).ravel() * PROFILES[code.profile](r / horizon)
        hats = np.maximum(1 - np.abs(r * n - np.arange(1, width + 1)[:, None]), 0)
        stencil = hats @ weights * 2 / moment(code.profile, 2, 1, code.horizon)
        x = np.arange(-width, n + width + 1) / n
        row = np.concatenate([-stencil[::-1], [2 * stencil.sum()], -stencil])
        matrix = np.array([np.pad(row, (k, n - k)) for k in range(1, n)]) * factor(
            fault, "stiffness"
        )
        inner = slice(width + 1, width + n)
        u = load.field(x) * factor(fault, "collar")
        u[inner] = 0
        u[inner] = np.linalg.solve(matrix[:, inner], load.load(x[inner]) - matrix @ u)
        return {"x": x[inner], "u": u[inner] * factor(fault, "field")}

    faults = ["stiffness", "horizon", "collar"]
    return Study(
        str(code), case, chance.meshes(_MESHES[1]), solve, faults, 1, "field", True, (7, 17)
    )
