"""What the errors of a failing solver say about its fault, and what a case cannot see."""

import math

import numpy as np
from numpy.polynomial import legendre

from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.table import Table
from fverify.expression.doubles import Array
from fverify.norms.errors import Errors, energy_matrix, inner
from fverify.verdict.rules import Expectation, allowed_energy, rates

_ORDINALS = {1: "first", 2: "second", 3: "third"}


def end_zones(load: FastLoad) -> list[tuple[float, float]]:
    """Where a horizon is cut by an end; nothing if that is everywhere or the kernel is local."""
    left, right = (float(load.weight.radii[d][-1]) for d in (-1, 1))
    if not load.model.kernel.directions or left + right >= load.length:
        return []
    return [(0.0, left), (load.length - right, load.length)]


def diagnose(load: FastLoad, meshes: list[Errors], expected: Expectation) -> list[str]:
    """Findings that the data supports."""
    finest, nodal = meshes[-1], math.isnan(meshes[-1].energy)
    error = finest.l2 if nodal else finest.energy
    allowed = finest.l2_bound + 3 * finest.l2_noise if nodal else allowed_energy(finest, expected)
    steady = len(meshes) == 1 or abs(meshes[-2].factor - finest.factor) < 0.1 * abs(
        finest.factor - 1
    )
    if (
        finest.rescaled < min(max(allowed, 1e-6 * error), error / 3)
        and steady
        and abs(finest.factor) > 1e-200
    ):
        return [_factor(finest.factor)]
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


def _factor(factor: float) -> str:
    if abs(factor + 1) < 1e-3:
        return (
            "The sign is flipped: the results are the exact solution times -1. Check the direction "
            "of loads and displacements."
        )
    sign = " The sign is flipped too." * (factor < 0)
    return (
        f"The results are the exact solution times a constant factor, {factor:.6g}. Check units, "
        f"and constants in the stiffness, kernel and load.{sign}"
    )


def _trend(observed: list[float], expected: Expectation) -> list[str]:
    if not observed or math.isnan(rate := observed[-1]):
        return []
    if rate < -0.3:
        return [
            f"The error grows with refinement (rate {rate:.2f}), as from round-off or a wrong "
            "power of the element size."
        ]
    if rate < 0.3:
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


def _emerging(meshes: list[Errors], expected: Expectation) -> list[str]:
    if len(meshes) > 1 and meshes[-2].energy > allowed_energy(meshes[-2], expected):
        return _trend(rates(meshes, "energy"), expected)
    return [
        "The fault is small, and shows only on the finest mesh. A finer one would tell whether the "
        "error stalls."
    ]


def _place(load: FastLoad, mesh: Errors) -> list[str]:
    """Faults at an end reach two horizons in, because the average is applied twice."""
    zones = end_zones(load)
    if not zones or mesh.energy < 2 * mesh.best:
        return []
    x = (np.arange(len(mesh.density)) + 0.5) / len(mesh.density) * load.length
    inside = (x < 1.25 * zones[0][1]) | (load.length - x < 1.25 * (load.length - zones[1][0]))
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


def sensitivity(load: FastLoad, meshes: list[Errors], expected: Expectation) -> float | None:
    """The smallest relative error in the stiffness that would break the bound.

    Such an error ε adds ε times the part of the solution that the supports do not prescribe, and
    that is orthogonal in energy to the discretisation error.
    """
    loaded = _loaded_share(load)
    if math.isnan(meshes[-1].energy) or loaded < 1e-6:
        return None
    finest = meshes[-1]
    return (
        math.sqrt(allowed_energy(finest, expected) ** 2 - min(finest.energy, finest.best) ** 2)
        / loaded
    )


def _loaded_share(load: FastLoad) -> float:
    """The share of the solution, in energy, that the load would cause with the supports held at zero.

    It is found from a small Ritz problem, which can only underestimate it.
    """
    order, held = load.model.order, load.model.held
    whole = abs(inner(load.flux, load.strain))
    if not whole or len(held) == order or not any(load.end_value(*condition) for condition in held):
        return float(whole > 0)
    # A redundant reaction gives a resultant that does no work on what the free ends may do.
    free = [(end, n) for end in (0, 1) for n in range(order) if (end, n) not in held]
    conditions = [
        legendre.legval(2 * end - 1, legendre.legder(np.eye(order), order - 1 - n))
        for end, n in free
    ]
    patterns = np.linalg.svd(np.array(conditions))[2][len(free) :] if free else np.eye(order)
    half = np.array([0, 1e-4, 3e-3, 0.03, 0.15])
    nodes, count = np.concatenate([half, [0.5], 1 - half[::-1]]) * load.length, 4
    works = [
        Table.from_legendre(nodes[[0, -1]], pattern[None]).moments(nodes, count).ravel()
        for pattern in patterns
    ]
    basis = np.linalg.svd(np.array(works))[2][len(works) :]
    matrix = energy_matrix(
        load, [Table.from_legendre(nodes, row.reshape(-1, count)) for row in basis]
    )
    forces = basis @ load.flux.moments(nodes, count).ravel()
    return float(abs(forces @ np.linalg.lstsq(matrix, forces)[0]) / whole) ** 0.5


def blind_spots(load: FastLoad, meshes: list[Errors]) -> list[str]:
    """Classes of faults that this field or these meshes would hide."""
    if not load.model.kernel.directions or load.strain.scale == 0:
        return []
    x: Array = np.linspace(0, load.length, 98)
    strain, tiny, spots = load.strain(x), 1e-9 * load.strain.scale, []
    if min(np.abs(strain - strain[::-1]).max(), np.abs(strain + strain[::-1]).max()) < tiny:
        spots.append("is symmetric (mirrored results)")
    if max(abs(strain[0]), abs(strain[-1])) < tiny:
        spots.append("has no strain at the ends (faults at the supports)")
    spans = np.outer(
        [m.elements / load.length for m in meshes], [z[1] - z[0] for z in end_zones(load)]
    )
    whole = (
        spans.size and all(m.uniform for m in meshes) and np.abs(spans - spans.round()).max() < 1e-9
    )
    findings = [f"the field {' and '.join(spots)}"] * bool(spots)
    findings += ["the horizon is a whole number of elements (a rounded horizon)"] * bool(whole)
    return [
        f"This case can miss some faults: {'; '.join(findings)}. The example `asymmetric` does not."
    ] * bool(findings)
