"""Errors that stay at a few points, such as one time level, while the mean over all points falls."""

from dataclasses import replace

import numpy as np

from fverify.norms.peak import has_singular_load, roughness
from fverify.verdict import thresholds
from fverify.verdict.caveats import standing_out
from fverify.verdict.error_series import scalar_series
from fverify.verdict.estimator import estimate
from fverify.verdict.findings import Finding
from fverify.verdict.limit_and_order import judge_series
from fverify.verdict.series import Caveat, Series
from fverify.verdict.study import Study

_OF_AN_OPERATOR = Caveat(
    "A right operator may keep an error at the first points of a rough field, and no finer grid "
    "settles that. Choose a field that starts smoothly, or leave those points out.",
    wants_finer=False,
)


def _stays(series: Series) -> bool:
    order = estimate(series).order
    is_large = series.errors[-1] > thresholds.LAST_DIGIT
    return bool(is_large and order and max(order.last, order.lowest) < thresholds.STAYING_ORDER)


def _of_peak(study: Study, name: str) -> Finding | None:
    """There is one only if the largest error stands out from the mean, and does not fall."""
    peak = standing_out(study, name)
    if peak is None:
        return None
    errors = [mesh.fields[name] for mesh in study.meshes]
    label = study.runs[-1].label(name)
    series = scalar_series(
        study,
        f"{label}: largest error",
        f"The largest error of {label}, at {peak.where(study.problem.domain)} on the finest run,",
        np.array([own.peak.size for own in errors if own.peak]),
        np.array([thresholds.STANDING_OUT * own.noise for own in errors]),
    )
    if not _stays(series):
        return None
    unresolved = roughness(study.exact, name, peak)
    if peak.size <= unresolved or has_singular_load(study.exact, name, peak):
        detail = f"{series.subject} is {peak.size:.2g}. The field or its load is that rough there."
        return Finding(series.name, "pass", detail)
    series = replace(series, spread=unresolved)
    if study.is_of_loads:
        series = replace(series, limit_caveat=_OF_AN_OPERATOR)
    return replace(judge_series(series)[0], name=series.name)


def _of_jumps(study: Study) -> Finding | None:
    jumps = np.array([run.jump for run in study.runs])
    if not jumps.any():
        return None
    series = scalar_series(study, "jumps", "The largest jump between two traces", jumps, 0 * jumps)
    return replace(judge_series(series)[0], name=series.name)


def local_findings(study: Study) -> list[Finding]:
    peaks = [_of_peak(study, name) for name in study.problem.fields]
    return list(filter(None, [*peaks, _of_jumps(study)]))
