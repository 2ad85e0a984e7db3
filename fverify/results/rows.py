"""From rows of cells to a table: the header, the data, and what is neither."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.names import unit_of
from fverify.results.sought import Sought
from fverify.results.table import MOST_ROWS, STARS, Table, is_number, lies_in_rows, number_in

_SUMMARY = re.compile(r"(?i)(min(imum)?|max(imum)?|total|sum|mean|average|at node|value|node)\b")
_RULE = re.compile(r"[-=_+|:~ ]*|.*\bpage\b.*|\*+ *[a-z].*\*", re.IGNORECASE)
_MOST_PLAIN_COLUMNS = 7
"""Of a node's number, its coordinates and its fields. A wider line of rising numbers is no such row."""
_PLAIN = re.compile(r"[-+.0-9eE]*[0-9]\.?")


@dataclass(frozen=True)
class Rows:
    """Each line's cells; none for a comment. `readings` gives the ways to split a line as a header."""

    path: Path
    cells: list[list[str]]
    readings: Callable[[int], list[list[str]]]
    marks_gaps: bool = True
    """Whether an empty cell shows, so that a short row cannot shift the columns."""


def _is_data(cells: list[str], least: int) -> bool:
    filled = [cell for cell in cells[:200] if cell and cells[0][:1] != "@"]  # Abaqus writes @Loc 1
    numbers = [cell for cell in filled if is_number(cell)]
    return (
        len(numbers) >= least
        and 2 * len(numbers) >= len(filled)
        and not all(map(STARS.fullmatch, numbers))
    )


def _is_like(cells: list[str], row: list[str]) -> bool:
    """Whether a line has the width of a row and some number, and so may be a damaged row."""
    return (
        len(cells) == len(row)
        and any(map(_PLAIN.fullmatch, cells))
        and not any(map(unit_of, cells))
        and not _SUMMARY.match(cells[0])
    )


def _start(rows: Rows, sought: Sought) -> tuple[int, int | None]:
    """The first row of data, and the line above it that names the most columns."""
    first = None
    header = None
    best = 0
    for index, cells in enumerate(rows.cells[:2000]):
        if _is_data(cells, sought.least):
            under = header is not None and _is_like(cells, rows.cells[header])
            if first is None and (
                best >= sought.least or under or all(is_number(c) or not c for c in cells[1:50])
            ):
                first = index
            if first is not None and (best >= sought.least or index > first + 3):
                break
        else:
            known = max(map(sought.knows, rows.readings(index)), default=0)
            if known >= sought.least or (first is None and known >= max(best, 1)):
                first = None
                header = index
                best = known
    if first is None:
        raise InputError(
            f"{rows.path}, line 1: no rows of numbers were found: write one row a node"
        )
    return first, header


def _headers(rows: Rows, first: int, line: int | None, width: int, sought: Sought) -> list[str]:
    """A line that has a word for each column is a header, whether or not we know the words."""
    above = [
        i for i in range(max(first - 50, 0), first) if not _RULE.fullmatch("".join(rows.cells[i]))
    ]
    for index in [line] * (line is not None) + above[-1:]:
        options = sorted(rows.readings(index or 0), key=sought.knows, reverse=True)
        fitting = [cells for cells in options if len(cells) == width]
        if (
            rows.cells[first][0] in ("0", "1")
            and rows.cells[first + 1 :]
            and rows.cells[first + 1][:1] in (["1"], ["2"])
        ):
            fitting += [["", *cells] for cells in options if len(cells) == width - 1]
        if rows.marks_gaps:
            # Columns at the end may have a name and no entries.
            fitting += [
                cells for cells in options[:1] if len(cells) > width and sought.knows(cells)
            ]
            fitting += [
                cells + [""] * (width - len(cells))
                for cells in options
                if sought.knows(cells) >= sought.least
            ]
        if fitting and (index == line or not any(map(is_number, fitting[0]))):
            for below in range((index or 0) + 1, first):
                for units in rows.readings(below):
                    if len(units) == len(fitting[0]) and any(map(unit_of, units)):
                        return [
                            f"{n} [{u.strip('[]()')}]" if u else n
                            for n, u in zip(fitting[0], units, strict=True)
                        ]
            return fitting[0]
        if index == line and sought.knows(options[0]) >= max(sought.least, 2):
            raise InputError(
                f"{rows.path}, line {first + 1}: it has {width} columns and the header names "
                f"{len(options[0])}: give each column one name, and use points in decimals if "
                "commas separate the columns"
            )
    return []


def _body(rows: Rows, first: int, header: int | None, least: int) -> list[int]:
    """The rows of data. A line among them is skipped only if it is sure to hold none."""
    cells, labelled = rows.cells, not is_number(next(filter(None, rows.cells[first])))

    def outline(index: int) -> str:
        return re.sub(r"[\d\s]", "", "".join(cells[index]))

    def is_row(row: list[str]) -> bool:
        if row and (_PLAIN.fullmatch(row[0]) and len(row) >= least):
            return True
        lead = next(filter(None, row), "")
        return _is_data(row, least) and (is_number(lead) or (labelled and not _SUMMARY.match(lead)))

    last = next(i for i in range(len(cells) - 1, first - 1, -1) if is_row(cells[i]) or i == first)
    preamble = {outline(index) for index in range(first) if not _is_data(cells[index], least)}
    edges = [first - 1] * (header == first - 2) + [last + 1] * (last + 1 < len(cells))
    damaged = [
        index
        for index in edges
        if _is_like(cells[index], cells[first]) and (rows.marks_gaps or is_number(cells[index][0]))
    ]
    return [
        index
        for index in range(min([first, *damaged]), max([last, *damaged]) + 1)
        if is_row(cells[index])
        or index in damaged
        or not (
            _RULE.fullmatch(" ".join(cells[index])[:500])
            or (outline(index) in preamble and outline(index).strip("*"))
        )
    ]


def _is_default_header(cells: list[str], below: list[list[str]]) -> bool:
    """pandas numbers its columns 0, 1, 2, after an empty cell if it writes its index."""
    numbers = cells[1:] if not cells[0] else cells
    if numbers != list(map(str, range(len(numbers)))) or len(numbers) < 2 or not below:
        return False
    ends = [re.fullmatch(r"-?0?[.,]?0*([eE].*)?", row[0]) for row in (below[0], below[-1])]
    return not cells[0] or len(below[0]) > len(cells) or any(ends)


def _pivot_header(cells: list[str], below: list[list[str]], sought: Sought) -> list[str]:
    """A corner, and then the rising values of a coordinate. Nothing for any other line.

    The corner names the other coordinate, or is empty, NaN or, as gnuplot has it, the count of the values.
    """
    values = [number_in(cell) for cell in cells[1:]]
    if len(sought.coordinates) < 2 or len(values) < 2 or None in values or not below:
        return []
    corner = re.split(r"[\\/]", cells[0])[0]
    number = number_in(corner)
    is_filler = (
        number is not None
        and len(values) > _MOST_PLAIN_COLUMNS
        and (np.isnan(number) or number == len(values))
    )
    is_corner = is_filler or not corner or sought.knows([corner])
    is_rising = (np.diff(np.array(values)) > 0).all()
    if not (is_corner and is_rising and all(is_number(row[0]) for row in below)):
        return []
    return ["" if is_filler else corner, *map(repr, values)]


def from_rows(rows: Rows, sought: Sought) -> Table:
    """The table that the rows hold."""
    path = rows.path
    cells = rows.cells
    if len(cells) > MOST_ROWS + 100:
        raise InputError(f"{path}: it has more than {MOST_ROWS} rows: use a coarser mesh")
    named = [
        i
        for i, row in enumerate(cells[:50])
        if len(row) > 2 and not is_number(row[0]) and row[0] and all(map(is_number, row[1:20]))
    ]
    if len(named) > 1 and sought.knows([cells[i][0] for i in named]) >= max(sought.least, 2):
        return _sideways(rows, named, labels=1)
    first, line = _start(rows, sought)
    body = _body(rows, first, line, sought.least)
    below = [cells[i] for i in body[1:2] + body[1:][-1:]]
    headers: list[str] = []
    if _is_default_header(cells[first], below):
        body = body[1:]
        if len(cells[body[0]]) > len(body) + 4:
            return _sideways(rows, body, labels=int(not cells[first][0]))
    elif headers := _pivot_header(cells[first], below, sought):
        body = body[1:]
    width = Counter(len(cells[i]) for i in body[:200]).most_common(1)[0][0]
    headers = headers or _headers(rows, first, line, width, sought)
    if not headers and len(body) > 1 and lies_in_rows(len(body), cells[body[0]]):
        return _sideways(rows, body, labels=0)
    width = max(width, len(headers))
    for index in body:
        if len(row := cells[index]) != width:
            if (
                not rows.marks_gaps
                and all(map(is_number, row[: width + 1]))
                and not any("**" in c for c in row)
            ):
                raise InputError(
                    f"{path}, line {index + 1}: it has {len(row)} columns and other rows have "
                    f"{width}: fill every column, and use points in decimals if commas separate "
                    "them"
                )
            stars = next((cell for cell in row if "**" in cell), "")
            cells[index] = [stars] * width if stars else (row + [""] * width)[:width]
    columns = [[cells[i][k] for i in body] for k in range(width)]
    return Table(path, headers, columns, np.array(body) + 1)


def _sideways(rows: Rows, lines: list[int], labels: int) -> Table:
    """One quantity a row, perhaps after its name."""
    found = [rows.cells[i] for i in lines]
    if len({len(row) for row in found}) > 1:
        raise InputError(
            f"{rows.path}, line {lines[-1] + 1}: the rows differ in length: give each quantity one "
            "value for each node"
        )
    headers = [row[0].rstrip(":= ") for row in found if labels and not is_number(row[0])]
    return Table(
        rows.path,
        headers,
        [row[labels:] for row in found],
        np.arange(1, len(found[0]) + 1 - labels),
        "entry",
    )
