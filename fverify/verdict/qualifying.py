"""What weakens a verdict: unfit fields, and the least fault that would be exposed."""

import math
from collections.abc import Sequence

from fverify.case.case import Case
from fverify.exact.tables import tables_of
from fverify.norms.errors import Errors
from fverify.norms.loaded import is_strained, loaded_share
from fverify.verdict import sensitivity, thresholds
from fverify.verdict.expectation import Expectation
from fverify.verdict.findings import Finding, Verdict, verdict_of
from fverify.verdict.study import field_series
from fverify.verdict.trials import stiffness_shifts

_RIGID = Finding(
    "fields",
    "inconclusive",
    "The field is a rigid motion, which has no strain, so no rate was tested. Choose a field that deforms.",
)
_UNSTABLE = Finding(
    "fields",
    "inconclusive",
    "The fields are no stable equilibrium, so a correct solver may find another. Choose smaller ones.",
)
NOTHING_EXPOSED = Finding(
    "sensitivity",
    "inconclusive",
    "Even a stiffness that is far off could pass: the meshes are too coarse, or the supports "
    "prescribe the whole solution. Add finer meshes, or choose fields that need a load.",
    wants_finer=True,
)


def qualified(case: Case, meshes: list[Errors], findings: Sequence[Finding]) -> list[Finding]:
    """The findings say nothing where the fields themselves are unfit."""
    load = tables_of(case)
    verdict = verdict_of(findings)
    if verdict != "fail" and not is_strained(load):
        return [_RIGID, *findings]
    unsolved = (
        meshes and not meshes[-1].is_nodal and math.isnan(meshes[-1].fields[load.problem.main].ritz)
    )
    if verdict == "fail" and unsolved and not load.problem.internal.is_quadratic:
        return [_UNSTABLE]
    return list(findings)


def least_exposed(
    case: Case, meshes: list[Errors], expected: Expectation, verdict: Verdict
) -> float | None:
    """The Ritz bound says at once when a wrong stiffness shows. Otherwise wrong stiffnesses are tried."""
    if not meshes:
        return None
    finest = meshes[-1]
    loaded = loaded_share(tables_of(case)) if expected.strict and not finest.is_nodal else 0.0
    if loaded > thresholds.LEAST_LOADED:
        return sensitivity.by_ritz_bound(finest, expected, loaded)
    shifts = stiffness_shifts(case, meshes) if verdict == "pass" else None
    if shifts is None:
        return None
    series = field_series(meshes, expected)
    failing = sensitivity.by_trial(series, shifts, ["fail"])
    return failing or sensitivity.by_trial(series, shifts, ["fail", "inconclusive"])
