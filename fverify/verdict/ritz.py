"""The strict test, for solvers that integrate exactly.

A solver fails only by breaking a theorem, beyond what rounding explains. It passes only when its
errors also fall at the rate that theory, or the interpolant, shows. All else is inconclusive.
"""

import math

from fverify.norms.errors import Errors
from fverify.verdict.basis import (
    CLEAR,
    COARSEST,
    RATE_TOLERANCE,
    Expectation,
    Judgement,
    allowed_energy,
    rates,
    readable,
)


def by_bound(meshes: list[Errors], expected: Expectation) -> Judgement:
    """The verdict on errors that are ordered from the coarsest mesh to the finest."""
    for test in (_broken_bound, broken_displacement, too_few_digits):
        if judgement := test(meshes, expected):
            return judgement
    clear = readable(meshes)
    if len(clear) < 3 and meshes[-1] not in clear:
        return _at_round_off(meshes, clear)
    return too_coarse(clear, expected) or (_nodal_rate if meshes[0].is_nodal else _energy_rate)(
        clear, expected
    )


def too_coarse(clear: list[Errors], expected: Expectation) -> Judgement | None:
    """Why these meshes can show no rate, if they cannot."""
    if len(clear) < 3 or clear[-1].resolution < 1.99 * clear[0].resolution:
        return Judgement(
            "inconclusive",
            f"{len(clear)} mesh{'es' * (len(clear) > 1)}, up to {clear[-1].elements} elements, "
            "cannot show a rate. Use three or more, each about twice as fine as the last.",
        )
    finest, ideal = clear[-1], rates(clear, "interpolant")[-1]
    falls = (
        ideal >= (0.7 * expected.local_rate if expected.local_rate else 0.3) or finest.best < 1e-9
    )
    if finest.best > COARSEST or not falls:
        return Judgement(
            "inconclusive",
            f"The meshes are too coarse for this field: on {finest.elements} elements even the "
            f"interpolant has a relative error of {finest.interpolant:.2g}, falling at rate "
            f"{ideal:.2f}. Add finer meshes or choose a smoother field.",
        )
    return None


def rival(mesh: Errors) -> str:
    """What the best error is that of."""
    return "interpolant" if mesh.best == mesh.interpolant else "Ritz projection"


def _broken_bound(meshes: list[Errors], expected: Expectation) -> Judgement | None:
    over = [m for m in meshes if m.energy > allowed_energy(m, expected)]
    if not over:
        return None
    worst = max(over, key=lambda m: m.energy / allowed_energy(m, expected))
    fact = (
        f"On {worst.elements} elements the energy error is {worst.energy:.3g}, and the "
        f"{rival(worst)}'s is {worst.best:.3g}. A correctly integrated Ritz solution never has more"
        + ("." if expected.margin == 1 else f" than {expected.margin:g} times as much.")
    )
    if over[-1] is meshes[-1] or worst.energy > 2 * allowed_energy(worst, expected):
        return Judgement("fail", fact)
    return Judgement(
        "inconclusive",
        f"{fact} The finest mesh obeys this bound, so the cause may be coarse quadrature: "
        "integrate more exactly, or start from a finer mesh.",
    )


def broken_displacement(meshes: list[Errors], _: Expectation) -> Judgement | None:
    for mesh in reversed(meshes):
        start, missed = (
            f"On {mesh.elements} elements the",
            "supports do not hold the field's values.",
        )
        if mesh.mismatch[1] > 1:
            return Judgement(
                "fail", f"{start} solution jumps between elements, so it does not conform."
            )
        # A support that is imposed by a penalty may miss by less than the error that is allowed anyway.
        for field in mesh.fields.values():
            if not field.l2 <= field.bound + 3 * field.noise:
                return Judgement(
                    "fail",
                    f"{start} displacement error, {field.l2:.3g}, does not follow the strain "
                    f"error, which allows a conforming solution {field.bound:.3g} at most."
                    + f" The {missed}"
                    * (mesh.mismatch[0] > 1),
                )
        if mesh.mismatch[0] > 1e3:
            return Judgement("fail", f"{start} {missed}")
    return None


def too_few_digits(meshes: list[Errors], _: Expectation) -> Judgement | None:
    clear = readable(meshes)
    blurred = [m for m in meshes if m not in clear and m.digits < 15 and m.best > 1e-10]
    if not blurred:
        return None
    finest = blurred[-1]
    signal, noise = (
        (finest.best / finest.resolution / 10, finest.l2_noise)
        if finest.is_nodal
        else (finest.best, finest.noise)
    )
    needed = min(finest.digits + max(1, math.ceil(math.log10(3 * CLEAR * noise / signal))), 17)
    return Judgement(
        "inconclusive",
        f"The results have {finest.digits} significant digits, and on {finest.elements} elements "
        f"their rounding hides the error. Write at least {needed} digits; 17 lose nothing.",
    )


def _at_round_off(meshes: list[Errors], clear: list[Errors]) -> Judgement:
    level = max(m.l2 if m.is_nodal else m.energy for m in meshes if m not in clear)
    if level > 1e-7:
        return Judgement(
            "inconclusive",
            f"Rounding of the nodal values, about {level:.1g} in the error, hides the "
            "discretisation error, so no rate was tested. Use three or more coarser meshes, and "
            "write all digits.",
        )
    cause = (
        "The errors fall to round-off before a rate can be read"
        if clear
        else "The errors are at round-off"
    )
    held = "" if clear else ", as when the elements hold the field exactly"
    return Judgement(
        "pass",
        f"{cause} (at most {level:.1g}){held}, so no rate was tested. For a sharper test choose a "
        "field that the elements cannot represent, or coarser meshes.",
    )


def _energy_rate(clear: list[Errors], expected: Expectation) -> Judgement:
    observed, ideal = rates(clear, "energy")[-1], rates(clear, "best")[-1]
    target = min(ideal, rates(clear, "interpolant")[-1], expected.energy_rate or ideal)
    if not observed >= target - RATE_TOLERANCE:
        return Judgement(
            "inconclusive",
            f"The energy error is below the {rival(clear[-1])}'s, but falls at rate "
            f"{observed:.2f}, short of {target:.2f}. Add a finer mesh to see whether it recovers.",
        )
    following, finest = [m.l2 / m.energy for m in clear], clear[-1]
    bound = min(field.bound for field in finest.fields.values())
    if following[-1] > 3 * max(following[:-1]) and finest.l2 > max(
        CLEAR * finest.l2_noise, bound / 30
    ):
        return Judgement(
            "inconclusive",
            "The energy error converges, but the displacement error lags behind it. Check the "
            "supports, and add a finer mesh.",
        )
    if expected.energy_rate is None:
        against = (
            f"no rate is known for this case, so the {rival(finest)}'s {ideal:.2f} is the expected "
            "one"
        )
    elif observed < expected.energy_rate - 0.1:
        against = (
            f"expected {expected.energy_rate:.2f} in the limit, and the {rival(finest)} has "
            f"{ideal:.2f} here"
        )
    else:
        against = f"expected {expected.energy_rate:.2f}"
    near = f"{'never exceeds' if expected.margin == 1 else 'stays near'} the {rival(finest)}'s"
    return Judgement(
        "pass",
        f"The energy error falls at rate {observed:.2f} ({against}) and {near}. The displacement "
        "error follows it.",
        rate_tested=True,
    )


def _nodal_rate(clear: list[Errors], expected: Expectation) -> Judgement:
    observed, target = rates(clear, "l2"), rates(clear, "best")[-1]
    if observed[-1] >= target - RATE_TOLERANCE:
        return Judgement(
            "pass",
            f"The nodal displacement error falls at rate {observed[-1]:.2f}, no slower than the "
            f"strain error's {target:.2f}. Only displacements were graded; the energy error was "
            "not tested.",
            rate_tested=True,
        )
    if max(observed[-2:]) < target - 0.5 and clear[-3].elements * expected.horizon >= 2:
        return Judgement(
            "fail",
            f"The nodal displacement error falls at rate {observed[-1]:.2f}, and should reach "
            f"{target:.2f}.",
        )
    return Judgement(
        "inconclusive",
        f"The nodal displacement error falls at rate {observed[-1]:.2f}, short of {target:.2f}. "
        "Add slopes or finer meshes.",
    )
