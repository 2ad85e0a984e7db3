"""What `gci` gives."""

from dataclasses import dataclass, field
from typing import Any

from fverify.report.document import Curve, Document, Grid, Plot
from fverify.report.result import Result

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
