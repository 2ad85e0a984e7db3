"""By how much a solution misses the values that the supports hold."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from fverify.expression.doubles import Array
from fverify.norms.approximation import NodalValues
from fverify.theory.problem import Dirichlet, Problem
from fverify.theory.strain import Strain, put

_ON_SIDE = 1e-7
"""A node is on a side if it is within this share of the length, as in single precision."""


class BoundaryError(NamedTuple):
    """A miss and its `noise`, over the field's largest value, and `where` it is."""

    size: float
    noise: float
    where: str


def boundary_error(
    problem: Problem, held: Dirichlet, missed: Array | float, noise: float, scale: float
) -> BoundaryError:
    """A derivative's miss is taken over the whole length, so that it has the field's units."""
    side, name, n = held
    unknown = Strain.local(name, *put((0,) * problem.axes, side // 2, n)).name
    largest = float(np.max(np.abs(missed), initial=0)) * problem.lengths[side // 2] ** n
    return BoundaryError(
        largest / scale, noise / scale, f"{unknown} on the {problem.domain.sides[side]}"
    )


def worst(misses: Iterable[BoundaryError]) -> BoundaryError:
    """The one that is furthest beyond its noise."""
    return max(misses, key=lambda miss: miss.size - miss.noise, default=BoundaryError(0.0, 0.0, ""))


def nodal_misses(
    load: Any, name: str, values: NodalValues, scale: float
) -> Iterable[BoundaryError]:
    """Of each held derivative that the results give."""
    problem = load.problem
    for side, field, n in problem.dirichlet:
        axis = side // 2
        derivative = put((0,) * problem.axes, axis, n)
        if field != name or derivative not in values.columns:
            continue
        length = problem.lengths[axis]
        on_side = np.abs(values.points[axis] / length - side % 2) < _ON_SIDE
        if not on_side.any():
            continue
        exact = load.derivative(name, *derivative)(*(p[on_side] for p in values.points))
        noise = 2 * float(values.uncertainty(derivative)[on_side].max()) * length**n
        yield boundary_error(
            problem, (side, name, n), values.columns[derivative][on_side] - exact, noise, scale
        )
