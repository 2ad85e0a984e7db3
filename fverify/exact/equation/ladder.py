"""The choice of a rule for each axis of an integral. It serves balls and doubles alike."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fverify.exact.equation.rules import Axis, Rung

Rungs = tuple[Rung, ...]

_TRIAL_COUNT = 16
"""From so many Gauss points on, their gain so far says how many the goal would take."""

_CLEARLY_BETTER = 3
"""The bits by which a dearer rule has to be better."""

_COARSE = Rung(0)


class Arithmetic(NamedTuple):
    """`total` is the integral by some rules, and `agreement` the bits that two totals share."""

    total: Callable[[Rungs], Any]
    agreement: Callable[[Any, Any], float]
    goal: int


class Settled(NamedTuple):
    """The totals by the `rungs` and by those one above share so many `bits`."""

    rungs: Rungs
    bits: float

    @property
    def finer(self) -> Rungs:
        return tuple(rung.next for rung in self.rungs)


def _agreement(arithmetic: Arithmetic, rungs: Rungs, finer: Rungs) -> Settled:
    return Settled(rungs, arithmetic.agreement(arithmetic.total(rungs), arithmetic.total(finer)))


def _most_gauss(goal: int, *, may_be_rough: bool) -> float:
    """Past 1.5 points a bit tanh-sinh is cheaper. Long Gauss rules are dear to make, so it takes over sooner there."""
    if not may_be_rough:
        return 2 * goal + 100
    return max(0.6 * goal, min(1.5 * goal, 200))


def _has_stalled(bits: list[float], goal: int) -> bool:
    """Whether round-off has set a floor: a rule that was well on its way has stopped gaining."""
    return len(bits) > 2 and goal / 2 < bits[-3] > max(bits[-2:]) - _CLEARLY_BETTER


def _climbed(arithmetic: Arithmetic, axes: Sequence[Axis], which: int, start: Rung) -> Rung:
    """The first rung of one axis that meets the goal, or else the best. The other axes stay coarse."""
    goal = arithmetic.goal
    may_be_rough = axes[which].share.kind == "open"
    most = 4 * start.points + _most_gauss(goal, may_be_rough=may_be_rough)
    tried = []
    rung = start
    while rung.points <= (4 * start.points + goal * 3 if rung.rough else most):
        rungs, finer = (
            tuple(own if k == which else _COARSE for k in range(len(axes)))
            for own in (rung, rung.next)
        )
        bits = _agreement(arithmetic, rungs, finer).bits
        if bits >= goal:
            return rung
        tried.append((bits, rung))
        if rung.rough and _has_stalled(
            [own for own, tried_rung in tried if tried_rung.rough], goal
        ):
            break
        is_slow = (
            rung.points >= max(_TRIAL_COUNT, 2 * start.points) and rung.points * goal > most * bits
        )
        rung = rung.next
        if may_be_rough and not rung.rough and (is_slow or rung.points > most):
            rung = Rung(start.step + 1, rough=True)

    # Where round-off sets a floor, a dearer rule that is no clearly better is not worth its cost.
    best = max(bits for bits, _ in tried)
    return next(rung for bits, rung in tried if bits >= best - _CLEARLY_BETTER)


def settle(
    arithmetic: Arithmetic, axes: Sequence[Axis], least_points: int, guess: Rungs | None = None
) -> Settled:
    """Each axis is tuned alone. Then all rise together, in case the coarse ones hid something."""
    if guess:
        guessed = _agreement(arithmetic, guess, tuple(rung.next for rung in guess))
        if guessed.bits >= arithmetic.goal:
            return guessed

    start = _COARSE
    while start.points < least_points:
        start = start.next
    rungs = tuple(_climbed(arithmetic, axes, k, start) for k in range(len(axes)))
    best = _agreement(arithmetic, rungs, tuple(rung.next for rung in rungs))
    while best.bits < arithmetic.goal and len(axes) > 1:
        finer = _agreement(arithmetic, best.finer, tuple(rung.next for rung in best.finer))
        if not finer.bits > best.bits + _CLEARLY_BETTER:
            break
        best = finer
    return best
