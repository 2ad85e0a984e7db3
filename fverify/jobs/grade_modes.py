"""`modes`, and its verdict on another solver's values."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fverify.case.case import Case, CaseLike, parts_of
from fverify.diagnosis.slips import slips
from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.expression.symbols import as_typed
from fverify.jobs.adapter import ffem_for
from fverify.jobs.evidence import findings_grid
from fverify.jobs.modes import MOST_MODES, Modes, find_modes, prepared, spectrum
from fverify.jobs.refine import Level, level, plain_ffem
from fverify.report.document import Document, Grid
from fverify.results.choice import Chosen, parse_choice
from fverify.results.study import Eigenvalues, read_eigenvalues
from fverify.theory.measure import readable
from fverify.verdict.findings import Finding, Verdict, deciding, judge_series, verdict_of
from fverify.verdict.sensitivity import by_trial
from fverify.verdict.spectrum import digits_in_common, mode_series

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


def _rivals(case: Case, values: Array, count: int, *, buckling: bool) -> dict[str, Array]:
    """The spectra of the usual slips, by their story."""
    if not buckling:
        return {
            (
                "The values are in hertz, and not circular: multiply them by 2 pi, or put Hz in their "
                "headers."
            ): values / (2 * np.pi),
            "The values are omega^2, the eigenvalues: take their square roots.": values**2,
            "The values are the square roots of omega, as in the parameter beta L: square them.": np.sqrt(
                values
            ),
        }
    prestress = parts_of(case).model.prestress
    assert prestress is not None
    own, local = (as_typed(readable(energy.density)) for energy in (prestress, prestress.local()))
    other = (
        local
        if local != own
        else re.sub(r"(\w+)_([xy])\b", r"D\2(\1)", re.sub(r"(\w+)'", r"D(\1)", own))
    )
    rivals = {
        "The values are the square roots of the critical loads: square them.": np.sqrt(values)
    }
    with suppress(InputError):
        changed = case.replace({"model.prestress": other})
        story = f'The values are those of the other prestress: set model.prestress = "{other}", if that is meant.'
        rivals[story] = spectrum(
            changed, level(plain_ffem(changed), -1), count, buckling=True
        ).values.real
    return rivals


def _graded(case: Case, given: Eigenvalues, *, buckling: bool) -> GradedModes:
    parts, numbers = parts_of(case), given.numbers
    count, rigid = int(numbers.max()), parts.model.rigid_motions()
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
        (given.doubts + found.errors[numbers - 1]) / scale + 1e-5 * (ours == 0),
    )
    ffem, elements = (
        ffem_for(parts),
        int(np.clip(given.elements[-1], count + 1, (400, 24)[parts.model.axes - 1])),
    )
    uniform = Level(
        ffem,
        tuple(np.linspace(0, size, elements + 1) for size in parts.model.lengths),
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
        rivals = _rivals(case, values, count, buckling=buckling)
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


def modes(
    case: CaseLike,
    count: int = 3,
    *,
    buckling: bool = False,
    grade: str | PathLike[str] | None = None,
    columns: Chosen | str | None = None,
) -> Modes:
    """The lowest circular frequencies, or with `buckling` the critical multiples of the prestress.

    They are converged, unless the case fixes one mesh. A nonlinear theory is linearised about the
    state under its load.

    Parameters
    ----------
    grade
        A file of another solver's values to judge: one row a mesh, with ``elements`` or ``h``, and
        one column a mode. `columns` chooses them, as in ``{"elements": 1, "mode1": "f1"}``.
    """
    case = prepared(case, count, buckling=buckling)
    parts = parts_of(case)
    if grade is not None:
        return _graded(
            case,
            read_eigenvalues(Path(grade), parts.model.lengths[0], parse_choice(columns)),
            buckling=buckling,
        )
    keys = parts.keys.discretisation
    return find_modes(
        case,
        count,
        buckling=buckling,
        fixed=len(parts.discretisation.elements) == 1 and bool(keys.elements or keys.nodes),
    )
