"""Tables with a column for each time level, or for each place, stacked into one row a point."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fverify.results.sought import Sought
from fverify.results.table import MOST_ROWS, Stamps, Table, stacked

_VALUE = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_STATED = re.compile(
    rf"(.*?)(?<![A-Za-z])((?i:time|[txyz]))(?:\s*[=:]|(?<=ime) (?=\d+\.))\s*({_VALUE})\s*s?[\])]?"
)
"""As in ``t=0.25`` and ``u @ t=0.25``."""
_VALUED = re.compile(
    r"(|.*?\D)(?:(?<![A-Za-z])(?:t|time)[_ ]?)?(\d*\.\d+(?:[eE][-+]?\d+)?|\d+[eE]-\d+|\d{1,9})[\])]?"
)
"""As in ``u_0.25``, ``u(x, 0.25)`` and ``u3``."""
_LAST = re.compile(r"(.+?)_?(?:T|(?i:final|end|last))")
_NO_STEM = re.compile(r"(?i)(?:t|time|step|level|snapshot|n|k)?")
_LONE_FIELD = "solution"
_MOST_COMPONENTS = 3
_UNUSED = 1e-9
"""A vector's component is unused if it is below this share of the largest."""


class _Header(NamedTuple):
    """The `stem` of a header, and its `value` of the coordinate `axis`, if it names one."""

    stem: str
    value: float
    axis: str = ""


def _parsed(header: str) -> _Header | None:
    text = header.strip()[:200]
    if re.fullmatch(_VALUE, text):
        return _Header("", float(text))
    if stated := _STATED.fullmatch(text):
        return _Header(_stem(stated[1]), float(stated[3]), stated[2][0].lower())
    if valued := _VALUED.fullmatch(text):
        return _Header(_stem(valued[1]), float(valued[2]))
    last = _LAST.fullmatch(text)
    return _Header(_stem(last[1]), np.inf) if last else None


def _stem(text: str) -> str:
    stem = re.sub(r"(?:\(x(?:, ?[yz])*,|\bat|_(?:t|step|n)|[\s_@(\[,:-])*$", "", text)
    return "" if _NO_STEM.fullmatch(stem) else stem


def _are_components(table: Table, columns: Mapping[float, int], sought: Sought) -> bool:
    """Whether a few numbered columns are those of a vector."""
    if len(columns) > _MOST_COMPONENTS or not set(columns) <= set(range(_MOST_COMPONENTS + 1)):
        return False
    sizes = [np.abs(table.column(index).values).max() for index in columns.values()]
    fields = sum(q.required and not q.is_coordinate for q in sought.wanted)
    return fields > 1 or len(sizes) < 2 or min(sizes[1:]) <= _UNUSED * max(sizes)


def _stack(table: Table, groups: Mapping[str, Mapping[float, int]], values: list[float]) -> Table:
    """The rows for one value after the other."""
    spread = {index for columns in groups.values() for index in columns.values()}
    others = [index for index in range(len(table.cells)) if index not in spread]
    whole = {stem: own for stem, own in groups.items() if set(values) <= set(own)}
    cells = [stacked([table.cells[index]] * len(values)) for index in others]
    cells += [stacked([table.cells[own[value]] for value in values]) for own in whole.values()]
    headers = [table.headers[index] for index in others] + [stem or _LONE_FIELD for stem in whole]
    return replace(table, headers=headers, cells=cells, lines=np.tile(table.lines, len(values)))


def _along(table: Table, axis: str, sought: Sought) -> Table | None:
    """The table, if its headers hold values of this coordinate."""
    headers = {
        i: h for i, h in enumerate(map(_parsed, table.headers)) if h and h.axis in ("", axis)
    }
    chosen = {str(given) for given in sought.layout.columns.values()}
    picked = {i: h for i, h in headers.items() if {table.headers[i], str(i + 1)} & chosen}
    groups: dict[str, dict[float, int]] = {}
    for index, header in sorted(headers.items(), key=lambda item: item[1].value):
        if not header.stem or sought.is_value(header.stem):
            groups.setdefault(header.stem, {})[header.value] = index
    if picked or not groups:
        stated = [h.value for h in picked.values() if h.axis == axis == "t"]
        stamps = Stamps(np.full(len(table.lines), stated[0]), "time") if stated else None
        return replace(table, stamps=stamps) if stamps else None
    columns = max(groups.values(), key=len)
    values = list(columns)
    first, last = (columns[value] for value in (values[0], values[-1]))
    is_stated = bool(headers[last].axis)
    is_bare = bool(re.fullmatch(_VALUE, table.headers[last].strip()))
    is_count = not (is_stated or is_bare) and all(v == np.inf or v.is_integer() for v in values)
    if is_count and (axis != "t" or _are_components(table, columns, sought)):
        return None
    if values[-1] == np.inf or len(values) * len(table.lines) > MOST_ROWS:
        values = values[-1:]
    if len(values) == 1 and not is_stated and len(columns) == 1 and values[0] != np.inf:
        return None
    along = np.repeat(values, len(table.lines))
    long = _stack(table, groups, values)
    if len(columns) > 1:
        span = f"{table.headers[first]!r} to {table.headers[last]!r}"
        long = replace(
            long, notes=(*table.notes, f"The columns {span} were read as levels of {axis}.")
        )
    if axis != "t":
        return replace(long, headers=[*long.headers, axis], cells=[*long.cells, along])
    if is_count and table.stamps and table.stamps.kind == "remark":  # that is the last level's time
        times = np.where(along == values[-1], table.stamps.values[0], -np.inf)
        return replace(long, stamps=Stamps(times, "remark"))
    return replace(
        long, stamps=Stamps(along, "count" if is_count else "time" if is_stated else "remark")
    )


def _named(table: Table, sought: Sought) -> Table:
    """With ``--times``, a table without headers has the coordinates of space and then its levels."""
    space = [key for key in sought.coordinates if key != "t"]
    count = len(table.cells) - len(space)
    if table.headers or sought.layout.columns or not sought.layout.times or count < 2:
        return table
    return replace(table, headers=[*space, *(f"level {k}" for k in range(count))])


def long_tables(table: Table, sought: Sought) -> list[Table]:
    """The table itself, unless its headers hold the one coordinate that no column does.

    If the first column has no name either, each of two coordinates may run along the rows.
    """
    table = _named(table, sought)
    labels = [table.label(index) for index in range(len(table.cells))]
    plain = (label for label in labels if label.isdecimal() or not _STATED.fullmatch(label))
    present = {role.key for label in plain if (role := sought.role(label))}
    missing = [key for key in sought.coordinates if key not in present]
    if not table.headers or (table.stamps and table.stamps.kind != "remark"):
        return [table]
    if len(missing) == 1:
        return [_along(table, missing[0], sought) or table]
    if len(missing) != 2 or table.headers[0]:
        return [table]
    orders = [order for order in (missing, missing[::-1]) if sought.layout.allows(order)]
    found = []
    for down, across in orders:
        if long := _along(replace(table, headers=[down, *table.headers[1:]]), across, sought):
            found.append(replace(long, guess=f"--axes {down},{across}" * (len(orders) > 1)))
    return found or [table]
