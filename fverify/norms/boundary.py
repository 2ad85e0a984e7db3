"""The error of a solution on the boundary."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fverify.exact.manufactured import Manufactured
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.norms.approximation import uncertainty_of
from fverify.results.points import Points
from fverify.results.run import NodalValues
from fverify.theory.problem import Dirichlet, Problem
from fverify.theory.strain import Strain

_ON_SIDE = 1e-7
"""A node is on a side if it is within this share of the length, as in single precision."""


class BoundaryError(NamedTuple):
    """Its `size` and its `noise`, over the size of the field, and `where` it is, if a point shows one."""

    size: float
    noise: float
    where: str


def boundary_error(
    problem: Problem, condition: Dirichlet, missed: Array | float, noise: float, scale: float
) -> BoundaryError:
    """The error of a derivative is taken over the whole length, so that it has the field's units."""
    length = problem.lengths[condition.axis]
    largest = float(np.max(np.abs(missed), initial=0)) * length**condition.derivative
    where = f"{condition.strain(problem.axes).name} on the {problem.domain.sides[condition.side]}"
    return BoundaryError(largest / scale, noise / scale, where)


def pin_error(
    problem: Problem, held: Strain, missed: float, noise: float, scale: float
) -> BoundaryError:
    """The same at a support at one point."""
    size = abs(missed) * float(np.prod(np.power(problem.lengths, held.derivative)))
    return BoundaryError(size / scale, noise / scale, f"{held.name} at a model.point")


def worst(errors: Iterable[BoundaryError]) -> BoundaryError:
    """The one that is furthest beyond its noise."""
    return max(
        errors, key=lambda error: error.size - error.noise, default=BoundaryError(0.0, 0.0, "")
    )


def on_side(points: Points, condition: Dirichlet) -> Array:
    ends = points.domain.space[condition.axis].ends
    return np.abs(points.at[condition.axis] - ends[condition.end]) < _ON_SIDE * np.ptp(ends)


def _at_conditions(
    exact: Manufactured, name: str, values: NodalValues, size: float
) -> Iterator[BoundaryError]:
    problem = exact.problem
    scale = (exact.tables.derivative(name).scale if problem.has_elements else 0.0) or size
    for condition in (c for c in problem.dirichlet if c.field == name):
        derivative = condition.strain(problem.axes).derivative
        rows = on_side(values.points, condition)
        if derivative in values.columns and rows.any():
            letters = problem.domain.letters(derivative)
            there = exact.field_at(name, values.points[rows].at, letters)
            noise = 2 * float(uncertainty_of(values, derivative)[rows].max())
            noise *= problem.lengths[condition.axis] ** condition.derivative
            yield boundary_error(
                problem, condition, values.columns[derivative].values[rows] - there, noise, scale
            )
    for at, q in (
        (at, q) for at, q in problem.pins if q.field == name and q.derivative in values.columns
    ):
        gaps = [
            np.abs(own - to_float(c)) / size
            for own, c, size in zip(values.points.at, at, problem.lengths, strict=False)
        ]
        if (rows := np.max(gaps, axis=0) < _ON_SIDE).any():
            there = exact.field_at(
                name, values.points[rows].at, problem.domain.letters(q.derivative)
            )
            missed = float(np.abs(values.columns[q.derivative].values[rows] - there).max())
            noise = 2 * float(uncertainty_of(values, q.derivative)[rows].max())
            yield pin_error(problem, q, missed, noise, scale)


def boundary_errors(
    exact: Manufactured, name: str, values: NodalValues, size: float
) -> Iterator[BoundaryError]:
    """The largest at each Dirichlet condition. If the problem states none, the root mean square over the boundary."""
    rows = values.points.on_boundary
    if exact.problem.dirichlet or exact.problem.has_elements:
        yield from _at_conditions(exact, name, values, size)
    elif rows.any():
        missed = values.column.values[rows] - exact.field_at(name, values.points[rows].at)
        mean = np.sqrt(np.average(missed**2, weights=values.points.weights[rows]))
        noise = 2 * uncertainty_of(values, (0,) * exact.problem.axes)[rows].max()
        yield BoundaryError(float(mean / size), float(noise / size), name)
