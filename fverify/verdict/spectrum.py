"""The findings on another solver's frequencies or critical loads."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.results.study import Eigenvalues
from fverify.runs.adapter import ffem_for
from fverify.runs.levels import Level
from fverify.runs.spectrum import spectrum
from fverify.theory.rigid import rigid_motions
from fverify.verdict import thresholds
from fverify.verdict.findings import Finding, verdict_of
from fverify.verdict.limit_and_order import judge_series
from fverify.verdict.sensitivity import by_trial
from fverify.verdict.series import Series

_NOTHING_EXPOSED = Finding(
    "sensitivity",
    "inconclusive",
    "Even values that are far off could pass. Add finer meshes, and modes that deform.",
)


class Comparison(NamedTuple):
    """The `given` values beside `ours`, which are those of the modes with these `numbers`.

    Over each mode's `scale`: the `relative` errors with one row a mesh, their `noise`, and the
    `usual` error, which is ffem's on an even mesh like the finest.
    """

    given: Eigenvalues
    numbers: Array
    ours: Array
    scale: Array
    relative: Array
    noise: Array
    usual: Array

    @property
    def digits(self) -> int:
        """Those that agree on the finest mesh."""
        errors = np.nan_to_num(np.abs(self.relative[-1]) + self.noise, nan=1.0)
        return int(np.clip(-math.log10(2 * errors.max() + 1e-17) + 1, 0, 15))


class SpectrumJudgement(NamedTuple):
    comparison: Comparison
    findings: Sequence[Finding]
    sensitivity: float | None


def _mode_series(number: int, elements: Array, errors: Array, noise: float, usual: float) -> Series:
    """From one mode's signed relative `errors`, and `usual`, ffem's on a uniform mesh like the finest.

    Modes have end layers, so a right solver's values may seem to settle as far off as that.
    """
    return Series(
        f"mode {number}",
        f"The error of mode {number}",
        np.asarray(elements, dtype=float),
        np.abs(errors),
        np.full(len(errors), noise),
        errors[:, None],
        allowance=abs(usual),
        digits=max(1, round(1 - math.log10(2 * noise + 1e-17))),
        far_off=max(thresholds.FAR_OFF_EIGENVALUE, thresholds.FAR_OFF * (abs(usual) + noise)),
    )


def _numbers(given: Eigenvalues, values: Array, rigid: int) -> Array:
    """A file that has no zeros for the rigid modes has counted without them."""
    numbers = given.numbers
    if len(values) > rigid:
        first = np.abs(given.values[-1, numbers <= rigid])
        numbers = numbers + rigid * (first > thresholds.RIGID_SHARE * values[rigid]).any()
    if numbers.max() > len(values):
        raise InputError(
            f"{given.reading.file}: it has mode {numbers.max()}, and there are only {len(values)}: remove the others"
        )
    return numbers


def _on_an_even_mesh(case: Case, elements: float, count: int, *, buckling: bool) -> Array:
    parts = parts_of(case)
    problem = parts.structure
    elements = int(np.clip(elements, count + 1, problem.domain.effort.mode_elements))
    nodes = tuple(np.linspace(0, length, elements + 1) for length in problem.lengths)
    mesh = Level(ffem_for(parts), nodes, parts.discretisation.degrees)
    return np.append(spectrum(case, mesh, count, buckling=buckling).values.real, np.zeros(count))


def _compared(
    case: Case, given: Eigenvalues, values: Array, errors: Array, rigid: int, *, buckling: bool
) -> Comparison:
    numbers = _numbers(given, values, rigid)
    ours = values[numbers - 1]
    scale = np.where(ours > 0, ours, thresholds.RIGID_SCALE * values.max())
    noise = (given.uncertainties + errors[numbers - 1]) / scale + thresholds.LAST_DIGIT * (
        ours == 0
    )
    usual = _on_an_even_mesh(case, given.elements[-1], int(numbers.max()), buckling=buckling)[
        numbers - 1
    ]
    return Comparison(
        given, numbers, ours, scale, (given.values - ours) / scale, noise, (usual - ours) / scale
    )


def _without_series(
    comparison: Comparison, values: Array, errors: Array, rigid: int
) -> Finding | None:
    """What decides before any mode is followed over the meshes."""
    if not np.isfinite(comparison.relative).all():
        return Finding("results", "fail", "The solver gave a value that is not finite.")
    if (errors[comparison.numbers - 1] > thresholds.UNFIT_REFERENCE * comparison.scale).any():
        detail = (
            f"Our own values do not converge to {thresholds.UNFIT_REFERENCE:.1%}, so there is nothing to "
            "compare with. Grade fewer modes, or a model that is well posed."
        )
        return Finding("reference", "inconclusive", detail)
    least = thresholds.RIGID_SHARE * values[min(rigid, len(values) - 1)]
    still = int((np.abs(comparison.given.values[-2:]) <= least).all(axis=0).sum())
    if not rigid < still < len(comparison.numbers):
        return None
    detail = (
        f"The file has {still} modes of no value, and the structure can move rigidly in {rigid} "
        f"ways: {still - rigid} rigid mode{'s' if still > rigid + 1 else ''} too many. Look for a "
        "missing support, or a spurious mode of the elements."
    )
    return Finding("rigid modes", "fail", detail)


def judge_spectrum(
    case: Case, given: Eigenvalues, values: Array, errors: Array, *, buckling: bool
) -> SpectrumJudgement:
    """Against our converged `values`, which have these `errors`."""
    rigid = rigid_motions(parts_of(case).structure)
    comparison = _compared(case, given, values, errors, rigid, buckling=buckling)
    if decided := _without_series(comparison, values, errors, rigid):
        return SpectrumJudgement(comparison, [decided], None)
    modes = zip(
        comparison.numbers, comparison.relative.T, comparison.noise, comparison.usual, strict=True
    )
    series = [_mode_series(number, given.elements, *mode) for number, *mode in modes]
    findings = [finding for one in series for finding in judge_series(one)]
    if verdict_of(findings) != "pass":
        return SpectrumJudgement(comparison, findings, None)
    deforming = [one for one, value in zip(series, comparison.ours, strict=True) if value > 0]
    each = [
        by_trial([one], lambda off: [np.array([off])], ["fail", "inconclusive"])
        for one in deforming
    ]
    least = max(filter(None, each), default=None) if all(each) else None
    return SpectrumJudgement(
        comparison, findings if least else [*findings, _NOTHING_EXPOSED], least
    )
