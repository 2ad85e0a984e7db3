"""The series of a study: the error of each field, of the energy, and on the boundary."""

from dataclasses import replace

import numpy as np

from fverify.expression.doubles import Array
from fverify.norms.errors import Errors
from fverify.verdict import caveats, thresholds
from fverify.verdict.estimator import estimate
from fverify.verdict.expectation import Expectation, allowed_energy, order_in_energy
from fverify.verdict.series import ExpectedOrder, Series
from fverify.verdict.spread import Spread
from fverify.verdict.study import Study


def order_of_elements(study: Study) -> ExpectedOrder | None:
    """Inexact loads and quadrature may cost the fields all that they gain over the energy."""
    expected = study.expected
    if not study.has_expected_order:
        return None
    least = min(order_in_energy(study.meshes, expected, ["interpolant"]), expected.count)
    gain = thresholds.FIELD_GAIN if expected.count == 1 else 0.0
    return ExpectedOrder(max(least + gain, thresholds.CONVERGING_ORDER), least, "expected")


def _order_in_fields(study: Study) -> ExpectedOrder | None:
    if claim := study.expected.claim:
        # A claim may be meant for the mesh. It is broken only if it is so against the steps too.
        return ExpectedOrder(claim, claim * min(study.refinement.mesh_pace, 1.0), "claimed")
    target = order_of_elements(study)
    return target and target._replace(may_be_claimed=True)


def _round_off(mesh: Errors, count: float, expected: Expectation) -> float:
    precision = float(np.finfo(np.float32 if mesh.single else np.float64).eps)
    return (
        thresholds.ROUND_OFF_SHARE * precision * max(mesh.resolution, count) ** (2 * expected.order)
    )


def _has_floor(series: Series) -> bool:
    limit = estimate(series).limit
    return limit is None or limit.size > thresholds.FLOOR_SHARE * series.errors[-1]


def _in_study(series: Series, study: Study) -> Series:
    """With what the meshes and the model add to every series' uncertainty."""
    meshes = study.meshes
    counts = zip(meshes, series.resolution, strict=True)
    series = replace(
        series,
        round_off=np.array([_round_off(mesh, n, study.expected) for mesh, n in counts]),
        limit_caveat=caveats.limit_caveat(study),
        order_caveat=caveats.order_caveat(study),
        digits=min(mesh.digits for mesh in meshes) or 1,
        is_uneven=study.problem.bonds is not None,
        unit=study.refinement.unit,
    )
    fixed = caveats.of_fixed_part(study)
    return replace(series, order_caveat=fixed) if fixed and _has_floor(series) else series


def _far_off(finest: Errors, expected: Expectation) -> float:
    least = thresholds.FAR_OFF_HELD if finest.best < thresholds.HELD_EXACTLY else 0.0
    if expected.claim:
        least = thresholds.FAR_OFF_CLAIMED
    return max(thresholds.FAR_OFF * allowed_energy(finest, expected), least)


def field_series(study: Study, spread: Spread) -> list[Series]:
    """One for each field. Between values alone the straight lines are ours, so a claim is of the nodes."""
    meshes = study.meshes
    expected = study.expected
    beats_lines = (
        expected.count == expected.order == 1 and (expected.claim or 0) > thresholds.USUAL_ORDER
    )
    far_off = spread.far_off
    if not meshes[-1].is_nodal:
        far_off = max(_far_off(meshes[-1], expected), thresholds.FAR_OFF_FIELD)
    found = []
    for row, name in enumerate(meshes[-1].fields):
        errors = [mesh.fields[name] for mesh in meshes]
        deviation = np.array([mesh.deviation[row] for mesh in meshes])
        label = study.runs[-1].label(name)
        series = Series(
            label,
            f"The error of {label}",
            study.refinement.resolution,
            np.array([field.nodal if beats_lines else field.l2 for field in errors]),
            np.array([field.noise for field in errors]),
            deviation,
            _order_in_fields(study),
            far_off=far_off,
            spread=spread.seeming_limit(deviation),
        )
        found.append(_in_study(series, study))
    return found


def energy_series(study: Study) -> Series:
    """The best error may itself pause, as while the elements grow finer than a layer.

    A thin structure's energy error may be many times its energy, so only the fields bound a pass.
    """
    meshes = study.meshes
    expected = study.expected
    order = order_in_energy(meshes, expected)
    if expected.claim:  # each derivative may cost an order of what is claimed for the fields
        order = min(order, max(expected.claim - expected.order, 0.0))
    errors = np.array([mesh.energy for mesh in meshes])
    series = Series(
        "energy",
        "The energy error",
        study.refinement.resolution,
        errors,
        np.array([mesh.noise for mesh in meshes]),
        errors[:, None],
        ExpectedOrder(order, order, "expected", not expected.claim) if order > 0 else None,
        allowance=allowed_energy(meshes[-1], expected),
        far_off=_far_off(meshes[-1], expected),
        is_of_a_field=False,
    )
    return _in_study(series, study)


def scalar_series(study: Study, name: str, subject: str, errors: Array, noise: Array) -> Series:
    """Of errors that have no signs."""
    series = Series(name, subject, study.refinement.resolution, errors, noise, errors[:, None])
    return _in_study(series, study)


def boundary_series(study: Study, name: str) -> Series:
    """Where an energy norm is known, the kernel and the solver's round-off excuse nothing on the boundary."""
    errors = np.array([mesh.boundary.size for mesh in study.meshes])
    noise = np.array([mesh.boundary.noise for mesh in study.meshes])
    series = scalar_series(study, name, "The boundary error", errors, noise)
    # A miss that is small beside the fields' own error is not what limits the solver.
    allowance = max(thresholds.FLOOR_SHARE * study.meshes[-1].l2, thresholds.LAST_DIGIT)
    series = replace(series, allowance=allowance)
    if study.problem.has_elements:
        return replace(series, round_off=0.0, limit_caveat=None, order_caveat=None)
    return series
