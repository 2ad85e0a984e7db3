"""The weak test, for solvers that may be right but not exact.

Such a solver breaks the Ritz bound by a factor that settles. A faulty one's factor keeps growing:
its error falls at a lower rate than is due, or tends to a limit that is not zero.
"""

import math
from dataclasses import replace

from fverify.norms.errors import Errors, size_of
from fverify.verdict.basis import CLEAR, Expectation, Judgement, allowed_energy, rates
from fverify.verdict.limit import limit_of, steady_limit
from fverify.verdict.ritz import broken_displacement, by_bound, rival, too_coarse, too_few_digits

_NAMES = {"energy": "energy error", "l2": "nodal displacement error", "nodal": "nodal error"}


def _forgiven(meshes: list[Errors], expected: Expectation) -> list[Errors]:
    """A difference scheme may miss its supports, and the bound that they give, if that converges."""
    misses = rates(meshes, lambda mesh: mesh.mismatch[0])
    converges = len(misses) > 1 and min(misses[-2:]) > 0.7 * (expected.claim or expected.count)
    if not (converges or expected.claim):
        return meshes
    return [
        replace(
            mesh,
            mismatch=(0.0, mesh.mismatch[1]) if converges else mesh.mismatch,
            fields={name: field._replace(bound=math.inf) for name, field in mesh.fields.items()},
        )
        for mesh in meshes
    ]


def _without_round_off(meshes: list[Errors], expected: Expectation) -> list[Errors]:
    """Less the finest meshes, if their errors wander within what a nodal matrix's condition explains."""
    while len(meshes) > 1:
        before, last = meshes[-2:]
        floor = (
            0.3
            * (1.2e-7 if last.single or 6 < last.digits < 10 else 2.2e-16)
            * last.resolution ** (2 * expected.order)
        )
        wanders = size_of(last.deviation - before.deviation) > 0.5 * last.nodal
        due = min(expected.claim or math.inf, expected.count)
        lags = not rates([before, last], "l2" if last.is_nodal else "energy")[0] > due - 0.1
        blurred = last.single and last.energy < CLEAR * last.noise
        if not (
            blurred
            or (
                lags
                and wanders
                and last.nodal < floor
                and not rates([before, last], "nodal")[0] > 0.5
            )
        ):
            break
        meshes = meshes[:-1]
    return meshes


def _has_spike(meshes: list[Errors], expected: Expectation) -> bool:
    """Whether one mesh is off by a factor that the next has lost faster than any quadrature would."""
    return any(
        mesh.energy > allowed_energy(mesh, expected)
        and rate > 2 * expected.count + 3.5
        and finer.energy <= allowed_energy(finer, expected)
        for mesh, finer, rate in zip(
            meshes,
            meshes[1:],
            rates(meshes, lambda m: abs(1 - m.factor) + m.energy**2),
            strict=False,
        )
    )


def _by_rate(clear: list[Errors], expected: Expectation, norm: str) -> Judgement:
    """By how far the rate falls short of what is due, and whether that gap is closing."""
    observed, finest, claim = rates(clear, norm), clear[-1], expected.claim
    held = finest.best < 1e-9
    ideal = [
        expected.count if held else min(*pair, expected.energy_rate or math.inf)
        for pair in zip(rates(clear, "best"), rates(clear, "interpolant"), strict=True)
    ]
    due = [claim or rate for rate in ideal]
    before, gap = (a - b for a, b in zip(due[-2:], observed[-2:], strict=True))
    fact = (
        f"The {_NAMES[norm]} falls at rate {observed[-1]:.2f} ({'claimed' if claim else 'due'} "
        f"{due[-1]:.2f})"
    )
    ratio = (
        ""
        if norm != "energy" or held
        else f"{finest.energy / finest.best:.3g} times the {rival(finest)}'s"
    )
    if claim:
        good = gap <= 0.01 or gap <= min(0.25, before + 0.003)
    elif norm == "energy":
        good = (gap <= 0.1 and not 0.04 < gap > 2.5 * before > 0) or gap <= min(0.25, 0.85 * before)
    else:
        scatter = 0.05 if len(finest.curve) == 2 else 0.15  # a plate's meshes are seldom nested
        good = gap <= 0.1 or gap <= min(0.25, before + scatter)
    good |= finest.single and max(gap, 2 * (gap + before)) <= 0.25
    limit = limit_of(clear)
    if (
        good
        and limit
        and limit.size
        > max(1.5 * limit.doubt, 0.3 * finest.nodal, 0.2 * finest.energy if ratio else 0, 1e-6)
    ):
        return Judgement(
            "inconclusive",
            f"{fact}, but seems to tend to {limit.size:.2g}, and not to zero. Add a finer mesh.",
        )
    if good:
        settled = f", and is {ratio}" + ", a ratio that has settled" * (not claim) if ratio else ""
        return Judgement(
            "pass",
            f"{fact}{settled}." + " The energy error was not tested." * (norm != "energy"),
            rate_tested=True,
        )
    resolved = clear[-2].resolution * expected.horizon >= 1.5
    steady, widening = gap > 0.3 and gap > 0.8 * before > 0.2, gap > 0.5 and gap > before > 0.02
    erratic = bool(ratio) and min(gap, before) > 0.5 and finest.energy > 20 * finest.best
    if resolved and (steady or widening or erratic):
        hint = " If the scheme is of that lower order by design, say so with --order." * (
            not claim and abs(gap - before) < 0.25 and observed[-1] > 0.3
        )
        return Judgement(
            "fail",
            f"{fact}, and does not recover" + f": it is now {ratio}" * bool(ratio) + f".{hint}",
        )
    trend = "is still falling" if gap > before else "may yet recover"
    return Judgement("inconclusive", f"{fact}, and that rate {trend}. Add a finer mesh.")


def _on_few_meshes(meshes: list[Errors], expected: Expectation) -> Judgement | None:
    """No rate can be read, but no quadrature is this far off."""
    finest = meshes[-1]
    ratio = finest.energy / allowed_energy(finest, expected)
    if ratio > 30 and finest.energy > (
        0.5 if expected.claim else 1e-2 if finest.best < 1e-9 else 0
    ):
        return Judgement(
            "fail",
            f"On {finest.elements} elements the energy error is {finest.energy:.3g}, and the "
            f"{rival(finest)}'s is only {finest.best:.3g}.",
        )
    return None


def by_convergence(meshes: list[Errors], expected: Expectation) -> Judgement:
    """The verdict on errors that are ordered from the coarsest mesh to the finest."""
    given, meshes = len(meshes), _forgiven(meshes, expected)
    if broken := broken_displacement(meshes, expected):
        return broken
    strict, nodal = by_bound(meshes, expected), meshes[0].is_nodal
    if not (nodal or expected.claim) and (strict.verdict == "pass" or _has_spike(meshes, expected)):
        return strict
    meshes = _without_round_off(meshes, expected)
    note = (
        f"Round-off swamps the error beyond {meshes[-1].elements} elements, so finer meshes were "
        "left out."
    )
    judgement = _judged(meshes, expected, by_bound(meshes, expected))
    return replace(judgement, notes=(note,) * (len(meshes) < given))


def _judged(meshes: list[Errors], expected: Expectation, strict: Judgement) -> Judgement:
    finest, claim = meshes[-1], expected.claim
    if (
        (limit := steady_limit(meshes))
        and expected.well_posed
        and meshes[-2].resolution * expected.horizon >= 0.75
    ):
        return Judgement(
            "fail", f"The nodal error tends to {limit.size:.3g} of the solution, and not to zero."
        )
    # Differences on a grid of values can beat the interpolant's order, at the nodes alone.
    at_nodes = bool(claim) and expected.count == 1 and (claim or 0) > 1.6
    norm = "l2" if finest.is_nodal else "nodal" if at_nodes else "energy"
    clear = [
        m
        for m in meshes
        if getattr(m, norm) > CLEAR * (m.noise if norm == "energy" else m.l2_noise)
    ]
    if strict.verdict == "pass" and (not strict.rate_tested or not (claim or finest.is_nodal)):
        return strict
    if len(clear) < 3 or finest not in clear:
        visible = [m for m in meshes if m.nodal > CLEAR * m.l2_noise]
        if len(visible) > 2 and (found := _by_rate(visible, expected, "nodal")).verdict == "fail":
            return found
        few = too_coarse(clear or meshes[-1:], expected) if strict.verdict == "fail" else strict
        return (
            _on_few_meshes(meshes, expected)
            or too_few_digits(meshes, expected)
            or few
            or Judgement(
                "inconclusive",
                "The finest mesh's error is at round-off, and the others break the Ritz bound. "
                "Leave it out.",
            )
        )
    found = _by_rate(clear, expected, norm)
    coarse = too_coarse(clear, expected)
    if found.verdict == "fail" and (not coarse or finest.energy > 3 * finest.best):
        return found
    far = _on_few_meshes(meshes, expected) if coarse and finest.energy > 0.5 else None
    return far or coarse or found
