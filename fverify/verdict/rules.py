"""From errors on several meshes to a verdict.

A solver fails only by breaking a theorem, beyond what rounding explains. It passes only when its
errors also fall at the rate that theory, or the interpolant, shows. All else is inconclusive.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from fverify.norms.errors import Errors

Verdict = Literal["pass", "fail", "inconclusive"]

BOUND_TOLERANCE = 0.01
"""By how much the energy error may pass the interpolant's."""
_RATE_TOLERANCE = 0.25
_COARSEST = 0.03
"""The largest relative error on the finest mesh for which a pass means anything."""
_CLEAR = 8.0
"""How far above its noise an error must be for a rate to be read from it."""


@dataclass(frozen=True)
class Expectation:
    """What theory says of a correct solver.

    Attributes
    ----------
    energy_rate, l2_rate
        `None` where no rate is known.
    local_rate
        The rate of the strain error, which the energy rate cannot be far below on a smooth field.
    margin
        The constant of the best-approximation bound: 1 for a symmetric form.
    horizon
        The shorter horizon over the length. Rates wander while the element size passes it.
    """

    energy_rate: float | None
    l2_rate: float | None
    local_rate: float | None
    margin: float
    horizon: float
    well_posed: bool


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reason: str
    rate_tested: bool = False


def rates(meshes: list[Errors], norm: str) -> list[float]:
    """The observed order between each mesh and the next; NaN where an error is zero."""

    def rate(coarse: Errors, fine: Errors) -> float:
        a, b = getattr(coarse, norm), getattr(fine, norm)
        return (
            math.log(a / b) / math.log(fine.elements / coarse.elements)
            if a > 0 and b > 0
            else math.nan
        )

    return [rate(coarse, fine) for coarse, fine in pairwise(meshes)]


def allowed_energy(mesh: Errors, expected: Expectation) -> float:
    """The largest energy error that a correct solver could show on this mesh."""
    noise = mesh.noise * (3 if expected.well_posed else 3000)
    return math.hypot(mesh.best * expected.margin * (1 + BOUND_TOLERANCE), noise) + noise / 10


def readable(meshes: list[Errors]) -> list[Errors]:
    """The meshes whose errors stand clear of noise."""
    if math.isnan(meshes[0].energy):
        return [m for m in meshes if m.l2 > _CLEAR * m.l2_noise]
    return [m for m in meshes if m.best > _CLEAR * m.noise]


def judge(meshes: list[Errors], expected: Expectation) -> Judgement:
    """The verdict on errors that are ordered from the coarsest mesh to the finest."""
    nodal = math.isnan(meshes[0].energy)
    for test in (_broken_bound, _broken_displacement, _too_few_digits):
        if judgement := test(meshes, expected):
            return judgement
    clear = readable(meshes)
    if len(clear) < 3 and meshes[-1] not in clear:
        return _at_round_off(meshes, clear)
    if len(clear) < 3 or clear[-1].elements < 2 * clear[0].elements:
        return Judgement(
            "inconclusive",
            f"{len(clear)} mesh{'es' * (len(clear) > 1)}, up to {clear[-1].elements} elements, "
            "cannot show a rate. "
            "Use three or more, each about twice as fine as the last.",
        )
    finest, ideal = clear[-1], rates(clear, "best")[-1]
    if finest.best > _COARSEST or not ideal >= (
        0.7 * expected.local_rate if expected.local_rate else 0.3
    ):
        return Judgement(
            "inconclusive",
            f"The meshes are too coarse for this field: on {finest.elements} elements even the "
            "interpolant has "
            f"a relative error of {finest.best:.2g}, falling at rate {ideal:.2f}. Add finer meshes "
            "or choose a smoother field.",
        )
    return _nodal_rate(clear, expected) if nodal else _energy_rate(clear, expected)


def _broken_bound(meshes: list[Errors], expected: Expectation) -> Judgement | None:
    over = [m for m in meshes if m.energy > allowed_energy(m, expected)]
    if not over:
        return None
    worst = max(over, key=lambda m: m.energy / allowed_energy(m, expected))
    fact = (
        f"On {worst.elements} elements the energy error is {worst.energy:.3g}, and the "
        "interpolant's is "
        f"{worst.best:.3g}. A correctly integrated Ritz solution never has more"
        + ("." if expected.margin == 1 else f" than {expected.margin:g} times as much.")
    )
    if over[-1] is meshes[-1] or worst.energy > 2 * allowed_energy(worst, expected):
        return Judgement("fail", fact)
    return Judgement(
        "inconclusive",
        f"{fact} The finest mesh obeys this bound, so the cause may be coarse quadrature: "
        "integrate more exactly, or start from a finer mesh.",
    )


def _broken_displacement(meshes: list[Errors], _: Expectation) -> Judgement | None:
    for mesh in reversed(meshes):
        if mesh.mismatch[1] > 1:
            return Judgement(
                "fail",
                f"On {mesh.elements} elements the solution jumps between elements, so it does not "
                "conform.",
            )
        # A support that is imposed by a penalty may miss by less than the error that is allowed anyway.
        if mesh.mismatch[0] > 1e3 or not mesh.l2 <= mesh.l2_bound + 3 * mesh.l2_noise:
            missed = " The supports do not hold the field's values." * (mesh.mismatch[0] > 1)
            return Judgement(
                "fail",
                f"On {mesh.elements} elements the displacement error, {mesh.l2:.3g}, does not "
                "follow the strain "
                f"error, which allows a conforming solution {mesh.l2_bound:.3g} at most.{missed}"
                if mesh.l2 > mesh.l2_bound
                else f"On {mesh.elements} elements the supports do not hold the field's values.",
            )
    return None


def _too_few_digits(meshes: list[Errors], _: Expectation) -> Judgement | None:
    clear, nodal = readable(meshes), math.isnan(meshes[0].energy)
    blurred = [m for m in meshes if m not in clear and m.digits < 15 and m.best > 1e-10]
    if not blurred:
        return None
    finest = blurred[-1]
    signal, noise = (
        (finest.l2_bound / finest.elements / 100, finest.l2_noise)
        if nodal
        else (finest.best, finest.noise)
    )
    needed = min(finest.digits + max(1, math.ceil(math.log10(3 * _CLEAR * noise / signal))), 17)
    return Judgement(
        "inconclusive",
        f"The results have {finest.digits} significant digits, and on {finest.elements} elements "
        "their rounding "
        f"hides the error. Write at least {needed} digits; 17 lose nothing.",
    )


def _at_round_off(meshes: list[Errors], clear: list[Errors]) -> Judgement:
    level = max(m.l2 if math.isnan(m.energy) else m.energy for m in meshes if m not in clear)
    if level > 1e-7:
        return Judgement(
            "inconclusive",
            f"Rounding of the nodal values, about {level:.1g} in the error, hides the "
            "discretisation error, "
            "so no rate was tested. Use three or more coarser meshes, and write all digits.",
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
        "field that "
        "the elements cannot represent, or coarser meshes.",
    )


def _energy_rate(clear: list[Errors], expected: Expectation) -> Judgement:
    observed, ideal = rates(clear, "energy")[-1], rates(clear, "best")[-1]
    target = min(ideal, expected.energy_rate or ideal)
    if not observed >= target - _RATE_TOLERANCE:
        return Judgement(
            "inconclusive",
            f"The energy error is below the interpolant's, but falls at rate {observed:.2f}, short "
            f"of {target:.2f}. "
            "Add a finer mesh to see whether it recovers.",
        )
    following = [m.l2 / m.energy for m in clear]
    if following[-1] > 3 * max(following[:-1]) and clear[-1].l2 > max(
        _CLEAR * clear[-1].l2_noise, clear[-1].l2_bound / 30
    ):
        return Judgement(
            "inconclusive",
            "The energy error converges, but the displacement error lags behind it. Check the "
            "supports, and add a finer mesh.",
        )
    if expected.energy_rate is None:
        against = (
            f"no rate is known for this case, so the interpolant's {ideal:.2f} is the expected one"
        )
    elif observed < expected.energy_rate - 0.1:
        against = f"expected {expected.energy_rate:.2f} in the limit, and the interpolant has {ideal:.2f} here"
    else:
        against = f"expected {expected.energy_rate:.2f}"
    bound = (
        "never exceeds the interpolant's"
        if expected.margin == 1
        else "stays near the interpolant's"
    )
    return Judgement(
        "pass",
        f"The energy error falls at rate {observed:.2f} ({against}) and {bound}. The displacement "
        "error follows it.",
        rate_tested=True,
    )


def _nodal_rate(clear: list[Errors], expected: Expectation) -> Judgement:
    observed, target = rates(clear, "l2"), rates(clear, "best")[-1]
    if observed[-1] >= target - _RATE_TOLERANCE:
        return Judgement(
            "pass",
            f"The nodal displacement error falls at rate {observed[-1]:.2f}, no slower than the "
            "strain error's "
            f"{target:.2f}. Only displacements were graded; the energy error was not tested.",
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
