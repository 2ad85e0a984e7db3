"""The least fault that a study would have exposed."""

import math
from collections.abc import Callable, Sequence

from fverify.expression.doubles import Array
from fverify.norms.errors import Errors
from fverify.verdict import thresholds
from fverify.verdict.expectation import Expectation, allowed_energy
from fverify.verdict.findings import Verdict, verdict_of
from fverify.verdict.limit_and_order import judge_series
from fverify.verdict.series import Series

Shifts = Callable[[float], Sequence[Array]]
"""From the signed size of a fault to what it adds to the deviation of each series."""


def by_ritz_bound(finest: Errors, expected: Expectation, loaded: float) -> float:
    """A relative error ε in the stiffness adds ε times the `loaded` share of the solution to the error."""
    present = min(finest.energy, finest.best)
    return math.sqrt(allowed_energy(finest, expected) ** 2 - present**2) / loaded


def _verdict_with(series: Sequence[Series], shifts: Sequence[Array]) -> Verdict:
    shifted = [own.shifted(shift) for own, shift in zip(series, shifts, strict=True)]
    return verdict_of([finding for own in shifted for finding in judge_series(own)])


def by_trial(series: Sequence[Series], shifts: Shifts, exposing: Sequence[Verdict]) -> float | None:
    """The least fault that gives an `exposing` verdict with either sign, as all larger ones do."""
    least = None
    fault = thresholds.LARGEST_FAULT
    while fault > thresholds.TOLERANCE / thresholds.CLEAR:
        if any(_verdict_with(series, shifts(signed)) not in exposing for signed in (fault, -fault)):
            break
        least = fault * thresholds.FAULT_STEP
        fault /= thresholds.FAULT_STEP
    return least
