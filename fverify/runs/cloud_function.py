"""What the user's function for an equation hands back, as a cloud."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.results.cloud import OVERSHOOT, Cloud
from fverify.results.nodal import NotFinite
from fverify.results.table import Column
from fverify.runs.function import as_array, is_single_precision, rounding_of


def _by_name(result: Any, fields: Sequence[str]) -> Mapping[str, Any]:
    if isinstance(result, Mapping):
        named = result
    elif len(fields) > 1 and hasattr(result, "__len__") and len(result) == len(fields):
        named = dict(zip(fields, result, strict=True))
    else:
        named = {fields[0]: result}
    if missing := [name for name in fields if named.get(name) is None]:
        raise InputError(
            f"solver: it returned no {missing[0]}: return an array for each of "
            f"{', '.join(fields)}, by name or in that order"
        )
    return named


def _points(
    own: Mapping[str, Array], nodes: Mapping[str, Array], shape: tuple[int, ...]
) -> dict[str, Array] | None:
    """The coordinates in the values' shape: the solver's `own` where it gave them, and else the `nodes`."""
    places = [name for name in nodes if name != "t"]
    moment = {name: np.full(shape, at) for name, at in own.items() if not at.shape}
    lines = {name: own.get(name, line) for name, line in nodes.items() if name not in moment}
    for names in (list(lines), places):
        if not names:
            continue
        if tuple(lines[name].shape for name in names) == tuple((size,) for size in shape):
            grids = np.meshgrid(*(lines[name] for name in names), indexing="ij")
            return dict(zip(names, grids, strict=True)) | moment
        if all(name in own and own[name].shape == shape for name in names):
            return {name: own[name] for name in names} | moment

    # Scattered points of space, each with a row of times.
    rows = [own[name] for name in places if name in own and own[name].shape == shape[:1]]
    if len(shape) == 2 and len(rows) == len(places) and np.shape(lines.get("t", 0)) == shape[1:]:
        spread = np.broadcast_arrays(*(row[:, None] for row in rows), lines["t"])
        return dict(zip([*places, "t"], spread, strict=True))
    return None


def returned_cloud(
    result: Any, nodes: Sequence[Array], domain: Domain, fields: Sequence[str], source: str
) -> Cloud:
    named = _by_name(result, fields)
    values = {name: as_array(named[name]) for name in fields}
    shape = values[fields[0]].shape
    own = {name: as_array(named[name]) for name in domain.names if name in named}
    points = _points(own, dict(zip(domain.names, nodes, strict=True)), shape)
    if points is None or any(array.shape != shape for array in values.values()):
        wanted = tuple(len(line) for line in nodes)
        raise InputError(
            f"solver: it returned the shape {shape}: return {wanted}, with the axes in the order "
            f"{', '.join(domain.names)}, or the last time alone, or a dictionary that also holds "
            "your own coordinates"
        )

    at = [points.get(span.name, span.ends[1]) for span in domain.spans]
    inside = np.broadcast_to(domain.clearance(at) >= -OVERSHOOT, shape)
    if not all((np.abs(array[inside]) < 1e120).all() for array in values.values()):
        raise NotFinite("The solver returned values that are not finite, or are absurdly large.")
    return Cloud(
        source,
        {name: Column(array.ravel(), np.zeros(array.size), 17) for name, array in points.items()},
        {name: _column(np.where(inside, array, 0.0).ravel()) for name, array in values.items()},
    )


def _column(values: Array) -> Column:
    is_single = is_single_precision(values)
    return Column(values, rounding_of(values, single=is_single), 7 if is_single else 16, is_single)
