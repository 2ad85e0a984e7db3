"""The verdict on another solver's frequencies or critical loads, with its evidence."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.diagnosis.slips import slips
from fverify.diagnosis.spectra import alternative_spectra
from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.report.document import Document, Grid
from fverify.results.study import Eigenvalues
from fverify.runs.adapter import ffem_for
from fverify.runs.levels import Level
from fverify.runs.spectrum import MOST_MODES, spectrum
from fverify.verdict.findings import Finding, Verdict, deciding, judge_series, verdict_of
from fverify.verdict.sensitivity import by_trial
from fverify.verdict.spectrum import digits_in_common, mode_series
from fverify.views.evidence import findings_grid
from fverify.views.modes import Modes, find_modes

_ONE_MESH_DOUBT = 3e-3
"""The error that a slip must allow for in values from a single mesh."""

_RIGID_SHARE = 0.01
"""A value below this share of the first that deforms is a rigid mode's round-off."""
_UNFIT = 1e-3
"""Our own values are no reference if they are in doubt by this share."""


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
        given, page = self._given, super()._document()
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


def graded_modes(case: Case, given: Eigenvalues, *, buckling: bool) -> GradedModes:
    parts, numbers = parts_of(case), given.numbers
    count, rigid = int(numbers.max()), parts.problem.rigid_motions()
    found = find_modes(case, min(count + rigid + 3, MOST_MODES), buckling=buckling, fixed=False)
    values, notes = found.values.real, list(given.reading.notes)
    if (
        rigid
        and len(values) > rigid
        and (np.abs(given.values[-1, numbers <= rigid]) > _RIGID_SHARE * values[rigid]).any()
    ):
        numbers, count = numbers + rigid, count + rigid
        notes.append(f"The file's modes were counted without the {rigid} rigid ones.")
    if count > len(values):
        raise InputError(
            f"{given.reading.file}: it has mode {count}, and there are only {len(values)}: remove "
            "the others"
        )
    ours = values[numbers - 1]
    scale = np.where(
        ours > 0, ours, 100 * values.max()
    )  # a rigid mode comes out as the root of round-off
    relative, noise = (
        (given.values - ours) / scale,
        (given.uncertainties + found.errors[numbers - 1]) / scale + 1e-5 * (ours == 0),
    )
    ffem, elements = (
        ffem_for(parts),
        int(np.clip(given.elements[-1], count + 1, parts.problem.domain.effort.mode_elements)),
    )
    uniform = Level(
        ffem,
        tuple(np.linspace(0, size, elements + 1) for size in parts.problem.lengths),
        parts.discretisation.degrees,
    )
    usual = (
        np.append(spectrum(case, uniform, count, buckling=buckling).values.real, np.zeros(count))[
            numbers - 1
        ]
        - ours
    ) / scale
    digits, moving = (
        digits_in_common(np.nan_to_num(np.abs(relative[-1]) + noise, nan=1.0)),
        ours > 0,
    )
    series = [
        mode_series(number, given.elements, *own)
        for number, *own in zip(numbers, relative.T, noise, usual, strict=True)
    ]
    deforming = values[min(rigid, len(values) - 1)]
    still = int((np.abs(given.values[-2:]) <= _RIGID_SHARE * deforming).all(axis=0).sum())
    if not np.isfinite(relative).all():
        findings = [Finding("results", "fail", "The solver gave a value that is not finite.")]
    elif (found.errors[numbers - 1] > _UNFIT * scale).any():
        findings = [
            Finding(
                "reference",
                "inconclusive",
                "Our own values do not converge, so there is nothing to compare with.",
            )
        ]
    elif rigid < still < len(numbers):
        detail = (
            f"The file has {still} modes of no value, and the structure can move rigidly in {rigid} "
            f"ways: {still - rigid} rigid mode{'s' if still > rigid + 1 else ''} too many. Look for a "
            "missing support, or a spurious mode of the elements."
        )
        findings = [Finding("rigid modes", "fail", detail)]
    else:
        findings = [finding for own in series for finding in judge_series(own)]
    least = None
    if verdict_of(findings) == "pass":
        each = [
            by_trial([own], lambda off: [np.array([off])], ["fail", "inconclusive"])
            for own, moves in zip(series, moving, strict=True)
            if moves
        ]
        least = max(filter(None, each), default=None) if all(each) else None
        if least is None:
            findings.append(
                Finding(
                    "sensitivity",
                    "inconclusive",
                    "Even values that are far off could pass. Add finer meshes, and modes that deform.",
                )
            )
    verdict = verdict_of(findings)
    diagnosis: list[str] = []
    if verdict != "pass" and np.isfinite(relative).all() and moving.any():
        step = np.abs(relative[-1] - relative[-2]) * scale if len(relative) > 1 else None
        sizes = np.maximum(np.abs(given.values[-1]), _UNFIT * scale)
        change = _ONE_MESH_DOUBT if step is None else step / sizes
        tolerance = (3 * (change + np.abs(usual)) + 3 * noise * ours / sizes + 1e-4)[moving]
        rivals = alternative_spectra(case, values, count, buckling=buckling)
        diagnosis = slips(given.values[-1, moving], numbers[moving], values, rivals, tolerance)
    reason = deciding(findings).detail
    if verdict == "pass":
        reason = (
            "Every mode converges to ours."
            if len(relative) > 1
            else "Every mode agrees to its last sure digit."
        )
    kept = replace(
        found,
        values=found.values[:count],
        errors=found.errors[:count],
        shapes=found.shapes[:count],
        warnings=(*found.warnings, *notes),
    )
    return GradedModes(
        **vars(kept),
        verdict=verdict,
        reason=f"{reason} On the finest mesh {digits} digit{'s agree' if digits != 1 else ' agrees'}.",
        diagnosis=tuple(diagnosis),
        digits=digits,
        _given=given,
        _relative=relative,
        findings=tuple(findings),
        sensitivity=least,
    )
