"""What `check` gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.checks.properties import Check
from fverify.exact.fast.weight import Weight
from fverify.exact.stability import symbol
from fverify.expression.balls import to_float
from fverify.report.document import Curve, Document, Grid, Plot
from fverify.report.result import Result
from fverify.views.describe import case_formulas, remarks_on, summary
from fverify.views.users_matrix import Comparison


@dataclass(frozen=True, repr=False)
class Checks(Result):
    """Each of `checks` has a name, a residual, a tolerance, a verdict and a detail.

    `complete_degree` is the degree up to which the element holds every polynomial, and `None` for an
    equation. `matrix` compares the user's matrix with the exact one, if one was given.
    """

    checks: tuple[Check, ...]
    complete_degree: int | None
    warnings: tuple[str, ...]
    case: Case
    matrix: Comparison | None = None

    @property
    def verdict(self) -> str:
        """``"pass"`` if every check passes, and ``"fail"`` if any fails."""
        found = {check.verdict for check in self.checks}
        return next(verdict for verdict in ("fail", "inconclusive", "pass") if verdict in found)

    @property
    def reason(self) -> str:
        """What failed, if anything."""
        failed = [check for check in self.checks if check.verdict == self.verdict]
        if self.verdict == "inconclusive":
            return f"The check of {failed[0].name} is open: {failed[0].detail}."
        if self.verdict == "pass":
            return f"All {len(self.checks)} checks are within their tolerances."
        return (
            f"{len(failed)} of {len(self.checks)} checks fail: "
            f"{', '.join(c.name for c in failed)}. The first: {failed[0].detail.rstrip('.')}."
        )

    def to_dict(self) -> dict[str, Any]:
        checks = [vars(check) | {"verdict": check.verdict} for check in self.checks]
        return {
            "verdict": self.verdict,
            "reason": self.reason,
            "checks": checks,
            "complete_degree": self.complete_degree,
            "warnings": list(self.warnings),
            **({"matrix": self.matrix.to_dict()} if self.matrix else {}),
        }

    def _plots(self) -> list[Any]:
        if self.matrix:
            return [self.matrix.plot()]
        problem = parts_of(self.case).problem
        if self.complete_degree is None:
            return []
        kernel = problem.kernel
        k = np.linspace(0, 60, 301) / to_float(kernel.reach)
        values = symbol(Weight(kernel), k, to_float(kernel.length) / 2).real
        return [
            Plot(
                "Fourier symbol of the average",
                "wavenumber k",
                "symbol",
                [Curve("", k, values), Curve("", k, 0 * k, ":", 2)],
            )
        ]

    def _document(self) -> Document:
        rows = [(c.name, c.verdict, c.residual, c.tolerance, c.detail) for c in self.checks]
        grid = Grid(
            "Checks",
            ["check", "verdict", "residual", "tolerance", "what"],
            rows,
            ["", "", ".1e", ".0e", ""],
        )
        grids = [grid]
        notes = remarks_on(self.case, "", self.warnings)
        if self.matrix:
            grids.append(self.matrix.grid())
            notes = [("Distance", self.matrix.note()), *notes]
        return Document(
            summary(self.case),
            grids,
            self.verdict,
            self.reason,
            notes,
            self._plots,
            lambda: case_formulas(self.case),
            self.case.to_toml(),
        )
