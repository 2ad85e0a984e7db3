"""The errors that values at points determine, for any problem."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fverify.exact.fast.load import FastLoad
from fverify.exact.integrals.cubature import ACCURACY, TOLERANCE
from fverify.exact.manufactured import Manufactured
from fverify.expression.doubles import Array
from fverify.norms.boundary import boundary_errors, worst
from fverify.norms.errors import Errors, FieldError, field_sizes, probes, table_noise
from fverify.norms.line import LineNorms, l2_norms
from fverify.norms.peak import peak_of
from fverify.norms.sampling import is_uniform
from fverify.norms.smooth import smooth_part
from fverify.results.points import Points
from fverify.results.run import NodalValues, Run
from fverify.theory.operators import Operator

_ROUND_OFF = 2e-15
"""Of a field's formula, as a share of its size."""
_ON_EDGE = 1e-6
"""Six digits may put a plate's node this share of a side away from its edge."""
_NO_SIZE = 1e-9
"""A field that is below this share of its size at the nodes vanishes there."""
_STRAIN_SHARE = 100
"""On a plate, the highest derivative's share in the round-off is taken for this many times the field's."""
_RITZ_MARGIN = 4
"""A Ritz solution's strain error may be this many times the interpolant's."""
_UNIT_ERROR = 0.1
"""On a plate only the rate of the interpolant's error is known. This stands for it on one element."""


class _Quadrature(NamedTuple):
    """Each point's share of the domain, the spacings along a side, and the elements that those make."""

    weights: Array
    resolution: float
    elements: int


def _quadrature(points: Points, exact: Manufactured, spacings: int = 1) -> _Quadrature:
    """The nodes of a plate's elements, with so many `spacings` along each, are counted by Pick's theorem.

    Those on the edges then do not bend the rate.
    """
    domain = exact.domain
    if exact.problem.has_elements and domain.dimension > 2 and points.is_grid:
        return _Quadrature(
            points.weights, points.resolution, max(round(points.resolution / spacings), 1)
        )
    if exact.problem.has_elements and domain.dimension == 2:
        on_edge = domain.clearance(points.at) < _ON_EDGE
        cells = max(len(points) - on_edge.sum() / 2 - 1, 1)
        if on_edge.any():
            elements = max(round(on_edge.sum() / 4 / spacings), 1)
            return _Quadrature(np.where(on_edge, 0.5, 1) / cells, cells**0.5, elements)
    return _Quadrature(points.weights, points.resolution, round(points.resolution))


def _rms(weights: Array, values: Array) -> float:
    return float(np.sqrt(weights @ values**2))


def missed(exact: Manufactured, name: str, values: NodalValues) -> Array:
    """The error at each point."""
    return values.column.values - exact.field_at(name, values.points.at)


def _rounding(exact: Manufactured, name: str, values: NodalValues, there: Array) -> Array:
    """What the digits of the values, and of their points, usually add to each error."""
    at = values.points.at
    rounding = values.column.uncertainty / 2
    for axis, column in enumerate(values.points.columns):
        if column.uncertainty.any():
            moved = [*at[:axis], column.values + column.uncertainty / 2, *at[axis + 1 :]]
            rounding = rounding + np.abs(exact.field_at(name, moved) - there)
    return rounding


def _exact_side_noise(
    exact: Manufactured, name: str, points: Points, weights: Array, scale: float
) -> float:
    """What the field's round-off, and the quadrature in the load that a solver was given, may add to an error."""
    of_field = min(_rms(weights, exact.field_error(name, points.at)), ACCURACY * scale)
    has_integrals = any(node.kind for node in exact.problem.residual.atoms(Operator))
    return max(of_field, (TOLERANCE if has_integrals else _ROUND_OFF) * scale)


def shared_places(points: Points, exact: Manufactured) -> tuple[list[Array], int]:
    """The probes in the times that the points have, and the number of coordinates that vary."""
    at = list(probes(exact.problem))
    time = exact.domain.time
    if time is None:
        return at, len(at)
    share = (at[-1] - time.ends[0]) / np.ptp(time.ends)
    at[-1] = points.times[0] + share * np.ptp(points.times)
    return at, len(at) - (len(points.times) == 1)


class _OfElements(NamedTuple):
    """The `best` strain error, the L² `bound` that it gives, and the highest derivative's `share` in round-off."""

    best: float
    bound: float
    share: float


def _of_elements(
    exact: Manufactured, name: str, points: Points, degree: int, resolution: float, size: float
) -> _OfElements:
    tables = exact.tables
    if not isinstance(tables, FastLoad):
        rate = degree + 1 - exact.problem.orders[name]
        return _OfElements(_UNIT_ERROR / resolution**rate, np.inf, _STRAIN_SHARE * size)
    ends = exact.domain.space[0].ends
    (nodes,) = exact.domain.mesh_from_corner([np.union1d(np.clip(points.at[0], *ends), ends)])
    norms = LineNorms(tables, nodes)
    interpolant = {name: norms.interpolant(name, degree)}
    bound, share = (part / tables.length**0.5 for part in norms.reach(interpolant, name))
    error, strain = l2_norms(tables.strain(name), nodes, interpolant[name][-1])
    bound = _RITZ_MARGIN * bound if exact.problem.has_one_strain else np.inf
    return _OfElements(error / (strain or 1.0), bound, share)


class _Measured(NamedTuple):
    """Of one field. `products` are those of the exact values and the errors with each other."""

    error: FieldError
    best: float
    deviation: Array
    shape: Array
    products: Array


def _of_field(
    exact: Manufactured, name: str, values: NodalValues, degree: int, scale: float
) -> _Measured:
    points = values.points
    weights, resolution, _ = _quadrature(points, exact)
    there = exact.field_at(name, points.at)
    errors = values.column.values - there
    size = scale
    best = bound = np.inf
    if exact.problem.has_elements:
        at_nodes = _rms(weights, there)
        size = at_nodes if at_nodes > _NO_SIZE * scale else scale
        best, bound, share = _of_elements(exact, name, points, degree, resolution, size)
        round_off = table_noise(exact.problem, size + share)
    else:
        round_off = _exact_side_noise(exact, name, points, weights, scale)
    noise = _rms(weights, _rounding(exact, name, values, there)) + round_off
    l2 = _rms(weights, errors) / size
    at, varying = shared_places(points, exact)
    deviation = (
        smooth_part(points.at[:varying], weights, errors, at[:varying]) if varying else errors
    )
    shape = exact.field_at(name, at if varying else points.at)
    products = np.array([weights @ there**2, weights @ (there * errors), weights @ errors**2])
    at_last = weights * points.is_last
    last = _rms(at_last / at_last.sum(), errors) / size
    peak = peak_of(points, errors, size)
    error = FieldError(l2, noise / size, nodal=l2, bound=bound / size, peak=peak, last=last)
    return _Measured(error, best, deviation / scale, shape / scale, products / size**2)


def point_errors(exact: Manufactured, run: Run, degrees: Mapping[str, int]) -> Errors:
    """For finite elements, `best` is the interpolant's strain error, which gives the order to expect."""
    problem = exact.problem
    sizes = field_sizes(exact)
    found = {
        name: _of_field(exact, name, values, degrees[name], sizes[name])
        for name, values in run.fields.items()
    }
    squares, mixed, errors = np.sum([field.products for field in found.values()], axis=0)
    excess = mixed / (squares or 1.0)
    main = run.fields[problem.main]
    spacings = max(degrees[problem.main] // problem.orders[problem.main], 1)
    quadrature = _quadrature(main.points, exact, spacings)
    best = max(field.best for field in found.values()) if problem.has_elements else np.nan
    shown = slice(None, None, len(main.points) // problem.domain.effort.kept_nodes + 1)
    is_line = problem.has_elements and problem.axes == 1
    return Errors(
        elements=quadrature.elements,
        resolution=quadrature.resolution,
        uniform=is_line and is_uniform(main.points.at[0] - main.points.at[0][0]),
        fields={name: field.error for name, field in found.items()},
        factor=float(1 + excess),
        rescaled=float(
            np.sqrt(max(errors * (1 + 1e-14) - excess * mixed, 0)) / (abs(1 + excess) or 1.0)
        ),
        boundary=worst(
            e
            for name, values in run.fields.items()
            for e in boundary_errors(exact, name, values, sizes[name])
        ),
        digits=min(values.digits for values in run.fields.values()),
        single=any(values.is_single for values in run.fields.values()),
        deviation=np.array([field.deviation for field in found.values()]),
        shape=np.array([field.shape for field in found.values()]),
        curve=tuple(column[shown] for column in (*main.points.at, main.column.values)),
        interpolant=best,
        best=best,
    )
