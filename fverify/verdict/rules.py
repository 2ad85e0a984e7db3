"""From errors on several meshes to a verdict, and the least fault that it would expose."""

import math
from dataclasses import replace

import numpy as np

from fverify.norms.errors import Errors
from fverify.verdict.basis import CLEAR, Expectation, Judgement, allowed_energy, field_error, rates
from fverify.verdict.limit import steady_limit
from fverify.verdict.ritz import by_bound
from fverify.verdict.weak import by_convergence


def locked(meshes: list[Errors], expected: Expectation) -> str | None:
    """A field that even the Ritz projection gets far more wrong than the interpolant, and slowly mends."""
    for name, field in meshes[-1].fields.items():
        rate = [math.nan, *rates(meshes, field_error(name, "ritz"))][-1]
        far = min(field.l2, field.ritz) > max(10 * field.interpolant, CLEAR * field.noise, 1e-5)
        if far and (rate < 0.5 * expected.count or field.ritz > 0.01):
            return name
    return None


def _by_fields(meshes: list[Errors], expected: Expectation) -> Judgement | None:
    """The energy of coupled fields can hide any error in the softer ones."""
    finest = meshes[-1]
    if name := locked(meshes, expected):
        field = finest.fields[name]
        return Judgement(
            "fail",
            f"The element locks: on {finest.elements} elements {name} has a relative error of "
            f"{field.l2:.2g}, and its interpolant {field.interpolant:.2g}. The energy error does "
            "not show this.",
        )
    for name, field in finest.fields.items():
        rate = [math.nan, *rates(meshes, field_error(name))][-1]
        if field.l2 > max(
            3 * field.interpolant, 3 * field.ritz, CLEAR * field.noise, 1e-6
        ) and rate < 0.6 * min(expected.claim or math.inf, expected.count):
            fact = (
                f"The error of {name} is {field.l2:.2g}, and falls at rate {rate:.2f} only, which "
                "the energy error does not show."
            )
            sure = steady_limit([replace(mesh, energy=math.nan) for mesh in meshes])
            return (
                Judgement("fail", fact)
                if sure
                else Judgement("inconclusive", f"{fact} Add a finer mesh.")
            )
    return None


def _evades_locking(meshes: list[Errors], expected: Expectation) -> Judgement | None:
    """Reduced integration is right where the Ritz projection locks, and is not so in this energy."""
    as_ritz = [
        replace(m, fields={name: f._replace(l2=f.ritz) for name, f in m.fields.items()})
        for m in meshes
    ]
    name = locked(as_ritz, expected)
    if name is None or meshes[-1].fields[name].l2 > meshes[-1].fields[name].ritz / 10:
        return None
    sizes = [0.1 / mesh.resolution**expected.count for mesh in meshes]
    found = by_convergence(
        [
            replace(m, energy=math.nan, best=size, interpolant=size)
            for m, size in zip(meshes, sizes, strict=True)
        ],
        expected,
    )
    return replace(
        found,
        reason=(
            "These elements lock if they are integrated exactly, and the solver's do not. "
            f"{found.reason}"
        ),
    )


def judge(meshes: list[Errors], expected: Expectation) -> Judgement:
    """The verdict on errors that are ordered from the coarsest mesh to the finest."""
    found = (by_bound if expected.strict else by_convergence)(meshes, expected)
    if expected.strict and expected.claim and found.verdict == "pass":
        found = by_convergence(meshes, expected)
    coupled = not np.isnan([field.ritz for field in meshes[-1].fields.values()]).any()
    if coupled and not expected.strict and found.verdict != "pass":
        found = _evades_locking(meshes, expected) or found
    fields = (
        _by_fields(meshes, expected)
        if coupled and found.verdict != "fail" and not found.notes
        else None
    )
    return fields if fields and (fields.verdict == "fail" or found.verdict == "pass") else found


def _stiffened(mesh: Errors, share: float, whole: bool) -> Errors:
    """The errors with a further `share` of the solution taken away, in energy, and at the nodes if it is `whole`."""
    energy = math.sqrt(
        max(mesh.energy**2 + 2 * share * (1 - mesh.factor) + share**2, mesh.best**2 / 4)
    )
    return replace(
        mesh,
        energy=energy,
        factor=mesh.factor - share,
        deviation=mesh.deviation - whole * share * mesh.shape,
    )


def sensitivity(meshes: list[Errors], expected: Expectation, loaded: float) -> float | None:
    """The smallest relative error in the stiffness, of either sign, that would give a fail.

    Such an error ε takes away ε times the `loaded` share of the solution, which the supports do not
    prescribe. The strict test's bound says at once when that shows; the weak test is tried on it.
    """
    finest = meshes[-1]
    if finest.is_nodal or loaded < 1e-6:
        return None
    share = math.sqrt(allowed_energy(finest, expected) ** 2 - min(finest.energy, finest.best) ** 2)
    if expected.strict:
        return share / loaded
    least = None
    for trial in 0.3 / 1.3 ** np.arange(100):
        verdicts = (
            by_convergence([_stiffened(m, s, loaded == 1) for m in meshes], expected).verdict
            for s in (trial, -trial)
        )
        if any(verdict != "fail" for verdict in verdicts) or trial < share:
            break
        least = float(1.2 * trial / loaded)
    return least
