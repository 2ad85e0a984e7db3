"""The findings on the runs of an equation's solver."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fverify.errors import InputError
from fverify.exact.integrals.classical import Classical
from fverify.exact.integrals.lattice_stiffness import compliance_errors
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.norms.cloud import CloudError
from fverify.theory.equation import Equation
from fverify.verdict import thresholds
from fverify.verdict.estimator import estimate
from fverify.verdict.findings import FINER, Finding, judge_series
from fverify.verdict.refinement import Refinement
from fverify.verdict.sensitivity import by_trial
from fverify.verdict.series import CONVERGENCE, ExpectedOrder, Series

Measured = Mapping[str, Sequence[CloudError]]
"""By field, for each run."""

_DOUBLE = 2.2e-16

_FLOORS = {
    "mesh": "Only the steps were refined, so this may be the mesh's own error: refine the mesh too.",
    "steps": (
        "The runs have the same time levels, so this may be the steps' own error: refine the steps "
        "too, or if the files keep only some levels, give --steps."
    ),
}


def _has_floor(series: Series) -> bool:
    limit = estimate(series).limit
    return limit is None or limit.size > thresholds.FLOOR_SHARE * series.errors[-1]


def _lattices(equation: Equation, refinement: Refinement) -> dict[str, Array]:
    """How the errors of the usual meshfree sums would go on these runs, if they are lattices."""
    spacings = [sample.spacing for sample in refinement.samples]
    if not (equation.bonds and refinement.refines_space and all(spacings)):
        return {}
    try:
        return compliance_errors(Classical(equation), spacings)
    except InputError:
        return {}


def field_series(
    equation: Equation, refinement: Refinement, measured: Measured, claim: float | None
) -> list[Series]:
    target = CONVERGENCE
    if claim is not None:
        # A claim may be meant for the mesh. It is broken only if it is so against both.
        target = ExpectedOrder(claim, claim * min(refinement.mesh_pace, 1.0), "claimed")
    spacings = np.inf
    if equation.bonds:
        spacings = refinement.meshes[-1] * to_float(equation.bonds.horizon / equation.domain.width)

    # The error of bonds may pause at any spacing, so only a claim can make its order a fault.
    order_proves = not equation.bonds or (
        claim is not None and spacings >= thresholds.BONDS_FOR_ORDER
    )
    patterns = _lattices(equation, refinement)
    found = []
    for name, errors in measured.items():
        series = Series(
            name,
            f"The error of {name}",
            refinement.resolution,
            np.array([own.l2 for own in errors]),
            np.array([own.noise for own in errors]),
            np.array([own.deviation for own in errors]),
            target,
            round_off=_DOUBLE * np.maximum(refinement.meshes, refinement.resolution) ** 2,
            limit_proves=not refinement.fixed and spacings >= thresholds.BONDS_FOR_LIMIT,
            order_proves=order_proves,
            digits=min(sample.values[name].digits for sample in refinement.samples) or 1,
            is_uneven=equation.bonds is not None,
            patterns=patterns,
        )
        if refinement.fixed and _has_floor(series):
            series = replace(series, order_proves=False)
        found.append(series)
    return found


def judge(series: Sequence[Series], refinement: Refinement) -> list[Finding]:
    findings = [finding for own in series for finding in judge_series(own)]
    if not refinement.fixed or len(refinement.samples) < thresholds.FEWEST_MESHES:
        return findings
    advice = _FLOORS[refinement.fixed]
    return [
        replace(f, detail=f.detail.replace(FINER, advice), wants_finer=False)
        if f.verdict == "inconclusive"
        else f
        for f in findings
    ]


def least_exposed(series: Sequence[Series], measured: Measured) -> float | None:
    """The least lasting error, in proportion to the fields, that would not have passed."""
    exact = [errors[-1].exact_there for errors in measured.values()]
    return by_trial(series, lambda fault: [fault * own for own in exact], ["fail", "inconclusive"])
