"""The load and the fields at any points, as a collocation or meshfree code takes them."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.exact.manufactured import Manufactured
from fverify.exact.quantities import loads_of
from fverify.expression.doubles import Array
from fverify.progress import track

_BATCHES = 50
"""So many steps of progress."""
_LEAST_BATCH = 500


class PointValues(NamedTuple):
    """`inside` marks the points of the domain. A value is NaN where it is not defined or not known."""

    loads: Mapping[str, Array]
    fields: Mapping[str, Array]
    inside: Array
    notes: Sequence[str]


def _places(domain: Domain, at: Sequence[Array], which: Array) -> str:
    first = ", ".join(
        f"{n} = {along[which][0]:.9g}" for n, along in zip(domain.names, at, strict=True)
    )
    return first if which.sum() == 1 else f"{which.sum()} points, the first of which is {first}"


def _notes(exact: Manufactured, at: Sequence[Array], loads: Mapping[str, Array]) -> list[str]:
    domain = exact.domain
    is_defined = exact.reach.holds(at)
    notes = []
    for name, values in loads.items():
        if (unsure := np.isnan(values) & is_defined).any():
            notes.append(
                f"The load on {name} is infinite, or is not known to ten digits, at "
                f"{_places(domain, at, unsure)}. It is given as nan there."
            )
    if not is_defined.all():
        notes.append(
            f"The load is not defined outside the domain at {_places(domain, at, ~is_defined)}. "
            "It is given as nan there."
        )
    return notes


def point_values(exact: Manufactured, at: Sequence[Array]) -> PointValues:
    domain = exact.domain
    count = len(at[0])
    inside = domain.holds(at)
    is_meant = exact.reach.holds(at) & domain.without_time.holds(at[: domain.dimension])
    if not (inside | is_meant).any():
        raise InputError(f"nodal: no point lies in the domain, {domain}: check the units")
    functions = {q.of: exact.on_arrays(q) for q in loads_of(exact.problem)}
    loads = {name: np.empty(count) for name in functions}
    size = max(math.ceil(count / _BATCHES), _LEAST_BATCH)
    for first in track(range(0, count, size), "Integrating"):
        rows = slice(first, first + size)
        for name, function in functions.items():
            loads[name][rows] = function(*(along[rows] for along in at))
    for values in loads.values():
        values[np.isinf(values)] = np.nan
    fields = {name: exact.field_at(name, at, is_clamped=False) for name in loads}
    return PointValues(loads, fields, inside, _notes(exact, at, loads))
