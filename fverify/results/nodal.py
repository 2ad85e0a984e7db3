"""A solver's nodal results, and the nodes of a mesh, from a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.choice import ColumnChoice, Quantity, by_choice, by_name, flag, require_all
from fverify.results.names import ANGLES, LENGTHS, Name, read_names
from fverify.results.quantities import coordinates
from fverify.results.reading import read_table
from fverify.results.table import Array, Column, Table


class NotFinite(ArithmeticError):
    """A solver gave NaN or infinity. `reading` says from which columns, if they came from a file."""

    reading: "Reading | None" = None


@dataclass(frozen=True)
class Reading:
    """Which column of a file was read as what, in which unit, and which numbers were not used."""

    file: str
    columns: dict[str, str]
    units: dict[str, str]
    unused: list[str]
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        parts = [
            f"{key} from {f'column {label}' if label.isdecimal() else repr(label)}"
            + (f" in {self.units[key]}" if self.units.get(key) else "")
            for key, label in self.columns.items()
        ]
        unused = f" Not used: {', '.join(self.unused[:20])}." * bool(self.unused)
        return (
            ", ".join(parts)
            + "; no units are given" * (not any(self.units.values()))
            + "."
            + unused
        )


@dataclass(frozen=True)
class ResultFile:
    """Columns by quantity, sorted by position and without repeats.

    Coordinates that are evenly spaced, to their digits, are made exactly so.
    """

    columns: dict[str, Column]
    reading: Reading

    def __len__(self) -> int:
        return len(self.columns["x"].values)


def _spans(values: Array, length: float) -> bool:
    return bool(abs(np.nanmin(values)) + abs(np.nanmax(values) - length) < 2e-3 * length)


def _by_position(table: Table, wanted: Sequence[Quantity], length: float) -> dict[str, int]:
    """Without a header: perhaps node numbers, then the quantities in their order."""
    places = [i for i in range(len(table.cells)) if table.is_numeric(i)]
    values = {i: np.nan_to_num(table.column(i).values, posinf=0, neginf=0) for i in places[:12]}
    if len(places) > 1:
        first, second = values[places[0]], values[places[1]]
        counts = (first == first.round()).all() and len(np.unique(first)) == len(first)
        if counts and (
            _spans(second, length)
            or (len(first) > 2 and not _spans(first, length) and first.max() < 2 * len(first))
        ):
            places = places[1:]
    found = dict(zip((q.key for q in wanted), places, strict=False))
    uncertainty = ""
    if len(places) > max(len(wanted), 3 * (len(wanted) == 2)):
        uncertainty = f"there are {len(places)} of them"
    elif len(places) == 3 and sum(q.required for q in wanted) == 2 and len(table.lines) > 8:
        order = np.unique(values[places[0]], return_index=True)[1]
        x, w, third = (values[i][order] for i in places)
        chords, means = np.diff(w) / np.diff(x), (third[1:] + third[:-1]) / 2
        is_slope = abs(chords @ means) >= 0.9 * np.linalg.norm(chords) * np.linalg.norm(means)
        finite = all(np.isfinite(table.column(i).values).all() for i in places)
        if finite and (
            not is_slope or (np.ptp(w) == 0 < np.ptp(third) and table.column(places[1]).digits)
        ):
            uncertainty = "the last is not the slope of the one before"
    if uncertainty:
        raise InputError(
            f"{table.place(0)}: the columns have no names, and {uncertainty}: add a header line, or "
            f"choose them as in {flag(table, found)}"
        )
    return found


def _choose(
    table: Table, wanted: Sequence[Quantity], chosen: ColumnChoice, length: float
) -> dict[str, int]:
    found = by_choice(table, wanted, chosen)
    if not any(table.headers):
        found = found or _by_position(table, wanted, length)
    else:
        found = by_name(table, wanted, found)
        rest = [i for i in range(len(table.cells)) if i not in found.values()]
        missing = [q.key for q in wanted if q.required and q.key not in found]
        # A table of x and y alone is a graph, whose y is no coordinate.
        is_graph = [table.label(i).lower() for i in rest] == ["y"] and len(missing) == 1
        if is_graph and "x" in found and np.ptp(table.column(rest[0]).values) != 0:
            found[missing[0]] = rest[0]
    require_all(table, wanted, found)
    return {q.key: found[q.key] for q in wanted if q.key in found}


def _in_units(
    columns: dict[str, Column],
    names: Mapping[str, Name],
    wanted: Sequence[Quantity],
    length: float,
    reading: Reading,
) -> dict[str, Column]:
    """Lengths in the unit of x, and angles in radians."""
    kinds, x = {q.key: q.kind for q in wanted}, columns["x"].values
    base = LENGTHS.get(names["x"].unit)
    if base and not _spans(x, length) and _spans(x * base, length):
        base = 1.0
        reading.notes.append(
            "x spans the case's length only in metres, so lengths were converted to metres."
        )
    converted = {}
    for key, column in columns.items():
        unit, factor = names[key].unit, 1.0
        known = {"angle": ANGLES, "other": ANGLES | LENGTHS}.get(kinds[key], LENGTHS)
        if unit and unit not in known:
            raise InputError(
                f"{reading.file}: the unit of {reading.columns[key]!r} is not known as one of "
                f"{key}: use one of {', '.join(list(known)[:10])}, or none"
            )
        if unit in LENGTHS:
            if not base and length < 50 and LENGTHS[unit] != 1:
                reading.notes.append(
                    f"x has no unit, and was taken to be in metres beside {key} in {unit}."
                )
            factor = LENGTHS[unit] / (base or (1.0 if length < 50 else LENGTHS[unit]))
        elif unit:
            factor = ANGLES[unit]
        if (
            "r.y" in names[key].forms
            and key in ("slope", "theta")
            and "u.z" in names.get("w", names[key]).forms
        ):
            factor = -factor
            reading.notes.append(f"A rotation about y is minus the {key} of a deflection along z.")
        converted[key] = column.times(factor)
    return converted


def _sorted(
    table: Table, columns: dict[str, Column], lengths: Sequence[float]
) -> dict[str, Column]:
    axes = "xy"[: len(lengths)]
    keys = [
        np.round(columns[a].values / size * 1e13) for a, size in zip(axes, lengths, strict=True)
    ]
    order = np.lexsort(keys[::-1])
    repeat = np.all([np.diff(key[order]) == 0 for key in keys], axis=0)
    for name, column in columns.items():
        values = column.values[order]
        allowed = 2 * column.uncertainty[order][1:] + 1e-11 * np.abs(values).max()
        if (clash := np.flatnonzero(repeat & (np.abs(np.diff(values)) > allowed))).size:
            one, two = order[clash[0] : clash[0] + 2]
            where = ", ".join(f"{a} = {columns[a].values[one]:g}" for a in axes)
            raise InputError(
                f"{table.place(two)}: {where} is on {table.row} {table.lines[one]} too, with "
                f"another {name}: give one mesh and one step a file, and coordinates with enough "
                "digits"
            )
    found = {name: column[order[np.append(True, ~repeat)]] for name, column in columns.items()}
    return found | {
        a: _on_the_structure(table.path, a, found[a], size)
        for a, size in zip(axes, lengths, strict=True)
    }


def _on_the_structure(path: Path, axis: str, x: Column, length: float) -> Column:
    _, first, index = np.unique(np.round(x.values / length * 1e13), True, True)
    nodes, count = x.values[first], len(first) - 1
    slack = np.minimum(1.01 * x.uncertainty[first], 0.05 * length / max(count, 1)) + 1e-10 * length
    if (
        count < 1
        or abs(nodes[0]) > slack[0]
        or abs(nodes[-1] - length) > min(slack[-1], 1e-3 * length)
    ):
        raise InputError(
            f"{path}: the mesh runs from {nodes[0]:.9g} to {nodes[-1]:.9g}, but the case's length "
            f"is {length:.9g}: check the units of {axis} and model.length, and include both ends"
        )
    even = np.linspace(0, length, count + 1)
    if (np.abs(nodes - even) <= slack).all():
        return Column(even[index], np.zeros(len(index)), 17)
    nodes[[0, -1]] = 0, length
    return Column(nodes[index], x.uncertainty, x.digits)


def reading_of(table: Table, found: Mapping[str, int]) -> tuple[Reading, dict[str, Name]]:
    """What was chosen, and what the header of each quantity says."""
    every = read_names(table.headers or [""] * len(table.cells))
    names = {key: every[index] for key, index in found.items()}
    unused = [i for i in range(len(every)) if i not in found.values() and table.is_numeric(i)]
    reading = Reading(
        str(table.path),
        {key: table.label(index) for key, index in found.items()},
        {key: name.unit for key, name in names.items()},
        [table.label(i) for i in unused],
    )
    return reading, names


def require_finite(
    table: Table,
    found: Mapping[str, int],
    columns: Mapping[str, Column],
    reading: Reading,
    rows: Array | bool = True,
) -> None:
    """Raise `NotFinite` for the first such value in the marked rows."""
    for key, column in columns.items():
        if (bad := np.flatnonzero(rows & ~(np.abs(column.values) < 1e100))).size:
            cell = table.cells[found[key]][bad[0]]
            error = NotFinite(
                f"{table.place(bad[0])}: {key} is {str(cell)[:40]}, which is "
                "not a finite number of a sensible size."
            )
            error.reading = reading
            raise error


def read_results(
    path: Path,
    lengths: Sequence[float],
    unknowns: Sequence[Quantity],
    chosen: ColumnChoice | None = None,
) -> ResultFile:
    """The coordinates and the `unknowns`, on a structure with sides of these `lengths`."""
    wanted = [*coordinates(len(lengths)), *unknowns]
    table = read_table(path, wanted, min(len(wanted), 2), chosen or {})
    if len(table.lines) < 2:
        raise InputError(f"{table.place(0)}: fewer than two rows of numbers: write one row a node")
    found = _choose(table, wanted, chosen or {}, lengths[0])
    reading, names = reading_of(table, found)
    columns = {key: table.column(index) for key, index in found.items()}
    require_finite(table, found, columns, reading)
    columns = _in_units(columns, names, wanted, lengths[0], reading)
    return ResultFile(_sorted(table, columns, lengths), reading)


def read_nodes(path: Path, length: float) -> Array:
    """The nodes in a file's column x, or in its only column."""
    try:
        return read_results(path, [length], [], {}).columns["x"].values
    except NotFinite as error:
        raise InputError(f"{error} Give the nodes as numbers") from None
