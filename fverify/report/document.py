"""What a result has to show, apart from where it is shown."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

Cell = str | float | int | None


@dataclass(frozen=True)
class Grid:
    """A table. `formats` are format specifications for the numbers of each column."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    formats: Sequence[str] = ()
    listing: bool = False
    """Whether the last column is so long that a terminal should give it lines of its own."""

    def cells(self) -> list[list[str]]:
        """Every cell as text."""
        formats = [*self.formats, *[""] * len(self.columns)]
        return [
            [_text(cell, spec) for cell, spec in zip(row, formats, strict=False)]
            for row in self.rows
        ]

    def is_numeric(self, column: int) -> bool:
        """Whether a column is set flush right."""
        return column < len(self.formats) and bool(self.formats[column])


class Vouched(float):
    """A number that is shown only to the digits that its `error` leaves, and stored in full.

    With no such digit it is shown as 0 if the error is small beside `scale`, and otherwise as ``?``.
    """

    text: str

    def __new__(cls, value: float, error: float, scale: float = 0.0) -> "Vouched":
        number = super().__new__(cls, value)
        error = max(error, 1e-11 * abs(value), 1e-300)
        digits = (
            math.floor(math.log10(abs(value))) + 1 - math.ceil(math.log10(2 * error))
            if abs(value) > error
            else 0
        )
        number.text = (
            format(value, f"#.{digits}g").replace(".e", "e").rstrip(".")
            if digits > 0
            else "0"
            if error <= 1e-3 * scale or not value
            else "?"
        )
        return number


def _text(cell: Cell, spec: str) -> str:
    if isinstance(cell, Vouched):
        return cell.text
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    return cell if isinstance(cell, str) else format(cell, spec or ".6g")


@dataclass(frozen=True)
class Curve:
    """One series of a plot, in a Matplotlib line `style`. Curves with one `colour` belong together."""

    label: str
    x: Any
    y: Any
    style: str = "-"
    colour: int | None = None


@dataclass(frozen=True)
class Plot:
    """A figure. `zones` are shaded ranges of x, and `arrows` are labelled forces (x, value)."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log: str = ""
    zones: Sequence[tuple[float, float]] = ()
    arrows: Sequence[tuple[float, float]] = ()
    y_range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Map:
    """Contours of `values` at any points (`x`, `y`) of a rectangle."""

    title: str
    x: Any
    y: Any
    values: Any
    labels: tuple[str, ...] = ("x", "y")


@dataclass(frozen=True)
class Entries:
    """A matrix, with a colour for each entry."""

    title: str
    values: Any


@dataclass(frozen=True)
class Document:
    """A page. `plots` and `formulas` (a caption and LaTeX) are computed only if they are wanted."""

    title: str
    grids: Sequence[Grid]
    verdict: str = ""
    reason: str = ""
    notes: Sequence[tuple[str, str]] = ()
    plots: Callable[[], Sequence[Plot | Map | Entries]] = field(default=list)
    formulas: Callable[[], Sequence[tuple[str, str]]] = field(default=list)
    case: str = ""
