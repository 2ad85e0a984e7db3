"""The series of a study: the error of each field, of the energy, and on the boundary."""

import math
from dataclasses import replace

import numpy as np

from fverify.errors import InputError
from fverify.exact.integrals.classical import Classical
from fverify.exact.integrals.lattice_stiffness import compliance_errors
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.norms.errors import Errors
from fverify.verdict import thresholds
from fverify.verdict.estimator import estimate
from fverify.verdict.expectation import Expectation, allowed_energy, order_in_energy
from fverify.verdict.series import CONVERGENCE, ExpectedOrder, Series
from fverify.verdict.study import Study


def order_in_fields(study: Study) -> ExpectedOrder:
    """Inexact loads and quadrature may cost the fields all that they gain over the energy."""
    expected = study.expected
    if expected.claim:
        # A claim may be meant for the mesh. It is broken only if it is so against the steps too.
        least = expected.claim * min(study.refinement.mesh_pace, 1.0)
        return ExpectedOrder(expected.claim, least, "claimed")
    if not study.problem.has_elements:
        return CONVERGENCE
    least = min(order_in_energy(study.meshes, expected, ["interpolant"]), expected.count)
    gain = thresholds.FIELD_GAIN if expected.count == 1 else 0.0
    return ExpectedOrder(max(least + gain, thresholds.CONVERGING_ORDER), least, "expected")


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
    expected = study.expected
    refinement = study.refinement
    bonds = study.problem.bonds
    in_horizon = meshes[-2:][0].resolution * expected.horizon
    in_bonds = math.inf
    if bonds:
        in_bonds = meshes[-1].resolution * to_float(bonds.horizon / study.problem.domain.width)
    is_resolved = (
        in_horizon >= thresholds.HORIZON_FOR_LIMIT and in_bonds >= thresholds.BONDS_FOR_LIMIT
    )
    # The error of bonds may pause at any spacing, so only a claim can make its order a fault.
    bonds_show_order = not bonds or (
        bool(expected.claim) and in_bonds >= thresholds.BONDS_FOR_ORDER
    )
    series = replace(
        series,
        round_off=np.array(
            [_round_off(m, n, expected) for m, n in zip(meshes, series.resolution, strict=True)]
        ),
        limit_proves=expected.well_posed and is_resolved and not refinement.fixed,
        order_proves=in_horizon >= thresholds.HORIZON_FOR_ORDER and bonds_show_order,
        digits=min(mesh.digits for mesh in meshes) or 1,
        is_uneven=bonds is not None,
    )
    return (
        replace(series, order_proves=False) if refinement.fixed and _has_floor(series) else series
    )


def _lattices(study: Study) -> dict[str, Array]:
    """How the errors of the usual meshfree sums would go on these runs, if they are lattices."""
    if not (study.problem.bonds and study.refinement.refines_space):
        return {}
    spacings = [run.points.spacing for run in study.runs]
    try:
        return compliance_errors(Classical(study.problem), spacings) if all(spacings) else {}
    except InputError:
        return {}


def _far_off(finest: Errors, expected: Expectation) -> float:
    least = thresholds.FAR_OFF_HELD if finest.best < thresholds.HELD_EXACTLY else 0.0
    if expected.claim:
        least = thresholds.FAR_OFF_CLAIMED
    return max(thresholds.FAR_OFF * allowed_energy(finest, expected), least)


def field_series(study: Study) -> list[Series]:
    """One for each field. Between values alone the straight lines are ours, so a claim is of the nodes."""
    meshes = study.meshes
    expected = study.expected
    beats_lines = (
        expected.count == expected.order == 1 and (expected.claim or 0) > thresholds.USUAL_ORDER
    )
    far_off = math.inf
    if not meshes[-1].is_nodal:
        far_off = max(_far_off(meshes[-1], expected), thresholds.FAR_OFF_FIELD)
    patterns = _lattices(study)
    found = []
    for row, name in enumerate(meshes[-1].fields):
        errors = [mesh.fields[name] for mesh in meshes]
        series = Series(
            name,
            f"The error of {name}",
            study.refinement.resolution,
            np.array([field.nodal if beats_lines else field.l2 for field in errors]),
            np.array([field.noise for field in errors]),
            np.array([mesh.deviation[row] for mesh in meshes]),
            order_in_fields(study),
            far_off=far_off,
            patterns=patterns,
        )
        found.append(_in_study(series, study))
    return found


def energy_series(study: Study) -> Series:
    """The best error may itself pause, as while the elements grow finer than a layer."""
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
        ExpectedOrder(order, order, "expected" if order > 0 else ""),
        allowance=allowed_energy(meshes[-1], expected),
        far_off=_far_off(meshes[-1], expected),
    )
    return _in_study(series, study)


def boundary_series(study: Study, name: str, target: ExpectedOrder) -> Series:
    """Where no energy norm is known, it has the uncertainties of the fields."""
    errors = np.array([mesh.boundary.size for mesh in study.meshes])
    noise = np.array([mesh.boundary.noise for mesh in study.meshes])
    resolution = study.refinement.resolution
    series = Series(
        name,
        "The boundary error",
        resolution,
        errors,
        noise,
        errors[:, None],
        target,
        digits=study.meshes[-1].digits,
    )
    return series if study.problem.has_elements else _in_study(series, study)
