"""Columns of numbers, from text files as solvers and spreadsheets write them."""

import csv
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.results.text import read_text

MOST_ROWS = 5_000_000
_SEPARATORS = (";", "\t", ",", "|", None)
_COMMENT = re.compile(r"\s*(?:#|%|!|//|\*\*)+\s*")
_NUMBER = re.compile(
    r"([-+]?)(?=[.,]?[0-9])([0-9]*)(?:[.,]([0-9]*))?(?:[eEdDqQ]([-+]?[0-9]{1,4})|(?<=[0-9]{4})([-+][0-9]{3}))?"
)
_NOT_A_NUMBER = re.compile(
    r'(?i)[\s"]*([-+]?(nan|inf|infinity)\b|#?n/a\b|#[a-z/0]+[!?]|\*{4,}[\s,;]+[-+]?\d)'
)
_UNITS = re.compile(r"\s*(\[[^\]]*\]|\([^)]*\))")


@dataclass(frozen=True)
class Column:
    """Values, a bound on the rounding of each, and the significant digits that they were given with."""

    values: Array
    doubt: Array
    digits: int


@dataclass(frozen=True)
class Columns:
    """The columns that were found, the line number of each row, and what was assumed."""

    found: dict[str, Column]
    lines: Array
    notes: tuple[str, ...]


def _fields(line: str, separator: str | None) -> list[str]:
    if '"' in line and separator:
        cells = next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip(" \t\"'").replace("–", "-") for cell in cells]


def _numbers_in(cells: list[str]) -> int:
    return sum(1 for cell in cells if _NUMBER.fullmatch(cell))


def _separator(lines: list[str], least: int) -> str | None:
    """The separator that gives the most rows of numbers. A comma loses ties, as it may be a decimal one."""
    sample = [line for line in lines[:300] + lines[-50:] if not _COMMENT.match(line)]

    def score(separator: str | None) -> tuple[int, int]:
        rows = [_fields(line, separator) for line in sample]
        counts = [(_numbers_in(row), sum(map(bool, row))) for row in rows]
        return sum(n >= least for n, _ in counts), -sum(
            filled - n for n, filled in counts if n >= least
        )

    return max(_SEPARATORS, key=score)


def _words(line: str, separator: str | None) -> list[str]:
    """The names in a header. It may be a comment, and use another separator than the data."""
    line = _UNITS.sub("", _COMMENT.sub("", line, count=1) if _COMMENT.match(line) else line)
    line = re.sub(r"(?i)^\s*(variables|columns)\s*[=:]", "", line)
    own = (
        separator
        if separator and separator in line
        else next((s for s in _SEPARATORS if s and s in line), None)
    )
    cells = _fields(
        line.replace("'", "prime").replace("′", "prime")
        if re.search(r"\w['′](?!\w)", line) and not re.search(r"(^|\W)'\w", line)
        else line,
        own,
    )
    return [re.sub(r"[\W_]+", "", cell.lower()) for cell in cells if cell or own == separator]


def _heading(
    line: str, separator: str | None, names: Mapping[str, Sequence[str]]
) -> dict[str, list[int]]:
    """The columns that a line names."""
    words, found = _words(line, separator), {}
    for key, spellings in names.items():
        if spelling := next((s for s in spellings if s in words), None):
            found[key] = [i for i, word in enumerate(words) if word == spelling]
    return found


def _layout(
    path: Path,
    lines: list[str],
    separator: str | None,
    names: Mapping[str, Sequence[str]],
    needed: int,
    bare: Sequence[str],
) -> tuple[int, dict[str, int], list[str]]:
    """The first line of data, the place of each column, and what had to be assumed."""
    first, heading = None, None
    for index, line in enumerate(lines[:2000]):
        cells = _fields(line, separator)
        count = 0 if _COMMENT.match(line) else _numbers_in(cells)
        if (
            count >= needed
            and 2 * count >= sum(map(bool, cells)) - 2 * bool(heading)
            and (heading or count == sum(map(bool, cells)))
        ):
            first = index if first is None else first
            if heading or index > first + 3:
                break
        elif not count and len(found := _heading(line, separator, names)) >= needed:
            first, heading = None, (index, found)
    if heading:
        words = len(_words(lines[heading[0]], separator))
        cells = (
            []
            if first is None
            else _fields(lines[first].partition("#")[0].partition(" !")[0].rstrip(", "), separator)
        )
        if (
            cells
            and separator in (None, ",")
            and (len(cells) > words or (separator is None and len(cells) < words))
        ):
            raise InputError(
                f"{path}, line {(first or 0) + 1}: it has {len(cells)} columns and the header "
                f"names {words}: "
                "name each column with one word, and use points in decimals if commas separate the "
                "columns"
            )
        if twice := [key for key, places in heading[1].items() if len(places) > 1]:
            raise InputError(
                f"{path}, line {heading[0] + 1}: two columns could be {twice[0]}: rename one"
            )
        return heading[0] + 1, {key: places[0] for key, places in heading[1].items()}, []
    wanted = ", ".join(bare or names)
    if first is None:
        raise InputError(
            f"{path}, line 1: no rows of numbers were found: write the columns {wanted}"
        )
    places = [i for i, cell in enumerate(_fields(lines[first], separator)) if cell]
    if len(places) > len(bare):
        raise InputError(
            f"{path}, line {first + 1}: {len(places)} columns have no known names: add a header "
            f"line with {wanted}"
        )
    above = next((line for line in reversed(lines[:first]) if line.strip()), "")
    named = len([cell for cell in _fields(above, separator) if cell]) == len(places) > 1
    note = f"{path}: the names in {above.strip()[:60]!r} are not known, so the columns were taken as {wanted}."
    return first, dict(zip(bare, places, strict=False)), [note] * named


def _rows(
    path: Path, lines: list[str], first: int, separator: str | None, places: dict[str, int]
) -> Iterator[tuple[int, list[str]]]:
    """The wanted cells of each row of data. Lines without numbers are remarks, rules or units."""
    width, stray, wanted = None, None, list(places.values())
    for number, line in enumerate(lines[first:], first + 1):
        broken = _NOT_A_NUMBER.match(line)
        if _COMMENT.match(line) and not broken:
            continue
        cells = _fields(line if broken else line.partition("#")[0].partition(" !")[0], separator)
        while cells and not cells[-1]:
            cells.pop()
        picked = [cells[i] if i < len(cells) else "" for i in wanted]
        good = [bool(_NUMBER.fullmatch(cell)) for cell in picked]
        if all(good):
            if stray:
                raise stray
            # Without a separator that marks empty cells, a short or long row shifts the columns.
            if (
                width not in (None, len(cells))
                and separator in (None, ",")
                and _numbers_in(cells) == len(cells)
            ):
                raise InputError(
                    f"{path}, line {number}: it has {len(cells)} columns and earlier rows have "
                    f"{width}: "
                    "fill every column, and use points in decimals if commas separate them"
                )
            width, stray = len(cells), None
            yield number, picked
        elif any(good) or broken:
            key, cell = next(
                (key, cell)
                for key, cell, fine in zip(places, picked, good, strict=True)
                if not fine
            )
            stray = InputError(
                f"{path}, line {number}: {key} is {cell[:40]!r}, which is not a finite number: "
                "write a plain number, without units or thousands separators"
            )
            # Only a last row that begins with a word, such as "Total", is let through.
            if broken or not picked[0].replace(" ", "").rstrip(":").isalpha():
                raise stray


def _column(path: Path, cells: Sequence[str], lines: Array) -> Column:
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        matches = (_NUMBER.fullmatch(cell) for cell in cells)
        values = np.array(
            [float(f"{m[1]}{m[2] or 0}.{m[3] or 0}e{m[4] or m[5] or 0}") for m in matches if m]
        )
    if not (np.abs(values) < 1e100).all():
        raise InputError(
            f"{path}, line {lines[np.argmax(np.abs(values))]}: a number is beyond 1e100: check the "
            "solver"
        )
    digits, last = 0, math.inf
    for cell in cells[:: len(cells) // 2000 + 1]:
        match = _NUMBER.fullmatch(cell)
        if match and (figures := (match[2] + (match[3] or "")).lstrip("0")):
            digits, last = (
                max(digits, len(figures)),
                min(last, int(match[4] or match[5] or 0) - len(match[3] or "")),
            )
    if not digits:
        return Column(values, np.zeros(len(values)), 17)
    if (
        digits > 9
        and len(values) > 8
        and np.abs(values).max() < 1e38
        and (values == values.astype(np.float32)).all()
    ):
        return Column(values, 6e-8 * np.abs(values), 7)
    leading = np.floor(np.log10(np.maximum(np.abs(values), 1e-300)))
    doubt = 0.5 * 10.0 ** np.maximum(leading - digits + 1, last)
    return Column(values, np.maximum(doubt, 4e-16 * np.abs(values).max()), digits)


def read_columns(
    path: Path, names: Mapping[str, Sequence[str]], needed: int, bare: Sequence[str]
) -> Columns:
    """The columns with the given spellings, of which a header must name at least `needed`.

    A file without a header holds the columns `bare`, in that order.
    """
    lines = read_text(path, 200 * MOST_ROWS).split("\n")
    if len(lines) > MOST_ROWS + 100:
        raise InputError(f"{path}: it has more than {MOST_ROWS} rows: use a coarser mesh")
    separator = _separator(lines, needed)
    first, places, notes = _layout(path, lines, separator, names, needed, bare)
    rows = list(_rows(path, lines, first, separator, places))
    if len(rows) < 2:
        raise InputError(
            f"{path}, line {first + 1}: fewer than two rows of numbers follow: write one row a line"
        )
    numbers = np.array([number for number, _ in rows])
    commas, dots = (
        next((number for number, row in rows if mark in "".join(row)), None) for mark in ",."
    )
    if commas and dots:
        raise InputError(
            f"{path}, line {max(commas, dots)}: numbers hold both commas and points: use one "
            "decimal mark, and no grouping"
        )
    found = {
        key: _column(path, [row[i] for _, row in rows], numbers) for i, key in enumerate(places)
    }
    return Columns(found, numbers, tuple(notes))
