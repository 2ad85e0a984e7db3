"""One-sided derivatives and integrals, and the paper's form of the Riesz-RL derivative."""

from dataclasses import replace

import sympy as sp

from fverify.exact.precise.average import Average
from fverify.exact.precise.operators import Quantity, Series, averaged
from fverify.expression.balls import Ball, ball, in_order, real_power, sign_of
from fverify.expression.field import Field
from fverify.expression.symbols import Expr
from fverify.theory.kernel import Kernel


def _side(direction: int, order: Expr, horizon: Expr, length: Expr) -> Kernel:
    """The weight ``order · r^(order − 1)`` on one side; for order 0, the identity."""
    return Kernel(length, (horizon, horizon), 1 - order, normalised=order == 0, sides=(direction,))


def fractional_integral(
    direction: int, source: Field, derivative: int, order: Expr, horizon: Expr
) -> Quantity:
    """``∫ r^(order−1) f(x ± r) dr / Γ(order)`` up to the horizon or the end, for a derivative f."""
    unscaled = averaged(_side(direction, order, horizon, source.length), source, derivative)

    def build(goal: int) -> Series:
        series = unscaled.build(goal)
        scale = (1 + ball(order)).rgamma()
        return lambda at, terms: series(at, terms) * scale

    return replace(unscaled, build=build, _built={})


def paper_riesz_rl(source: Field, alpha: Expr, horizon: Expr, point: Expr) -> Quantity:
    """The quantity whose derivative at `point` is the paper's Riesz-RL derivative there.

    Its length scales stand outside the integrals and are frozen at the point: the left integral
    spans l_B and the right one l_A. They are cut off at the ends.
    """
    length = source.length
    spans = {
        d: min(to_end, horizon, key=lambda v: sp.N(v, 50))
        for d, to_end in ((-1, length - point), (1, point))
    }
    kernels = {
        d: _side(
            d, 1 - alpha if sign_of(span) else sp.S.Zero, span if sign_of(span) else length, length
        )
        for d, span in spans.items()
    }
    parts = [averaged(kernel, source, 0) for kernel in kernels.values()]

    def build(goal: int) -> Series:
        def term(kernel: Kernel) -> tuple[Series, Ball]:
            return Average(kernel, goal).of(source, 0), real_power(
                ball(kernel.horizons[0]), ball(kernel.alpha - 1)
            ) / 2

        terms = [term(kernel) for kernel in kernels.values()]
        return lambda at, count: sum(series(at, count) * scale for series, scale in terms)

    return Quantity(
        build,
        length,
        in_order([p for part in parts for p in part.breaks]),
        [*parts[0].inputs, point],
    )
