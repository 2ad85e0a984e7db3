"""Errors of one finite element solution against the exact fields."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.plate import PlateLoad
from fverify.expression.doubles import Array
from fverify.norms.approximation import Approximation, Function, NodalValues
from fverify.norms.line import BINS, LineNorms, l2_norms
from fverify.norms.plate import PlateNorms
from fverify.norms.sampling import is_uniform
from fverify.norms.smooth import smooth_part
from fverify.norms.supports import BoundaryError, nodal_misses, worst
from fverify.theory.problem import Problem

Load = FastLoad | PlateLoad

ROUND_OFF = 2e-12
"""The relative energy error below which the tables of the exact side could matter."""


class FieldError(NamedTuple):
    """One field's relative L² error, beside those of the `interpolant` and the `ritz` projection.

    `bound` is the most that a conforming solution with this strain error and the right supports
    can have, and `noise` is what round-off and the rounding of the data may add. `nodal` is the
    error without the interpolant's own.
    """

    l2: float
    interpolant: float
    ritz: float
    bound: float
    noise: float
    nodal: float


@dataclass(frozen=True, eq=False)
class Errors:
    """Relative errors on one mesh. Those that the data does not determine are NaN.

    Attributes
    ----------
    resolution
        The elements along a side; for scattered nodes, a number in proportion to that.
    energy, interpolant, best
        Energy errors of the solution, the interpolant, and the nearest function that was found.
    noise
        What round-off and the rounding of the data may add to `energy`.
    factor, rescaled
        The multiple of the exact solution that is nearest, and the error once that is divided out.
    miss, jump
        The worst miss at a support, and the largest jump between elements over what rounding allows.
    density
        The squared energy error in equal bins along the length.
    deviation, shape
        The nodal error and the exact solution at the `probes`, one row a field, over its size. Of
        values at scattered nodes, it is the error's smooth part.
    curve
        Some points, one array an axis, and the main field there.
    """

    elements: int
    resolution: float
    uniform: bool
    energy: float
    interpolant: float
    best: float
    noise: float
    fields: Mapping[str, FieldError]
    factor: float
    rescaled: float
    miss: BoundaryError
    jump: float
    density: Array
    digits: int
    single: bool
    deviation: Array
    shape: Array
    curve: tuple[Array, ...]

    @property
    def is_nodal(self) -> bool:
        """Whether only nodal values were known."""
        return bool(np.isnan(self.energy))

    @property
    def l2(self) -> float:
        """The largest of the fields'."""
        return max(field.l2 for field in self.fields.values())

    @property
    def l2_noise(self) -> float:
        return max(field.noise for field in self.fields.values())

    @property
    def nodal(self) -> float:
        """The mean size of the `deviation`."""
        return size_of(self.deviation)


def size_of(values: Array) -> float:
    """The largest root mean square of the rows."""
    return float(np.sqrt((values**2).mean(axis=1)).max())


def probes(problem: Problem) -> tuple[Array, ...]:
    """An even grid of points, at which meshes are compared."""
    return problem.domain.grid(problem.domain.effort.compared)


def norms_for(
    load: Load, nodes: tuple[Array, ...], degrees: Mapping[str, int], step: int = 2
) -> Any:
    return (
        LineNorms(load, nodes[0])
        if isinstance(load, FastLoad)
        else PlateNorms(load, nodes, dict(degrees), step)
    )


def field_sizes(load: Load) -> dict[str, float]:
    """The root mean square of each field. One that is zero takes the largest of the others."""
    at = load.problem.domain.grid(37)
    sizes = {name: size_of(load.derivative(name)(*at)[None]) for name in load.fields}
    return {name: size or max(sizes.values()) or 1.0 for name, size in sizes.items()}


def _largest(load: Load, name: str, sizes: Mapping[str, float]) -> float:
    return load.derivative(name).scale or sizes[name]


def _least(products: Array) -> float:
    """The least squared error on the line through two functions, from their errors' products."""
    (a, b), (_, c) = products
    gap = a - 2 * b + c
    return float(
        min(a, c)
        if gap <= 1e-6 * min(a, c)
        else min(max(a * c - b * b, 0) / gap + 1e-9 * min(a, c), a, c)
    )


def measure(
    norms: Any, solution: Approximation, interpolant: Function, ritz: Function | None
) -> Errors:
    """All errors of a solution. The solver could have returned the `interpolant`, or `ritz`.

    The latter is ffem's, and is trusted only as far as the exact side's own measurement of it.
    """
    load, nodes, function = norms.load, solution.nodes, solution.function
    problem, rivals = (
        load.problem,
        [interpolant, *([ritz] if ritz is not None and ritz is not function else [])],
    )
    products, density = norms.products(
        [function, *rivals], [solution.rounding] * (solution.rounding is not None)
    )
    products, sizes, area = (
        (products + products.T) / 2,
        field_sizes(load),
        np.prod(problem.lengths) ** 0.5,
    )
    # A rigid motion has no energy to compare with, so the absolute error stands.
    whole = abs(products[0, 0]) or 1.0
    products = products / whole
    energy, own, *_ = norms_of = np.sqrt(np.abs(np.diag(products))[1:])
    pair = [2, 1 if ritz is function else 3]
    best = own if ritz is None else abs(_least(products[np.ix_(pair, pair)])) ** 0.5
    elements, shortfall = max(len(line) - 1 for line in nodes), products[0, 1]
    count = max(
        np.shape(f[-1])[1] if problem.axes == 1 else len(f) // (len(nodes[0]) - 1)
        for f in function.values()
    )
    # Both sides expand polynomials in powers, which costs two bits a degree from about the sixth.
    growth = (
        max(1, (elements / 160) ** 0.5)
        * 4 ** max(0, count - 6)
        * (1 if problem.axes == 1 else 50 + elements**2 / 10)
    )
    fields, at, shown = {}, probes(problem), problem.domain.grid(problem.domain.effort.kept)
    deviation = {
        name: (norms.at(function, name, *at) - norms.at(interpolant, name, *at)) / sizes[name]
        for name in function
    }
    for name in function:
        (l2, size), (bound, share) = norms.l2(function, name), norms.reach(function, name)
        size = size or sizes[name] * area
        others = [
            norms.l2(f, name)[0] / size if f is not None and not problem.has_one_strain else np.nan
            for f in (interpolant, ritz)
        ]
        noise = (
            ROUND_OFF * (size + share) * (1 if problem.has_one_strain else 1000)
            + solution.slack.get(name, 0.0) * area
        )
        fields[name] = FieldError(
            l2 / size,
            others[0],
            others[1],
            bound / size,
            noise / size,
            size_of(deviation[name][None]),
        )
    misses = [
        m for name in function for m in norms.misses(solution, name, _largest(load, name, sizes))
    ]
    return Errors(
        elements=elements,
        resolution=float(np.prod([len(line) - 1 for line in nodes]) ** (1 / len(nodes))),
        uniform=all(map(is_uniform, nodes)),
        energy=float(energy),
        interpolant=float(own),
        best=float(best),
        noise=float(ROUND_OFF * growth + sum(norms_of[1 + len(rivals) :])),
        fields=fields,
        factor=float(1 - shortfall),
        rescaled=float(
            np.sqrt(max(energy**2 * (1 + 1e-14) - shortfall**2, 0))
            / max(abs(1 - shortfall), 1e-300)
        ),
        miss=worst(misses),
        jump=max(norms.jump(solution, name) for name in function),
        density=density / whole,
        digits=solution.digits,
        single=solution.single,
        deviation=np.array(list(deviation.values())),
        shape=np.array([load.derivative(f)(*at) / sizes[f] for f in function]),
        curve=(*shown, norms.at(function, problem.main, *shown)),
    )


def _mesh_of(
    values: NodalValues, lengths: tuple[float, ...], degree: int
) -> tuple[int, float, Array]:
    """The elements along a side, the resolution, and each node's share of the structure.

    Scattered nodes are counted by Pick's theorem, so that those on the edges do not bend the rate.
    """
    x = values.points[0]
    if len(lengths) == 1:
        return (
            len(x) - 1,
            len(x) - 1,
            np.diff(np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])) / x[-1],
        )
    on_edge = np.any(
        [
            np.minimum(p, size - p) < 1e-6 * size
            for p, size in zip(values.points, lengths, strict=True)
        ],
        axis=0,
    )
    cells = max(len(x) - on_edge.sum() / 2 - 1, 1)
    return max(round(on_edge.sum() / 4 / degree), 1), cells**0.5, np.where(on_edge, 0.5, 1) / cells


def measure_nodal(
    load: Load, given: Mapping[str, NodalValues], degrees: Mapping[str, int]
) -> Errors:
    """The errors that nodal values alone determine.

    On a line, `best` is the interpolant's strain error, and the bound is what that allows, with a
    margin for the Ritz solution. On a plate it only falls at that rate, and there is no bound.
    """
    problem, sizes, at = load.problem, field_sizes(load), probes(load.problem)
    fields, best, deviation, sums = {}, [], [], np.zeros(3)
    misses: list[BoundaryError] = []
    for name, values in given.items():
        _, resolution, w = _mesh_of(values, problem.lengths, 1)
        exact, count = (
            load.derivative(name)(*values.points),
            degrees[name] + 1 - problem.orders[name],
        )
        size = float(np.sqrt(w @ exact**2))
        size = size if size > 1e-9 * sizes[name] else sizes[name]
        slack, bound, share = (
            float(values.uncertainty((0,) * problem.axes).max()),
            np.inf,
            100 * size,
        )
        if isinstance(load, FastLoad):
            norms = LineNorms(load, values.points[0])
            interpolant = {name: norms.interpolant(name, degrees[name])}
            bound, share = (part / load.length**0.5 for part in norms.reach(interpolant, name))
            error, strain = l2_norms(load.strain(name), norms.nodes, interpolant[name][-1])
        best.append(error / (strain or 1.0) if problem.axes == 1 else 0.1 / resolution**count)
        missed = values.values - exact
        noise = ROUND_OFF * (size + share) * (1 if problem.has_one_strain else 1000) + slack / 2
        l2 = float(np.sqrt(w @ missed**2)) / size
        fields[name] = FieldError(
            l2,
            np.nan,
            np.nan,
            4 * bound / size if problem.has_one_strain else np.inf,
            noise / size,
            l2,
        )
        misses += nodal_misses(load, name, values, _largest(load, name, sizes))
        deviation.append(smooth_part(values.points, w, missed / sizes[name], at))
        sums += np.array([w @ exact**2, w @ (exact * missed), w @ missed**2]) / size**2
    main, excess = given[problem.main], sums[1] / (sums[0] or 1.0)
    elements, resolution, _ = _mesh_of(
        main, problem.lengths, max(degrees[problem.main] // problem.orders[problem.main], 1)
    )
    shown = slice(None, None, len(main.values) // problem.domain.effort.kept_nodes + 1)
    return Errors(
        elements=elements,
        resolution=resolution,
        uniform=problem.axes == 1 and is_uniform(main.points[0]),
        energy=np.nan,
        interpolant=max(best),
        best=max(best),
        noise=np.nan,
        fields=fields,
        factor=float(1 + excess),
        rescaled=float(
            np.sqrt(max(sums[2] * (1 + 1e-14) - excess * sums[1], 0)) / (abs(1 + excess) or 1.0)
        ),
        miss=worst(misses),
        jump=0.0,
        density=np.zeros(BINS),
        digits=min(values.digits for values in given.values()),
        single=any(values.single for values in given.values()),
        deviation=np.array(deviation),
        shape=np.array([load.derivative(name)(*at) / sizes[name] for name in given]),
        curve=tuple(column[shown] for column in (*main.points, main.values)),
    )
