"""Results of the exact side: numbers at points, and formulas."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from fverify.exact.precise.value import Value
from fverify.expression.doubles import Array
from fverify.expression.symbols import Expr
from fverify.report.document import Curve, Document, Grid, Plot
from fverify.report.formulas import as_cases
from fverify.report.result import Result
from fverify.views.decimals import with_decimals

PROVEN = ("Proven", "each error is bounded in ball arithmetic, that of the quadrature too.")


def _title(result: Any) -> str:
    return f"{result.name} of {result.operand}" if result.operand else result.name


def remarks(
    name: str, places: tuple[str, ...], values: tuple[Value, ...], axis: str = "x"
) -> list[str]:
    """A sentence for each point at which there is no value."""
    return [
        f"The {name} jumps at {axis} = {at}, from {value.limits[0]} to {value.limits[1]}."
        if value.limits
        else f"The {name} is {value.status} at {axis} = {at}."
        for at, value in zip(places, values, strict=True)
        if value.status != "finite"
    ]


@dataclass(frozen=True, repr=False)
class Values(Result):
    """A quantity at points. It acts as a sequence of `Value`, and converts to a NumPy array.

    Attributes
    ----------
    x
        The points, as decimal text.
    items
        Each value with all its digits and its error estimate.
    shape
        The shape in which the points were given.
    operand, warnings
        The expression as it was read, and readings of it that may not have been meant.
    """

    name: str
    x: tuple[str, ...]
    items: tuple[Value, ...]
    shape: tuple[int, ...]
    operand: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def values(self) -> Array:
        """The nearest doubles; NaN where there is no value."""
        return np.array([float(item) for item in self.items]).reshape(self.shape)

    @property
    def errors(self) -> tuple[Any, ...]:
        """An estimate of each absolute error, as an mpmath number."""
        return tuple(item.error for item in self.items)

    @property
    def proven(self) -> bool:
        """Whether every error is a proven bound, and no mere estimate."""
        return all(item.proven for item in self.items)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self.values, dtype)

    def __float__(self) -> float:
        return float(self.values.item())

    def __len__(self) -> int:
        return len(self.items)

    def __iter__(self) -> Iterator[Value]:
        return iter(self.items)

    def __getitem__(self, index: int) -> Value:
        return self.items[index]

    def to_dict(self) -> dict[str, Any]:
        return {
            "operator": self.name,
            "operand": self.operand,
            "warnings": list(self.warnings),
            "x": list(self.x),
            "values": [item.text for item in self.items],
            "errors": [item.error_text for item in self.items],
            "proven": self.proven,
            "status": [item.status for item in self.items],
            "notes": remarks("result", self.x, self.items),
        }

    def _plot(self) -> Plot:
        return Plot(
            self.name, "x", "", [Curve("", [float(at) for at in self.x], self.values.ravel(), ".-")]
        )

    def _document(self) -> Document:
        rows = [
            (at, item.text, item.error_text) for at, item in zip(self.x, self.items, strict=True)
        ]
        notes = [("Note", text) for text in remarks("result", self.x, self.items)]
        notes += [PROVEN] * self.proven
        grid = Grid(self.name, ["x", "value", "error"], rows, ["s"] * 3)
        return Document(
            _title(self),
            [grid],
            notes=notes + [("Warning", w) for w in self.warnings],
            plots=lambda: [self._plot()],
        )


@dataclass(frozen=True, repr=False)
class ClosedForm(Result):
    """A formula, as the SymPy `expression`. `note` says where it holds, if not everywhere.

    In its text, a constant that is a hypergeometric function is a decimal with so many `digits`.
    """

    name: str
    expression: Expr
    note: str = ""
    operand: str = ""
    warnings: tuple[str, ...] = ()
    digits: int = 17

    @property
    def _plain(self) -> Expr:
        return with_decimals(self.expression, self.digits)

    @property
    def latex(self) -> str:
        """The formula in LaTeX."""
        return as_cases(self.expression)

    def _sympy_(self) -> Expr:
        return self.expression

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex}$"

    def _repr_html_(self) -> None:  # type: ignore[override]
        """Notebooks then fall back on LaTeX."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "operator": self.name,
            "operand": self.operand,
            "warnings": list(self.warnings),
            "expression": str(self._plain),
            "latex": self.latex,
            "notes": [self.note] * bool(self.note),
        }

    def _grid(self) -> Grid:
        plain = self._plain
        branches = plain.args if isinstance(plain, sp.Piecewise) else [(plain, None)]
        words = {None: "everywhere", sp.true: "otherwise"}
        return Grid(
            self.name,
            ["where", "formula"],
            [(words.get(c, f"if {c}"), str(f)) for f, c in branches],
            listing=True,
        )

    def _document(self) -> Document:
        return Document(
            _title(self),
            [self._grid()],
            notes=[("Note", self.note)] * bool(self.note) + [("Warning", w) for w in self.warnings],
            formulas=lambda: [(self.name, self.latex)],
        )
