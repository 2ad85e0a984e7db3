"""The load and the fields at any points, as a collocation or meshfree code takes them."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fverify.errors import InputError
from fverify.exact.integrals.fast import SLACK
from fverify.exact.manufactured import Manufactured, on_arrays
from fverify.exact.quantities import loads_of
from fverify.expression.doubles import Array
from fverify.progress import track

_BATCHES = 50
"""So many steps of progress."""
_LEAST_BATCH = 500


class PointValues(NamedTuple):
    """`inside` marks the points of the domain. Beyond it the load is 0, but in a collar."""

    loads: Mapping[str, Array]
    fields: Mapping[str, Array]
    inside: Array
    notes: Sequence[str]


def point_values(exact: Manufactured, at: Sequence[Array]) -> PointValues:
    count = len(at[0])
    inside = exact.domain.clearance(at) >= -SLACK
    if not inside.any():
        raise InputError(f"nodal: no point lies in the domain, {exact.domain}: check the units")
    functions = {q.of: exact.function(q) for q in loads_of(exact.problem)}
    loads = {name: np.empty(count) for name in functions}
    size = max(math.ceil(count / _BATCHES), _LEAST_BATCH)
    for first in track(range(0, count, size), "Integrating"):
        rows = slice(first, first + size)
        for name, function in functions.items():
            loads[name][rows] = function(*(along[rows] for along in at))
    notes = []
    for name, values in loads.items():
        is_lacking = ~np.isfinite(values)
        values[is_lacking] = np.where(inside[is_lacking], np.nan, 0.0)
        if unsure := (is_lacking & inside).sum():
            notes.append(
                f"The load on {name} is infinite, or not sure, at {unsure} points on the boundary "
                "or on a kink, and is given as nan there."
            )
    return PointValues(
        loads, {name: on_arrays(exact.field(name, ""), at) for name in loads}, inside, notes
    )
