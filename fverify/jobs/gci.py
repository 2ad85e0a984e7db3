"""`gci`: Richardson extrapolation and Roache's grid convergence index, without an exact solution."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fverify.errors import InputError
from fverify.report.document import Curve, Document, Grid, Plot
from fverify.report.result import Result
from fverify.results.choice import Quantity
from fverify.results.study import read_study
from fverify.results.table import Column

_SAFETY = 1.25
_VALUE = Quantity(
    "value", [("value", "values", "f", "phi", "result", "solution", "quantity")], required=False
)
_ERROR = re.compile(r"(?i)err|^e(_?(h|l?2|l?1|inf|max))?$|^(l2|l1|h1|linf)([-_ ]?norm)?$")
_ROUND_OFF = 1e-13
_ADVICE = {
    "monotone": "The values converge monotonically.",
    "oscillating": "The values are oscillating, so no order follows from them. Add finer grids.",
    "diverging": (
        "The values are diverging: their changes do not shrink with the grid. Add finer grids, or "
        "check the model."
    ),
    "unchanged": (
        "The value does not change between two of the grids, but for round-off, so no order "
        "follows. Write more digits, or use coarser grids."
    ),
    "stalling": (
        "The errors tend to a limit that is not zero, or fall ever more slowly. Check the model."
    ),
}


@dataclass(frozen=True, repr=False)
class GridConvergence(Result):
    """The three finest grids' observed `order`, `extrapolated` value and fine-grid `gci`, a fraction.

    They are `None` unless the `behaviour` is ``"monotone"``. `h` and `values` start from the finest.
    """

    behaviour: str
    order: float | None
    extrapolated: float | None
    gci: float | None
    h: tuple[float, ...]
    values: tuple[float, ...]
    warnings: tuple[str, ...]
    columns: dict[str, str] = field(default_factory=dict)

    @property
    def verdict(self) -> str:
        """``"pass"`` for monotone convergence, and otherwise ``"inconclusive"``."""
        return "pass" if self.behaviour == "monotone" else "inconclusive"

    def to_dict(self) -> dict[str, Any]:
        plain = {
            key: list(value) if isinstance(value, tuple) else value
            for key, value in vars(self).items()
        }
        return {"verdict": self.verdict, "reason": _ADVICE[self.behaviour], **plain}

    def _document(self) -> Document:
        grids = [
            Grid(
                "Grids",
                ["h", "error" if "error" in self.columns else "value"],
                list(zip(self.h, self.values, strict=True)),
                [".6g", ".10g"],
            )
        ]
        if self.order is not None:
            row = (self.order, self.extrapolated, self.gci)
            grids.append(
                Grid(
                    "From the three finest",
                    ["order", "extrapolated", "fine-grid GCI"],
                    [row],
                    [".6f", ".8g", ".4%"],
                )
            )
        curves = [Curve("computed", self.h, self.values, "o-")]
        curves += [Curve("extrapolated", [0], [self.extrapolated], "*")] * (self.order is not None)
        return Document(
            "Grid convergence",
            grids,
            self.verdict,
            _ADVICE[self.behaviour],
            [("Read", ", ".join(f"{key} from {label!r}" for key, label in self.columns.items()))]
            * bool(self.columns)
            + [("Warning", w) for w in self.warnings],
            lambda: [Plot("Grid convergence", "h", "value", curves)],
        )


def _observed(h: list[float], values: list[float], noise: float) -> tuple[str, float | None]:
    """The p with which ``f₀ + c h^p`` passes through three values, finest first."""
    fine, coarse = values[1] - values[0], values[2] - values[1]
    if min(abs(fine), abs(coarse)) <= noise:
        return "unchanged", None
    if coarse / fine < 0:
        return "oscillating", None
    a, b = math.log(h[1] / h[0]), math.log(h[2] / h[1])

    def excess(p: float) -> float:
        return p * b + math.log(math.expm1(-p * b) / math.expm1(-p * a)) - math.log(coarse / fine)

    low, high = 1e-6, 1e4
    if excess(low) >= 0:
        return "diverging", None
    for _ in range(100):
        middle = (low + high) / 2
        low, high = (middle, high) if excess(middle) < 0 else (low, middle)
    return "monotone", high


def _read(path: Path) -> tuple[dict[str, Column], dict[str, str]]:
    """A column of values, or else the only other column, or else the only one of errors."""
    table, found = read_study(path, [_VALUE], {})
    if not any(table.headers):
        raise InputError(
            f"{path}: the columns have no names: add the header h,value or cells,value"
        )
    if "value" not in found:
        rest = [
            i for i in range(len(table.cells)) if i not in found.values() and table.is_numeric(i)
        ]
        errors = [i for i in rest if _ERROR.search(table.label(i))]
        if len(errors or rest) != 1:
            raise InputError(f"{path}: no single column holds the values: name one value, or error")
        found["error" if errors else "value"] = (errors or rest)[0]
    return {key: table.column(i) for key, i in found.items()}, {
        key: table.label(i) for key, i in found.items()
    }


def _grids(where: str, data: Any, dimension: int) -> tuple[list[float], list[float], list[str]]:
    notes = []
    if (
        not isinstance(data, Mapping)
        or not {"value", "error"} & set(data)
        or not {"h", "cells"} & set(data)
    ):
        raise InputError(f"{where}: a column is missing: give h or cells, and value or error")
    sizes, values = (
        np.asarray(data.get("h", data.get("cells")), float),
        np.asarray(data.get("value", data.get("error")), float),
    )
    if not (
        sizes.shape == values.shape
        and len(np.unique(sizes)) == len(sizes) >= 3
        and (sizes > 0).all()
        and np.isfinite(sizes + values).all()
    ):
        raise InputError(
            f"{where}: give three or more different grids, each with a positive size and a finite "
            "value"
        )
    if "h" not in data:
        sizes = sizes ** (-1 / dimension)
        notes += ["Cells are counted in one dimension. Give --dimension if that is wrong."] * (
            dimension == 1
        )
    order = np.argsort(sizes)
    return sizes[order].tolist(), values[order].tolist(), notes


def _of_errors(h: list[float], errors: list[float]) -> tuple[str, float | None, float | None]:
    """Errors have the known limit 0, so each pair of grids gives an order."""
    if min(map(abs, errors[:3])) <= _ROUND_OFF / 10:
        return "unchanged", None, None
    fine, coarse = (
        math.log(abs(errors[k + 1] / errors[k])) / math.log(h[k + 1] / h[k]) for k in (0, 1)
    )
    if fine <= 0 or coarse <= 0:
        return "diverging", None, None
    return ("stalling", None, None) if fine < max(0.7 * coarse, 0.1) else ("monotone", fine, 0.0)


def gci(data: str | PathLike[str] | Mapping[str, Any], dimension: int = 1) -> GridConvergence:
    """The observed order, extrapolated value and grid convergence index, with safety factor 1.25.

    `data` is a file or a dictionary with the columns ``h`` or ``cells``, and ``value`` or ``error``.
    The refinement ratios need not be equal.
    """
    if dimension not in (1, 2, 3):
        raise InputError(f"dimension is {dimension}: give 1, 2 or 3")
    where, labels, rounding = "the data", dict[str, str](), 0.0
    if isinstance(data, str | PathLike):
        where, (columns, labels) = str(data), _read(Path(data))
        data = {key: column.values for key, column in columns.items()}
        if "value" in columns and columns["value"].digits > 3:  # fewer digits mean round numbers
            rounding = 2.02 * float(columns["value"].doubt.max())
    h, values, notes = _grids(where, data, dimension)
    if "value" not in data:
        return GridConvergence(
            *_of_errors(h, values), None, tuple(h), tuple(values), tuple(notes), labels
        )
    noise = max(rounding, _ROUND_OFF * max(map(abs, values[:3])))
    behaviour, order = _observed(h, values, noise)
    extrapolated = index = None
    if order is not None:
        correction = (values[0] - values[1]) / math.expm1(min(order * math.log(h[1] / h[0]), 700))
        extrapolated = values[0] + correction
        index = _SAFETY * abs(correction / values[0]) if values[0] else None
        notes += ["The finest value is zero, so there is no relative index."] * (index is None)
        notes += [
            "The observed order is far from that of usual methods; treat the estimate with care."
        ] * (not 0.5 <= order <= 8)
        if (
            len(h) > 3
            and not abs((_observed(h[1:], values[1:], noise)[1] or math.inf) - order) < 0.25 * order
        ):
            notes.append(
                "The next three grids give another order, so the grids may not be in the "
                "asymptotic range."
            )
    notes += ["A refinement ratio is below 1.1, so noise may swamp the changes."] * (
        min(h[1] / h[0], h[2] / h[1]) < 1.1
    )
    return GridConvergence(
        behaviour, order, extrapolated, index, tuple(h), tuple(values), tuple(notes), labels
    )
