"""What the errors of a failing solver say about its fault, and what a case cannot see."""

import math

import numpy as np
from numpy.polynomial import legendre

from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.table import Table
from fverify.expression.doubles import Array
from fverify.norms.errors import Errors, Load, probes
from fverify.norms.line import LineNorms, inner
from fverify.theory.measure import put
from fverify.verdict.basis import Expectation, allowed_energy, rates
from fverify.verdict.rules import locked

_ORDINALS = {1: "first", 2: "second", 3: "third"}


def end_zones(load: Load) -> list[tuple[float, float]]:
    """Where a horizon is cut by an end; nothing if that is everywhere or the kernel is local."""
    if not isinstance(load, FastLoad):
        return []
    left, right = (float(load.weight.radii[d][-1]) for d in (-1, 1))
    if not load.model.kernel.directions or left + right >= load.length:
        return []
    return [(0.0, left), (load.length - right, load.length)]


def diagnose(load: Load, meshes: list[Errors], expected: Expectation) -> list[str]:
    """Findings that the data supports."""
    finest, nodal = meshes[-1], meshes[-1].is_nodal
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
        "The fault is small, and shows only on the finest mesh. A finer one would tell whether "
        "the error stalls."
    ]


def _place(load: Load, mesh: Errors) -> list[str]:
    """Faults at an end reach two horizons in, because the average is applied twice."""
    zones = end_zones(load)
    length = load.model.lengths[0]
    if not zones or mesh.energy < 2 * mesh.best:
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


def loaded_share(load: Load) -> float:
    """The share of the solution, in energy, that the load would cause with the supports held at zero.

    It is found from a small Ritz problem, which can only underestimate it; and only for one
    measure, unless the supports hold zero anyway. Otherwise it is given as 0.
    """
    model = load.model
    if not is_strained(load) or model.form is not model.energy or not model.energy.is_quadratic:
        return 0.0
    if holds_zero(load):
        return 1.0
    if not (isinstance(load, FastLoad) and model.has_one_measure):
        return 0.0
    name, order, held = model.main, model.orders[model.main], [(end, n) for end, _, n in model.held]
    flux = load.fluxes[model.leading.plain]
    if len(held) == order:
        return 1.0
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
    functions = [{name: {order: row.reshape(-1, count)}} for row in basis]
    matrix = LineNorms(load, nodes).products([], functions)[0][1:, 1:]
    forces = basis @ flux.moments(nodes, count).ravel()
    return (
        float(abs(forces @ np.linalg.lstsq(matrix, forces)[0] / inner(flux, load.strain(name))))
        ** 0.5
    )


def is_strained(load: Load) -> bool:
    """Whether the fields are more than a rigid motion."""
    at = probes(load.model.lengths, 23)
    plain = {q: load.derivative(q.field, *q.derivative)(*at) for q in load.model.energy.trials}
    for _, conjugate in load.model.energy.terms:
        law = load.model.law(conjugate)
        apart = max(
            np.abs(law.doubles(at[0], {p: v * (p == q) for p, v in plain.items()})).max()
            for q in plain
        )
        if np.abs(law.doubles(at[0], plain)).max() > 1e-13 * apart:
            return True
    return False


def holds_zero(load: Load) -> bool:
    """Whether every support holds the value zero."""
    at, lengths = probes(load.model.lengths, 23), load.model.lengths
    for side, name, n in load.model.held:
        table = load.derivative(name, *put((0,) * len(at), side // 2, n))
        if (
            np.abs(table(*put(at, side // 2, side % 2 * lengths[side // 2]))).max()
            > 1e-12 * table.scale
        ):
            return False
    return True


def blind_spots(load: Load, meshes: list[Errors]) -> list[str]:
    """Classes of faults that this field or these meshes would hide."""
    if not (
        isinstance(load, FastLoad) and load.model.has_one_measure and load.model.kernel.directions
    ):
        return []
    x: Array = np.linspace(0, load.length, 98)
    strain, spots = load.strain(load.model.main)(x), []
    tiny = 1e-9 * np.abs(strain).max()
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
