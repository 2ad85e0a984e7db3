"""Columns of numbers, with the rounding that their digits imply."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fverify.errors import InputError
from fverify.results.grids import flattened, without_cells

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
_PLACES = ("x", "points", "nodes", "coords", "coord", "coordinates")
STARS = re.compile(r"\*{2,}")
_SINGLE_DIGITS = range(7, 10)
"""Programs print numbers of single precision with so many digits."""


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


def _value(cell: str) -> float | None:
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


@dataclass(frozen=True)
class Table:
    """What a file holds. Each of `cells` is a column, as text or as an array.

    `headers` is empty if the file has none. `lines` numbers the rows, which are called `row`.
    """

    path: Path
    headers: Sequence[str]
    cells: Sequence[Sequence[str] | Array]
    lines: Array
    row: str = "line"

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
        step = len(self.lines) // 2000 + 1
        if isinstance(cells, np.ndarray):
            return _with_uncertainty(cells, list(map(repr, cells[::step].tolist())))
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
                np.array(cells if "_" not in text else "?", float), cells[::step]
            )
        except ValueError:
            values = list(map(_value, cells))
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
        return _with_uncertainty(np.array(values), cells[::step])


def lies_in_rows(height: int, first_row: Sequence[Any] | Array) -> bool:
    """Whether a table without names holds one quantity a row, rather than one a column."""
    if len(first_row) <= height or len(first_row) > 6:
        return len(first_row) > height
    steps = np.diff([(_value(c) or 0) if isinstance(c, str) else c for c in first_row])
    return bool((steps > 0).all() or (steps < 0).all())


def from_arrays(path: Path, arrays: Mapping[str, Any], *, are_vectors: bool = False) -> Table:
    """The longest arrays of a file as columns. A matrix gives the components NAME:0, NAME:1 and so on.

    A lone matrix is a table without names, unless all arrays `are_vectors`.
    """
    found: dict[str, Array] = {}
    for name, given in arrays.items():
        array = np.squeeze(np.asarray(given))
        if array.dtype.names:
            found |= {field: np.squeeze(array[field]) for field in array.dtype.names}
        else:
            found[name] = array
    for name, array in found.items():
        if array.dtype.kind == "c" and np.imag(array).any():
            raise InputError(f"{path}: {name or 'the array'} is complex: save real numbers")
    found = {
        name: np.real(a).astype(float)
        for name, a in found.items()
        if a.dtype.kind in "fiuc" and a.ndim and a.size
    }
    if not are_vectors and len(found) > 1:
        found = without_cells(flattened(path, found))
    found = {name: a for name, a in found.items() if a.ndim <= 2}
    if not found:
        raise InputError(f"{path}: it holds no vector or matrix of numbers: save the nodal values")
    if not are_vectors:
        found = {
            n: a.T if a.ndim > 1 and lies_in_rows(len(a), a[0]) else a for n, a in found.items()
        }
        found = {
            n: a for n, a in found.items() if a.ndim == 1 or a.shape[1] <= 20 or len(found) == 1
        }
    rows = len(next((a for n, a in found.items() if n.lower() in _PLACES), ()))
    rows = rows or max(map(len, found.values()), default=0)
    found = {name: a for name, a in found.items() if len(a) == rows}
    if not 0 < rows <= MOST_ROWS or any(a.size > 1000 * rows for a in found.values()):
        raise InputError(f"{path}: it must hold 1 to {MOST_ROWS} rows of a few columns: save those")
    columns = {
        name if a.ndim == 1 else f"{name}:{k}": column
        for name, a in found.items()
        for k, column in enumerate(np.atleast_2d(a.T))
    }
    named = len(found) > 1 and not all(re.fullmatch(r"arr_\d+", name) for name in found)
    return Table(path, list(columns) * named, list(columns.values()), np.arange(1, rows + 1), "row")
