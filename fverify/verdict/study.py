"""From the errors on several meshes to the series that are judged, and to all findings."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fverify.norms.errors import Errors
from fverify.verdict import theorems, thresholds
from fverify.verdict.expectation import (
    Expectation,
    allowed_energy,
    best_approximation,
    due_in_energy,
)
from fverify.verdict.findings import Finding, deciding, judge_series
from fverify.verdict.series import ExpectedOrder, Series
from fverify.verdict.supports import supports_finding

_SINGLE_DIGITS = range(7, 10)
"""A file with so many digits may hold numbers of single precision."""


def _due_in_fields(meshes: Sequence[Errors], expected: Expectation) -> ExpectedOrder:
    """Inexact loads and quadrature may cost the fields all that they gain over the energy."""
    if expected.claim:
        return ExpectedOrder(expected.claim, expected.claim, "claimed")
    least = min(due_in_energy(meshes, expected, ["interpolant"]), expected.count)
    gain = thresholds.FIELD_GAIN if expected.count == 1 else 0.0
    return ExpectedOrder(max(least + gain, thresholds.CONVERGING_ORDER), least, "due")


def _due_in_energy(meshes: Sequence[Errors], expected: Expectation) -> ExpectedOrder:
    """Each derivative may cost an order of what is claimed for the fields."""
    order = due_in_energy(meshes, expected)
    if expected.claim:
        order = min(order, max(expected.claim - expected.order, 0.0))
    return ExpectedOrder(order, order, "due" if order > 0 else "")


def _round_off(mesh: Errors, expected: Expectation) -> float:
    is_single = mesh.single or mesh.digits in _SINGLE_DIGITS
    precision = float(np.finfo(np.float32 if is_single else np.float64).eps)
    return thresholds.ROUND_OFF_SHARE * precision * mesh.resolution ** (2 * expected.order)


def _on_meshes(series: Series, meshes: Sequence[Errors], expected: Expectation) -> Series:
    """With what the meshes and the model add to every series' doubt."""
    in_horizon = meshes[-2:][0].resolution * expected.horizon
    return replace(
        series,
        round_off=np.array([_round_off(mesh, expected) for mesh in meshes]),
        limit_proves=expected.well_posed and in_horizon >= thresholds.HORIZON_FOR_LIMIT,
        order_proves=in_horizon >= thresholds.HORIZON_FOR_ORDER,
        digits=min(mesh.digits for mesh in meshes),
    )


def field_series(meshes: Sequence[Errors], expected: Expectation) -> list[Series]:
    """One for each field. Between values alone the straight lines are ours, so a claim is of the nodes."""
    resolution = np.array([mesh.resolution for mesh in meshes], dtype=float)
    at_nodes = expected.claim and expected.count == expected.order == 1
    beats_lines = at_nodes and (expected.claim or 0) > thresholds.USUAL_ORDER
    target = _due_in_fields(meshes, expected)
    far_off = math.inf
    if not meshes[-1].is_nodal:
        far_off = max(_far_off(meshes[-1], expected), thresholds.FAR_OFF_FIELD)
    found = []
    for row, name in enumerate(meshes[-1].fields):
        own = [mesh.fields[name] for mesh in meshes]
        series = Series(
            name,
            f"The error of {name}",
            resolution,
            np.array([field.nodal if beats_lines else field.l2 for field in own]),
            np.array([field.noise for field in own]),
            np.array([mesh.deviation[row] for mesh in meshes]),
            target,
            far_off=far_off,
        )
        found.append(_on_meshes(series, meshes, expected))
    return found


def _far_off(finest: Errors, expected: Expectation) -> float:
    least = thresholds.FAR_OFF_HELD if finest.best < thresholds.HELD_EXACTLY else 0.0
    if expected.claim:
        least = thresholds.FAR_OFF_CLAIMED
    return max(thresholds.FAR_OFF * allowed_energy(finest, expected), least)


def _energy_findings(meshes: Sequence[Errors], expected: Expectation) -> list[Finding]:
    """The best error may itself pause, as while the elements grow finer than a layer."""
    errors = np.array([mesh.energy for mesh in meshes])
    series = Series(
        "energy",
        "The energy error",
        np.array([mesh.resolution for mesh in meshes], dtype=float),
        errors,
        np.array([mesh.noise for mesh in meshes]),
        errors[:, None],
        _due_in_energy(meshes, expected),
        allowance=allowed_energy(meshes[-1], expected),
        far_off=_far_off(meshes[-1], expected),
    )
    return judge_series(_on_meshes(series, meshes, expected))


def _theorems(meshes: Sequence[Errors], expected: Expectation) -> list[Finding]:
    if meshes[-1].is_nodal:
        return [theorems.poincare_bound(meshes)] if expected.strict else []
    if not expected.strict:
        return [theorems.conformity(meshes), theorems.every_mesh(meshes, expected)]
    bound = theorems.ritz_bound(meshes, expected)
    return [theorems.conformity(meshes), bound, theorems.poincare_bound(meshes)]


def _fineness(meshes: Sequence[Errors], expected: Expectation) -> list[Finding]:
    """Where even the interpolant does not converge yet, no order is due, and none can hold."""
    rate = due_in_energy(meshes, expected, ["interpolant"])
    if rate >= thresholds.CONVERGING_ORDER or expected.local_rate is None:
        return []
    detail = (
        f"The meshes are too coarse for this field: on {meshes[-1].elements} elements even the interpolant's "
        f"error falls at rate {rate:.2f} only. Add finer meshes or choose a smoother field."
    )
    return [Finding("meshes", "inconclusive", detail, None, True)]


def judge(meshes: Sequence[Errors], expected: Expectation) -> list[Finding]:
    """All findings on errors that are ordered from the coarsest mesh to the finest."""
    findings = _fineness(meshes, expected)
    findings.append(supports_finding(meshes, expected, _due_in_fields(meshes, expected)))
    findings += _theorems(meshes, expected)
    for series in field_series(meshes, expected):
        findings += judge_series(series)
    if not meshes[-1].is_nodal:
        findings += _energy_findings(meshes, expected)
    return findings


def reason_for(findings: Sequence[Finding], meshes: Sequence[Errors], expected: Expectation) -> str:
    """The finding that decides, or of a pass the rates that were seen."""
    decider = deciding(findings)
    if decider.verdict != "pass":
        return decider.detail
    orders = {finding.name: finding for finding in findings if finding.order is not None}
    energy = orders.pop("energy: order", None)
    if energy is None and not orders:
        return (
            "The errors reach round-off or the last digit, so no rate was tested. For a sharper test "
            "choose a field that the elements cannot represent, or coarser meshes."
        )
    sentences = [_of_energy(energy, meshes, expected)] if energy else []
    if orders:
        sentences.append(min(orders.values(), key=lambda finding: finding.order or 0.0).detail)
    sentences.append("Every error tends to zero.")
    return " ".join(sentences)


def _of_energy(energy: Finding, meshes: Sequence[Errors], expected: Expectation) -> str:
    finest = meshes[-1]
    nearest = best_approximation(finest)
    fact = f"The energy error falls at rate {energy.order:.2f}"
    if not expected.strict:
        if not finest.best > thresholds.HELD_EXACTLY or math.isnan(finest.best):
            return energy.detail
        ratio = finest.energy / finest.best
        return f"{energy.detail[:-1]}, and is {ratio:.3g} times the {nearest}'s."

    ideal = due_in_energy(meshes, expected)
    if expected.energy_rate is None:
        against = (
            f"no rate is known for this case, so the {nearest}'s {ideal:.2f} is the expected one"
        )
    elif ideal < expected.energy_rate - thresholds.ORDER_SLACK:
        against = f"expected {expected.energy_rate:.2f} in the limit, and the {nearest} has {ideal:.2f} here"
    else:
        against = f"expected {expected.energy_rate:.2f}"
    near = "never exceeds" if expected.margin == 1 else "stays near"
    return f"{fact} ({against}) and {near} the {nearest}'s."
