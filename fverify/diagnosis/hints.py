"""What the errors of a failing solver say about its fault."""

import math
from collections.abc import Sequence

import numpy as np

from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.tables import Tables
from fverify.expression.balls import to_float
from fverify.norms.errors import Errors
from fverify.verdict.expectation import Expectation, allowed_energy, field_error, rates
from fverify.verdict.thresholds import CLEAR, ORDER_GAP

_ORDINALS = {1: "first", 2: "second", 3: "third"}

_LOCKED_RATIO = 10.0
"""A Ritz projection with this many times the interpolant's error in a field is too stiff."""

_STALLED_RATE = 0.3
"""An error stalls if it falls or rises more slowly than this."""

_SAME_RATE = 0.25
"""On practical meshes an observed rate is within this share of the one that its cause gives."""


def locked(meshes: Sequence[Errors], expected: Expectation) -> str | None:
    """A field whose rate is too low, and that even the Ritz projection gets about as wrong."""
    for name, field in meshes[-1].fields.items():
        rate = [math.nan, *rates(meshes, field_error(name))][-1]
        is_stiff = field.ritz > max(_LOCKED_RATIO * field.interpolant, CLEAR * field.noise)
        is_alike = field.ritz / 2 < field.l2 < 2 * field.ritz
        if is_stiff and is_alike and not rate > expected.count - ORDER_GAP:
            return name
    return None


def end_zones(load: Tables) -> list[tuple[float, float]]:
    """Where a horizon is cut by an end; nothing if that is everywhere or the kernel is local."""
    if not isinstance(load, FastLoad):
        return []
    left, right = (float(load.weight.radii[d][-1]) for d in (-1, 1))
    if not load.problem.kernel.directions or left + right >= load.length:
        return []
    return [(0.0, left), (load.length - right, load.length)]


def _plain_gauss(load: Tables, meshes: Sequence[Errors]) -> list[str]:
    """A rule for smooth functions misses a fixed share of the singular part next to each point."""
    kernel = load.problem.kernel
    observed = np.array(rates(meshes, "l2")[-2:])
    if not kernel.directions or kernel.strength is None or len(observed) < 2:
        return []
    rate = 1 - to_float(kernel.strength)
    if rate >= 1 or not np.abs(observed / rate - 1).max() < _SAME_RATE:
        return []
    return [
        f"The error converges at a lower rate, {observed[-1]:.2f}. Too few Gauss points across the "
        f"kernel's singularity give the rate {rate:.2f}: use a Gauss-Jacobi rule or a closed form there."
    ]


def hints(
    load: Tables, meshes: Sequence[Errors], expected: Expectation, *, has_cause: bool
) -> list[str]:
    """Findings that the data supports. Where a cause was fitted, the trend only shows the way to its limit."""
    finest = meshes[-1]
    nodal = meshes[-1].is_nodal
    if name := locked(meshes, expected):
        return [
            "This is locking: no function of these elements has both little energy error and the "
            f"right {name}. Raise the degree, or integrate the stiff term with fewer points."
        ]
    error = finest.l2 if nodal else finest.energy
    allowed = (
        min(field.bound for field in finest.fields.values()) + 3 * finest.l2_noise
        if nodal
        else allowed_energy(finest, expected)
    )
    if factor := constant_factor(meshes, allowed):
        return factor
    if has_cause:
        last = rates(meshes, "l2" if nodal else "energy")[-1:]
        stalls = [rate for rate in last if abs(rate) < _STALLED_RATE]
        return _trend(stalls, expected) + _place(load, finest)
    if quadrature := _plain_gauss(load, meshes):
        return quadrature
    if nodal:
        return _trend(rates(meshes, "l2"), expected)
    if error <= allowed:
        over = [str(m.elements) for m in meshes if m.energy > allowed_energy(m, expected)]
        return [
            f"Only the meshes of {', '.join(over)} elements break the bound, so the fault depends "
            "on the mesh."
        ] * bool(over)
    findings = (
        _trend(rates(meshes, "energy"), expected)
        if error > 2 * allowed
        else _emerging(meshes, expected)
    )
    return findings + _place(load, finest)


def constant_factor(meshes: Sequence[Errors], allowed: float) -> list[str]:
    """A sentence if the results are a multiple of the exact solution, but for an error that is `allowed`."""
    finest = meshes[-1]
    error = finest.l2 if finest.is_nodal else finest.energy
    is_steady = len(meshes) == 1 or abs(meshes[-2].factor - finest.factor) < 0.1 * abs(
        finest.factor - 1
    )
    explains = finest.rescaled < min(max(allowed, 1e-6 * error), error / 3)
    return (
        [_factor(finest.factor)] if explains and is_steady and abs(finest.factor) > 1e-200 else []
    )


def _factor(factor: float) -> str:
    if abs(factor + 1) < 1e-3:
        return (
            "The sign is flipped: the results are the exact solution times -1. Check the "
            "direction of loads and displacements."
        )
    sign = " The sign is flipped too." * (factor < 0)
    return (
        f"The results are the exact solution times a constant factor, {factor:.6g}. Check units, "
        f"and constants in the stiffness, kernel and load.{sign}"
    )


def _trend(observed: list[float], expected: Expectation) -> list[str]:
    if not observed or math.isnan(rate := observed[-1]):
        return []
    if rate < -_STALLED_RATE:
        return [
            f"The error grows with refinement (rate {rate:.2f}), as from round-off or a wrong "
            "power of the element size."
        ]
    if rate < _STALLED_RATE:
        return [
            f"The error stalls (rate {rate:.2f}): the solver converges to the solution of another "
            "problem."
        ]
    target = expected.energy_rate or expected.local_rate
    if target and rate > target - 0.25:
        return []
    if len(observed) > 1 and observed[-2] - rate > 0.4:
        return [
            f"The rate sinks from {observed[-2]:.2f} to {rate:.2f}: the error is beginning to "
            "stall."
        ]
    order = (
        f", about {_ORDINALS[round(rate)]} order"
        if round(rate) in _ORDINALS and abs(rate - round(rate)) < 0.25
        else ""
    )
    return [
        f"The error converges at a lower rate, {rate:.2f}{order}: something is approximated on the "
        "scale of an element."
    ]


def _emerging(meshes: Sequence[Errors], expected: Expectation) -> list[str]:
    if len(meshes) > 1 and meshes[-2].energy > allowed_energy(meshes[-2], expected):
        return _trend(rates(meshes, "energy"), expected)
    return [
        "The fault is small, and shows only on the finest mesh. A finer one would tell whether "
        "the error stalls."
    ]


def _place(load: Tables, mesh: Errors) -> list[str]:
    """Faults at an end reach two horizons in, because the average is applied twice."""
    zones = end_zones(load)
    length = load.problem.lengths[0]
    if not zones or mesh.density is None or mesh.energy < 2 * mesh.best:
        return []
    x = (np.arange(len(mesh.density)) + 0.5) / len(mesh.density) * length
    inside = (x < 1.25 * zones[0][1]) | (length - x < 1.25 * (length - zones[1][0]))
    if not 0 < inside.mean() < 0.7:
        return []
    share = mesh.density[inside].sum() / mesh.density.sum()
    where = "is spread everywhere"
    if share > (1 + inside.mean()) / 2:
        where = (
            "sits in the end zones"
            if share > 0.9
            else "is largest in the end zones, but reaches everywhere"
        )
    return [
        f"The error {where}: {share:.0%} of its energy is in the {inside.mean():.0%} of the length "
        "nearest the ends."
    ]
