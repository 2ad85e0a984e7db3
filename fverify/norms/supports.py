"""By how much a solution misses the values that the supports hold."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from fverify.expression.doubles import Array
from fverify.norms.approximation import NodalValues
from fverify.theory.measure import Measure, put
from fverify.theory.model import Held, Model

_ON_SIDE = 1e-7
"""A node is on a side if it is within this share of the length, as in single precision."""


class Miss(NamedTuple):
    """A miss and its `noise`, over the field's largest value, and `where` it is."""

    size: float
    noise: float
    where: str


def miss_of(model: Model, held: Held, missed: Array | float, noise: float, scale: float) -> Miss:
    """A derivative's miss is taken over the whole length, so that it has the field's units."""
    side, name, n = held
    unknown = Measure.local(name, *put((0,) * model.axes, side // 2, n)).name
    largest = float(np.max(np.abs(missed), initial=0)) * model.lengths[side // 2] ** n
    return Miss(largest / scale, noise / scale, f"{unknown} on the {model.domain.sides[side]}")


def worst(misses: Iterable[Miss]) -> Miss:
    """The one that is furthest beyond its noise."""
    return max(misses, key=lambda miss: miss.size - miss.noise, default=Miss(0.0, 0.0, ""))


def nodal_misses(load: Any, name: str, values: NodalValues, scale: float) -> Iterable[Miss]:
    """Of each held derivative that the results give."""
    model = load.model
    for side, field, n in model.held:
        axis = side // 2
        derivative = put((0,) * model.axes, axis, n)
        if field != name or derivative not in values.columns:
            continue
        length = model.lengths[axis]
        on_side = np.abs(values.points[axis] / length - side % 2) < _ON_SIDE
        if not on_side.any():
            continue
        exact = load.derivative(name, *derivative)(*(p[on_side] for p in values.points))
        noise = 2 * float(values.doubt(derivative)[on_side].max()) * length**n
        yield miss_of(
            model, (side, name, n), values.columns[derivative][on_side] - exact, noise, scale
        )
