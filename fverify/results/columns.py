"""The columns of a table that hold a problem's coordinates and unknowns."""

from collections.abc import Sequence

import numpy as np

from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.results.choice import ColumnChoice, Quantity, by_choice, by_name, flag, require_all
from fverify.results.table import Array, Table

_SPANS = 2e-3
"""A column spans a coordinate if its extremes are within this share of the ends."""
_FEWEST_FOR_SLOPE = 9
"""With fewer rows, chords say too little about a slope."""
_LIKE_A_SLOPE = 0.9
"""The least cosine between a column of slopes and the chords of the field."""


def _numbers(table: Table, index: int) -> Array:
    return np.nan_to_num(table.column(index).values, posinf=0, neginf=0)


def _are_node_numbers(
    first: Array, second: Array, ends: tuple[float, float], *, is_spare: bool
) -> bool:
    """Whether the first column numbers the rows. If it `is_spare`, all quantities have a column without it."""

    def spans(values: Array) -> bool:
        return bool(
            np.abs([values.min(), values.max()] - np.array(ends)).sum() < _SPANS * np.ptp(ends)
        )

    if (first != first.round()).any() or len(np.unique(first)) < len(first):
        return False
    is_count = len(first) > 2 and not spans(first) and first.max() < 2 * len(first)
    return (spans(second) or is_count) if is_spare else (spans(second) and not spans(first))


def _is_no_slope(table: Table, places: Sequence[int]) -> bool:
    """Whether the last of three columns on a line is something else than the slope of the second."""
    if len(table.lines) < _FEWEST_FOR_SLOPE:
        return False
    if not all(np.isfinite(table.column(index).values).all() for index in places):
        return False
    order = np.unique(_numbers(table, places[0]), return_index=True)[1]
    x, field, last = (_numbers(table, index)[order] for index in places)
    chords = np.diff(field) / np.diff(x)
    means = (last[1:] + last[:-1]) / 2
    is_slope = abs(chords @ means) >= _LIKE_A_SLOPE * np.linalg.norm(chords) * np.linalg.norm(means)
    return not is_slope or bool(
        np.ptp(field) == 0 < np.ptp(last) and table.column(places[1]).digits
    )


def _by_position(table: Table, wanted: Sequence[Quantity], domain: Domain) -> dict[str, int]:
    """Without a header: perhaps node numbers, then the quantities in their order."""
    places = [i for i in range(len(table.cells)) if table.is_numeric(i)]
    required = [q.key for q in wanted if q.required]
    if len(places) > 1:
        first, second = (_numbers(table, index) for index in places[:2])
        is_spare = len(places) > len(required)
        if _are_node_numbers(first, second, domain.spans[0].ends, is_spare=is_spare):
            places = places[1:]
    if len(places) == len(required):
        return dict(zip(required, places, strict=True))
    found = dict(zip((q.key for q in wanted), places, strict=False))
    is_graph = domain.dimension == 1 and len(required) == 2
    if domain.time:
        problem = f"they are not just {', '.join(required)} (for a column a level, give --times)"
    elif len(places) > max(len(wanted), 3 * is_graph):
        problem = f"there are {len(places)} of them"
    elif len(places) == 3 and is_graph and _is_no_slope(table, places):
        problem = "the last is not the slope of the one before"
    else:
        return found
    raise InputError(
        f"{table.place(0)}: the columns have no names, and {problem}: add a header line, or "
        f"choose them as in {flag(table, found)}"
    )


def _by_header(table: Table, wanted: Sequence[Quantity], chosen: dict[str, int]) -> dict[str, int]:
    keys = [q.key for q in wanted]
    # Names that differ only by case, as T and t do, are told apart by it.
    by_case = {
        k: list(table.headers).index(k) for k in keys if k.swapcase() in keys and k in table.headers
    }
    found = by_name(table, wanted, by_case | chosen)
    rest = [i for i in range(len(table.cells)) if i not in found.values()]
    missing = [q for q in wanted if q.required and q.key not in found]
    # A table with nothing else but y is a graph, whose y is no coordinate.
    is_graph = [table.label(i).lower() for i in rest] == ["y"] and len(missing) == 1
    if is_graph and not missing[0].is_coordinate and np.ptp(table.column(rest[0]).values) != 0:
        found[missing[0].key] = rest[0]
    return found


def find_columns(
    table: Table, wanted: Sequence[Quantity], chosen: ColumnChoice, domain: Domain
) -> dict[str, int]:
    """The position of each quantity that the table has."""
    found = by_choice(table, wanted, chosen)
    if any(table.headers):
        found = _by_header(table, wanted, found)
    elif not found:
        found = _by_position(table, wanted, domain)
    require_all(table, wanted, found)
    return {q.key: found[q.key] for q in wanted if q.key in found}
