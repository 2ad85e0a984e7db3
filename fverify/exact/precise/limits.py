"""Limits at points where a formula cannot be evaluated."""

from collections.abc import Callable

from flint import arb, ctx

from fverify.exact.precise.functions import Function
from fverify.exact.precise.rules import Divergent
from fverify.expression.balls import Ball


def limit(value_at: Callable[[Ball], Ball], depth: int) -> Ball:
    """The limit of ``value_at(d)`` as d falls to zero.

    At d near 2^−depth, all that is left besides the limit is a term c·d^γ, which Aitken's formula
    removes whatever γ is. A fourth value gives the error. Steps that do not shrink are divergence.
    """
    values = [value_at(arb(2) ** -(depth + 4 * k)) for k in range(4)]
    steps = [values[k + 1] - values[k] for k in range(3)]
    if any(step.contains(0) for step in steps):
        return values[-1] + arb(0, max(step.abs_upper() for step in steps))
    ratio = abs(steps[2] / steps[1])
    if ratio > 1 - 1e-15:
        raise Divergent
    first, second = (
        values[k + 2] - steps[k + 1] * steps[k + 1] / (steps[k + 1] - steps[k]) for k in (0, 1)
    )
    return second + arb(0, ((second - first) * 4 / (1 - ratio)).abs_upper())


def one_sided_value(f: Function, index: int, direction: int, derivative: int, goal: int) -> Ball:
    """The limit of a Taylor coefficient of f at its break number `index`, from the left (−1) or the right."""
    at = f.breaks[index]
    piece = f.pieces[index - (direction < 0)]
    if f.extends and not f.is_rough(at):
        return piece(at, derivative + 1)[derivative]
    span = f.breaks[index + direction] - at
    depth = max(goal, ctx.prec // 4) if f.extends else goal // 3
    return limit(lambda d: piece(at + span * d, derivative + 1)[derivative], depth)
