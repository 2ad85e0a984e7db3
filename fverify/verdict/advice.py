"""The cheapest run that would settle an open finding."""

import math
from dataclasses import replace

import numpy as np

from fverify.verdict import thresholds
from fverify.verdict.findings import Finding
from fverify.verdict.series import Caveat, Series, finest_runs

_REFINEMENTS = (1.5, 8.0)
"""A run that is advised is finer than the last by a ratio within these."""
_DOUBLE_DIGITS = 17
_FEWEST_USEFUL = 4
"""A coarser run than this is not advised."""


def finer_run(series: Series, ratio: float = 2.0) -> str:
    count = round(series.resolution[-1] * np.clip(ratio, *_REFINEMENTS))
    return f"Add a finer run, of about {count} {series.unit}."


def ratio_to_shrink(by: float, order: float) -> float:
    """The refinement after which a term of this order is smaller `by` a factor."""
    return float(np.exp(min(math.log(by) / max(order, thresholds.SLOWEST_ORDER), 10)))


def open_finding(name: str, why: str, advice: str, caveat: Caveat | None) -> Finding:
    """If the runs could not prove a fault anyway, the `caveat` says what to run instead."""
    if caveat:
        return Finding(name, "inconclusive", f"{why} {caveat.text}", wants_finer=caveat.wants_finer)
    return Finding(name, "inconclusive", f"{why} {advice}", wants_finer=True)


def cancelling(name: str, fact: str, series: Series) -> Finding:
    why = (
        f"{fact} Two errors of opposite sign that both vanish, such as those of space and of time, "
        "explain that too, and a fail must rule them out."
    )
    advice = finer_run(series, thresholds.PAST_A_PAUSE)
    return replace(open_finding(name, why, advice, None), may_cancel=True)


def too_few_meshes(name: str, series: Series) -> Finding:
    """Coarser runs are the cheaper ones."""
    counts = series.resolution[finest_runs(series)].tolist()
    added: list[float] = []
    while len(counts) < thresholds.FEWEST_MESHES or not added:
        is_coarser = min(counts) / 2 >= _FEWEST_USEFUL
        added.append(min(counts) / 2 if is_coarser else 2 * max(counts))
        counts.append(added[-1])
    detail = (
        f"{series.subject} is {series.errors[-1]:.2g}, and these meshes cannot show where it tends. "
        f"That takes three or more that differ by {thresholds.LEAST_REFINEMENT - 1:.0%}, with errors "
        f"above their noise. Add {'runs' if added[1:] else 'a run'} of about "
        f"{' and '.join(f'{count:.0f}' for count in sorted(added))} {series.unit}."
    )
    return Finding(name, "inconclusive", detail, wants_finer=True)


def coarser_run(series: Series) -> str:
    return f"Add a coarser run, of about {max(series.resolution[0] // 2, 1):.0f} {series.unit}."


def too_few_digits(name: str, series: Series) -> Finding:
    """Enough digits bring the noise down to where agreement within it passes."""
    if series.digits >= _DOUBLE_DIGITS - 2:
        detail = f"{series.subject} is hidden by round-off of {series.noise[-1]:.1g}."
        return Finding(name, "inconclusive", f"{detail} {coarser_run(series)}")
    excess = thresholds.CLEAR * series.noise.max() / thresholds.LAST_DIGIT
    needed = min(series.digits + max(math.ceil(math.log10(excess)), 1), _DOUBLE_DIGITS)
    detail = (
        f"{series.subject} is hidden by rounding: the results have {series.digits} significant "
        f"digits. Write at least {needed} digits; {_DOUBLE_DIGITS} lose nothing."
    )
    return Finding(name, "inconclusive", detail, wants_digits=needed)
