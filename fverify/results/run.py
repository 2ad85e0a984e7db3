"""A run: what a solver gave on one mesh."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fverify.results.points import Points
from fverify.results.table import Array, Column

Derivative = tuple[int, ...]
"""An order along each axis of space."""

Function = Mapping[str, Any]
"""Each field's Legendre series.

On a line that is a sequence by derivative, with one row an element. On a plate it is one matrix,
whose rows run along x, term by term within each element.
"""

_FULL_DIGITS = 15
"""A coordinate with so many digits was not rounded by its format."""
LARGEST = 1e100
"""A value beyond this has overflowed in all but name, and its square would."""


def load_key(name: str) -> str:
    return f"load_{name}"


@dataclass(frozen=True)
class Reading:
    """Which column of a file was read as what, in which unit, and which numbers were not used."""

    file: str
    columns: dict[str, str]
    units: dict[str, str]
    unused: list[str]
    notes: list[str] = field(default_factory=list)

    def _of(self, key: str) -> str:
        label = self.columns[key]
        column = f"column {label}" if label.isdecimal() else repr(label)
        return f"{key} from {column}" + (f" in {self.units[key]}" if self.units.get(key) else "")

    def __str__(self) -> str:
        units = "" if any(self.units.values()) else "; no units are given"
        unused = f" Not used: {', '.join(self.unused[:20])}." if self.unused else ""
        return f"{', '.join(map(self._of, self.columns))}{units}.{unused}"


class NotFinite(ArithmeticError):
    """A solver gave NaN or infinity. `reading` says from which columns, if they came from a file."""

    reading: Reading | None = None


@dataclass(frozen=True, eq=False)
class NodalValues:
    """One field at some `points`: its `columns` by derivative.

    Unless it `has_inner_nodes`, the points are known to be the ends of the elements alone.
    `rates` holds its derivatives in time by their order, if the solver gave any.
    """

    points: Points
    columns: Mapping[Derivative, Column]
    has_inner_nodes: bool = True
    rates: Mapping[int, Column] = field(default_factory=dict)

    @property
    def column(self) -> Column:
        """Of the field itself."""
        return self.columns[(0,) * self.points.domain.dimension]

    @property
    def digits(self) -> int:
        """The fewest significant digits of a column, or of a coordinate that was rounded."""
        return min(column.digits for column in (*self.columns.values(), *self.points.columns))

    @property
    def is_single(self) -> bool:
        return any(column.single for column in self.columns.values())

    def __getitem__(self, rows: Array) -> "NodalValues":
        columns = {n: column[rows] for n, column in self.columns.items()}
        rates = {n: column[rows] for n, column in self.rates.items()}
        return replace(self, points=self.points[rows], columns=columns, rates=rates)


@dataclass(frozen=True)
class Approximation:
    """A finite element function on the `nodes` of each axis, which are measured from the domain's lower corner.

    `rounding` is a typical rounding of the data, and `slack` bounds that of each field. `digits` is
    how many significant digits the data has, and it is `single` if it came in single precision.
    """

    nodes: tuple[Array, ...]
    function: Function
    rounding: Function | None = None
    slack: Mapping[str, float] = field(default_factory=dict)
    digits: int = 16
    single: bool = False


@dataclass(frozen=True, eq=False)
class Run:
    """A solver's values of the `fields` in the domain, or its whole `solution`.

    Attributes
    ----------
    source
        What messages call it.
    outside
        How many points were left out, as they lie beyond the domain.
    count
        The elements that the solver was asked for, if fverify ran it.
    had_reactions
        Whether its load held the supports' reactions. That is `None` for ffem, which holds its
        supports by construction.
    is_galerkin
        Whether it is ffem's solution of the case as it stands, with exact integration.
    is_of_loads
        Whether its values are the operator's output, and not a solution.
    jump
        The largest difference between two traces at one point, as a share of their field's largest value.
    """

    source: str
    fields: Mapping[str, NodalValues] = field(default_factory=dict)
    solution: Approximation | None = None
    reading: Reading | None = None
    outside: int = 0
    count: int | None = None
    had_reactions: bool | None = None
    is_galerkin: bool = False
    is_of_loads: bool = False
    jump: float = 0.0

    def label(self, name: str) -> str:
        """What its values of a field are called."""
        return load_key(name) if self.is_of_loads else name

    @property
    def points(self) -> Points:
        """Those of the first field."""
        return next(iter(self.fields.values())).points

    @property
    def times(self) -> Array:
        return self.points.times if self.fields else np.zeros(1)

    @property
    def has_rounded_points(self) -> bool:
        return any(
            c.uncertainty.any() and c.digits < _FULL_DIGITS
            for f in self.fields.values()
            for c in f.points.columns
        )

    def at_exact_points(self) -> "Run":
        """The same, with its coordinates taken as they were written."""
        if not any(c.uncertainty.any() for f in self.fields.values() for c in f.points.columns):
            return self
        points = Points(self.points.domain, [Column.exact(at) for at in self.points.at])
        return replace(
            self, fields={name: replace(f, points=points) for name, f in self.fields.items()}
        )

    def at_last_time(self) -> "Run":
        fields = {name: values[values.points.is_last] for name, values in self.fields.items()}
        return replace(self, fields=fields)
