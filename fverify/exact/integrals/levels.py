"""The choice of a rule for each axis of an integral. It serves balls and doubles alike."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fverify.exact.integrals.rules import Axis, Level

Levels = tuple[Level, ...]

_TRIAL_COUNT = 16
"""From so many Gauss points on, their gain so far says how many the goal would take."""

_CLEARLY_BETTER = 3
"""The bits by which a dearer rule has to be better."""

_COARSE = Level(0)


class Arithmetic(NamedTuple):
    """`total` is the integral by some rules, and `agreement` the bits that two totals share."""

    total: Callable[[Levels], Any]
    agreement: Callable[[Any, Any], float]
    goal: int


class Settled(NamedTuple):
    """The totals by the `levels` and by those one above share so many `bits`."""

    levels: Levels
    bits: float

    @property
    def finer(self) -> Levels:
        return tuple(level.next for level in self.levels)


def _agreement(arithmetic: Arithmetic, levels: Levels, finer: Levels) -> Settled:
    return Settled(levels, arithmetic.agreement(arithmetic.total(levels), arithmetic.total(finer)))


def _most_gauss(goal: int, *, may_be_rough: bool) -> float:
    """Past 1.5 points a bit tanh-sinh is cheaper. Long Gauss rules are dear to make, so it takes over sooner there."""
    if not may_be_rough:
        return 2 * goal + 100
    return max(0.6 * goal, min(1.5 * goal, 200))


def _has_stalled(bits: list[float], goal: int) -> bool:
    """Whether round-off has set a floor: a rule that was well on its way has stopped gaining."""
    return len(bits) > 2 and goal / 2 < bits[-3] > max(bits[-2:]) - _CLEARLY_BETTER


def _climbed(arithmetic: Arithmetic, axes: Sequence[Axis], which: int, start: Level) -> Level:
    """The first level of one axis that meets the goal, or else the best. The other axes stay coarse."""
    goal = arithmetic.goal
    may_be_rough = axes[which].share.kind == "open"
    most = 4 * start.points + _most_gauss(goal, may_be_rough=may_be_rough)
    tried = []
    level = start
    while level.points <= (4 * start.points + goal * 3 if level.rough else most):
        levels, finer = (
            tuple(own if k == which else _COARSE for k in range(len(axes)))
            for own in (level, level.next)
        )
        bits = _agreement(arithmetic, levels, finer).bits
        if bits >= goal:
            return level
        tried.append((bits, level))
        if level.rough and _has_stalled(
            [own for own, tried_level in tried if tried_level.rough], goal
        ):
            break
        is_slow = (
            level.points >= max(_TRIAL_COUNT, 2 * start.points)
            and level.points * goal > most * bits
        )
        level = level.next
        if may_be_rough and not level.rough and (is_slow or level.points > most):
            level = Level(start.step + 1, rough=True)

    # Where round-off sets a floor, a dearer rule that is no clearly better is not worth its cost.
    best = max(bits for bits, _ in tried)
    return next(level for bits, level in tried if bits >= best - _CLEARLY_BETTER)


def settle(
    arithmetic: Arithmetic, axes: Sequence[Axis], least_points: int, guess: Levels | None = None
) -> Settled:
    """Each axis is tuned alone. Then all rise together, in case the coarse ones hid something."""
    if guess:
        guessed = _agreement(arithmetic, guess, tuple(level.next for level in guess))
        if guessed.bits >= arithmetic.goal:
            return guessed

    start = Level.with_points(least_points)
    levels = tuple(_climbed(arithmetic, axes, k, start) for k in range(len(axes)))
    best = _agreement(arithmetic, levels, tuple(level.next for level in levels))
    while best.bits < arithmetic.goal and len(axes) > 1:
        finer = _agreement(arithmetic, best.finer, tuple(level.next for level in best.finer))
        if not finer.bits > best.bits + _CLEARLY_BETTER:
            break
        best = finer
    return best
