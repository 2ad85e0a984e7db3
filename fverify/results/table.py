"""Columns of numbers, with the rounding that their digits imply."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fverify.errors import InputError

Array = NDArray[Any]
MOST_ROWS = 5_000_000
MOST_BYTES = 200 * MOST_ROWS

NUMBER = re.compile(
    r"([-+]?)(?=[.,]?[0-9])([0-9]*)(?:[.,]([0-9]*))?"
    r"(?:(?:[eEdDqQ]|\*\^)([-+]?[0-9]{1,4})|(?<=[0-9]{4})([-+][0-9]{3}))?"
)
FRACTION = re.compile(r"([-+]?[0-9]{1,18}(?:\.[0-9]*)?) ?/ ?([1-9][0-9]{0,17}(?:\.[0-9]*)?)")
NOT_FINITE = re.compile(
    r"(?i)[-+]?(?:[qs]?nan[qs]?(?:\(\w*\))?|inf|(?:complex|directed)?infinity|∞|indeterminate"
    r"|1[.,]#[a-z]+[0-9]*(?:e[-+]?[0-9]+)?|#?n/?a|<na>|null|none|#[a-z/0]+[!?]|overflow)"
)
STARS = re.compile(r"\*{2,}")
_SINGLE_DIGITS = range(7, 10)
"""Programs print numbers of single precision with so many digits."""
_IMAGINARY_ROUND_OFF = 1e-8
"""Half the digits of a double, which leaves room for an ill-conditioned system in complex numbers."""


@dataclass(frozen=True)
class Column:
    """Values, a bound on the rounding of each, and the significant digits that they came with.

    A column of zeros with a fixed number of decimals has no significant digit.
    """

    values: Array
    uncertainty: Array
    digits: int
    single: bool = False
    """Whether the numbers may have been computed in single precision, as far as their digits show."""

    @classmethod
    def exact(cls, values: Array) -> "Column":
        return cls(values, np.zeros(len(values)), 17)

    def __getitem__(self, rows: Array) -> "Column":
        return Column(self.values[rows], self.uncertainty[rows], self.digits, self.single)

    def times(self, factor: float) -> "Column":
        return Column(
            self.values * factor, self.uncertainty * abs(factor), self.digits, self.single
        )


def is_number(cell: str) -> bool:
    """Whether a program meant a number here, even one that it failed to compute or to print."""
    return any(form.fullmatch(cell) for form in (NUMBER, NOT_FINITE, STARS, FRACTION))


def number_in(cell: str) -> float | None:
    if m := NUMBER.fullmatch(cell):
        return float(f"{m[1]}{m[2] or 0}.{m[3] or 0}e{m[4] or m[5] or 0}")
    if m := FRACTION.fullmatch(cell):
        return float(m[1]) / float(m[2])
    return math.nan if NOT_FINITE.fullmatch(cell) else None


def _with_uncertainty(values: Array, sample: Sequence[str]) -> Column:
    digits = 0
    last = math.inf
    decimals = 0
    for match in filter(None, map(NUMBER.fullmatch, sample)):
        exponent = match[4] or match[5]
        after = len(match[3] or "")
        decimals = max(decimals, 0 if exponent else after)
        if figures := (match[2] + (match[3] or "")).lstrip("0"):
            digits = max(digits, len(figures))
            last = min(last, int(exponent or 0) - after)
    if not digits:
        hidden = decimals > 1 and not values.any()
        return Column(
            values, np.full(len(values), 0.5 * 10.0**-decimals * hidden), 17 * (not hidden)
        )
    size = np.abs(np.where(np.abs(values) < 1e300, values, 0))
    leading = np.floor(np.log10(np.maximum(size, 1e-300)))
    uncertainty = np.maximum(0.5 * 10.0 ** np.maximum(leading - digits + 1, last), 4e-16 * size)
    fits = (
        size.max() < 1e38 and (np.abs(size - size.astype(np.float32)) <= 1.01 * uncertainty).all()
    )
    is_telling = (
        digits > 8 and len(np.unique(size)) > 8 and np.median(uncertainty - 1e-8 * size) < 0
    )
    if fits and is_telling:
        return Column(values, np.maximum(6e-8 * size, uncertainty), 7, single=True)
    uncertainty = np.maximum(uncertainty, 4e-16 * size.max())
    return Column(values, uncertainty, digits, single=bool(fits) and digits in _SINGLE_DIGITS)


class Parsed(Sequence[str]):
    """A column of text whose `values` are already known. `text` gives that of a row."""

    def __init__(self, values: Array, text: Callable[[int], str]) -> None:
        self.values = values
        self.text = text

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Any:
        picked = range(len(self))[rows]
        return list(map(self.text, picked)) if isinstance(picked, range) else self.text(picked)


def _sampled(cells: Sequence[str] | Array) -> Sequence[str]:
    sample = cells[:: len(cells) // 2000 + 1]
    return list(map(repr, sample.tolist())) if isinstance(sample, np.ndarray) else sample


def column_of(values: Any) -> Column:
    """Numbers whose digits are those of their shortest text."""
    return _with_uncertainty(values, _sampled(values))


class Stamps(NamedTuple):
    """The level of each row, where no column gives it.

    A ``time`` is one by the file's format, and a ``count`` numbers the levels. A ``remark``, such as
    a comment, seems to give a time and may mean something else.
    """

    values: Array
    kind: Literal["time", "remark", "count"]


@dataclass(frozen=True)
class Table:
    """What a file holds. Each of `cells` is a column, as text or as an array.

    Attributes
    ----------
    headers
        They are empty if the file has none.
    lines, row
        The number of each row, and what a row is called.
    notes
        What the user should know of how the file was read.
    guess
        If the file can be read in other ways too, the option that chooses this one.
    positions
        ``"current"`` if the format says that its points have moved with the field, and ``"relative"``
        if the field is also measured from the first level's positions.
    ends_open
        Whether the text ends within its last row, with no newline.
    """

    path: Path
    headers: Sequence[str]
    cells: Sequence[Sequence[str] | Array]
    lines: Array
    row: str = "line"
    stamps: Stamps | None = None
    notes: tuple[str, ...] = ()
    guess: str = ""
    positions: Literal["", "current", "relative"] = ""
    ends_open: bool = False

    def place(self, row: int) -> str:
        """A row, for a message."""
        return f"{self.path}, {self.row} {self.lines[row]}"

    def label(self, index: int) -> str:
        """A column as ``--columns`` takes it: its header, or else its position."""
        return (self.headers[index] if self.headers else "") or str(index + 1)

    def is_numeric(self, index: int) -> bool:
        cells = self.cells[index]
        return isinstance(cells, np.ndarray) or 2 * sum(map(is_number, cells[:20])) > len(
            cells[:20]
        )

    def column(self, index: int) -> Column:
        """The numbers of a column. Every spelling of NaN and infinity is a value that is not finite."""
        cells = self.cells[index]
        if isinstance(cells, np.ndarray):
            return column_of(cells)
        if isinstance(cells, Parsed):
            return _with_uncertainty(cells.values, _sampled(cells))
        text = "".join(cells)
        others = (c for i, c in enumerate(self.cells) if self.is_numeric(i))
        if "," in text and any("." in "".join(c) for c in others):
            row = next(i for i, cell in enumerate(cells) if "," in cell)
            raise InputError(
                f"{self.place(row)}: numbers hold both commas and points: use one decimal mark, "
                "and no grouping"
            )
        try:
            return _with_uncertainty(
                np.array(cells if "_" not in text else "?", float), _sampled(cells)
            )
        except ValueError:
            values = list(map(number_in, cells))
        if None in values:
            cell = cells[row := values.index(None)]
            advice = (
                "which is how Fortran prints a number that does not fit: widen the format"
                if "**" in cell
                else "which is no number: write a plain one, without units or thousands separators"
            )
            raise InputError(
                f"{self.place(row)}: column {self.label(index)} is {cell[:40]!r}, {advice}"
            )
        return _with_uncertainty(np.array(values), _sampled(cells))


def lies_in_rows(height: int, first_row: Sequence[Any] | Array) -> bool:
    """Whether a table without names holds one quantity a row, rather than one a column."""
    if len(first_row) <= height or len(first_row) > 6:
        return len(first_row) > height
    steps = np.diff([(number_in(c) or 0) if isinstance(c, str) else c for c in first_row])
    return bool((steps > 0).all() or (steps < 0).all())


def stacked(parts: Sequence[Sequence[str] | Array]) -> Sequence[str] | Array:
    """Columns, one below the other."""
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    return [cell for part in parts for cell in part]


def one_below_the_other(levels: Mapping[float, Table], kind: Literal["time", "count"]) -> Table:
    """The tables of several levels as one, in the columns of the last. Those that lack one are left out."""
    last = levels[max(levels)]
    whole = {
        stamp: dict(zip(table.headers, table.cells, strict=True))
        for stamp, table in sorted(levels.items())
        if set(last.headers) <= set(table.headers)
    }
    lines = [levels[stamp].lines for stamp in whole]
    return replace(
        last,
        cells=[stacked([columns[header] for columns in whole.values()]) for header in last.headers],
        lines=np.concatenate(lines),
        stamps=Stamps(np.repeat(list(whole), list(map(len, lines))), kind),
    )


def is_round_off(imaginary: Array, real: Array) -> bool:
    """Whether these imaginary parts are what a transform leaves of real numbers."""
    sizes = [np.abs(part[np.isfinite(part)]).max(initial=0) for part in (imaginary, real)]
    return bool(sizes[0] <= _IMAGINARY_ROUND_OFF * sizes[1])
