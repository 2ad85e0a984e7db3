"""The verdict on another solver's frequencies or critical loads, with its evidence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fverify.expression.doubles import Array
from fverify.report.document import Document, Grid
from fverify.results.study import Eigenvalues
from fverify.verdict.findings import Finding, Verdict, deciding, verdict_of
from fverify.verdict.spectrum import SpectrumJudgement
from fverify.views.evidence import findings_grid
from fverify.views.modes import Modes


@dataclass(frozen=True, repr=False, eq=False)
class GradedModes(Modes):
    """Our converged values, and the verdict on a file's. `digits` agree on its finest mesh.

    Of a pass, `sensitivity` is the most by which all values of any one mode could be off and still pass.
    """

    verdict: Verdict
    reason: str
    diagnosis: tuple[str, ...]
    digits: int
    _given: Eigenvalues
    _relative: Array
    findings: tuple[Finding, ...] = ()
    sensitivity: float | None = None

    def to_dict(self) -> dict[str, Any]:
        given = self._given
        return {
            "verdict": self.verdict,
            "reason": self.reason,
            "diagnosis": list(self.diagnosis),
            "findings": [finding.to_dict() for finding in self.findings],
            "sensitivity": self.sensitivity,
            "digits": self.digits,
            "columns": given.reading.columns,
            "unused": given.reading.unused,
            "meshes": given.elements.tolist(),
            "relative_errors": np.where(np.isfinite(self._relative), self._relative, None).tolist(),  # type: ignore[call-overload]
            **super().to_dict(),
        }

    def _document(self) -> Document:
        given = self._given
        page = super()._document()
        rows = [
            (n, *errors)
            for n, errors in zip(given.elements.tolist(), self._relative.tolist(), strict=True)
        ]
        theirs = Grid(
            "Relative errors of the file's values",
            ["elements", *(f"mode {k}" for k in given.numbers)],
            rows,
            [".6g", *[".2e"] * len(given.numbers)],
        )
        notes = [("Diagnosis", " ".join(self.diagnosis))] * bool(self.diagnosis) + [
            ("Read", str(given.reading)),
            *page.notes,
        ]
        if self.sensitivity is not None:
            notes.insert(
                0,
                (
                    "Sensitivity",
                    f"values that are off by a further {self.sensitivity:.1e} would not pass.",
                ),
            )
        return replace(
            page,
            grids=[*page.grids, theirs, findings_grid(self.findings)],
            verdict=self.verdict,
            reason=self.reason,
            notes=notes,
        )


def graded_modes(
    found: Modes, judgement: SpectrumJudgement, diagnosis: Sequence[str]
) -> GradedModes:
    """`found` are our own modes, of which those that the file has are kept."""
    comparison = judgement.comparison
    given = comparison.given
    count = int(comparison.numbers.max())
    verdict = verdict_of(judgement.findings)
    reason = deciding(judgement.findings).detail
    if verdict == "pass":
        is_study = len(comparison.relative) > 1
        reason = (
            "Every mode converges to ours."
            if is_study
            else "Every mode agrees to its last correct digit."
        )
    notes = list(given.reading.notes)
    if skipped := count - int(given.numbers.max()):
        notes.append(f"The file's modes were counted without the {skipped} rigid ones.")
    kept = replace(
        found,
        values=found.values[:count],
        errors=found.errors[:count],
        shapes=found.shapes[:count],
        warnings=(*found.warnings, *notes),
    )
    digits = comparison.digits
    return GradedModes(
        **vars(kept),
        verdict=verdict,
        reason=f"{reason} On the finest mesh {digits} digit{'s agree' if digits != 1 else ' agrees'}.",
        diagnosis=tuple(diagnosis),
        digits=digits,
        _given=given,
        _relative=comparison.relative,
        findings=tuple(judgement.findings),
        sensitivity=judgement.sensitivity,
    )
