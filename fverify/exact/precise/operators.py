"""The operators at points, to any number of digits."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import factorial

import sympy as sp
from flint import ctx

from fverify.exact.precise.average import Average, adjoint_breaks, flux_breaks, resultant_breaks
from fverify.exact.precise.limits import limit
from fverify.exact.precise.value import SINGULAR, Value, between, evaluate, spread_of
from fverify.expression.balls import Ball, ball, precision, sign_of
from fverify.expression.field import Field
from fverify.expression.symbols import Expr
from fverify.lazy import lazy
from fverify.theory.kernel import Kernel

Series = Callable[[Ball, int], Ball]


@dataclass(frozen=True)
class Quantity:
    """A function on [0, length] that is analytic between `breaks`.

    ``build(goal)`` gives its Taylor series at the working precision. `inputs` are the expressions
    that it is made from.
    """

    build: Callable[[int], Series]
    length: Expr
    breaks: list[Expr]
    inputs: list[Expr]
    _built: dict[tuple[int, int], Series] = field(default_factory=dict)

    def series(self, goal: int) -> Series:
        key = (goal, ctx.prec)
        if key not in self._built:
            self._built[key] = self.build(goal)
        return self._built[key]

    @lazy
    def _spread(self) -> int:
        return spread_of([self.length, *self.inputs], self.length)

    def at(
        self, point: Expr, digits: int, derivative: int = 0, sign: int = 1, *, jumps: bool = False
    ) -> Value:
        """A derivative at a point. At a break it is a limit, as is a value that `jumps` there."""
        spread = max(self._spread, spread_of([point]))
        factor = sign * factorial(derivative)
        on_break = next((p for p in self.breaks if not sign_of(p - point)), None)
        gaps = [abs(_log2((p - point) / self.length)) for p in self.breaks if p is not on_break]
        if on_break is None or not (derivative or jumps):
            # Enough bits to tell the point from the nearest break.
            extra = 32 * (int(max(gaps) * (derivative + 1)) // 32)

            def compute(goal: int) -> Ball:
                with precision(ctx.prec + extra):
                    return (
                        self.series(goal + extra * derivative // 2)(ball(point), derivative + 1)[
                            derivative
                        ]
                        * factor
                    )

            return evaluate(compute, digits, spread)

        def from_side(direction: int, digits: int) -> Value:
            def compute(goal: int) -> Ball:
                # The nth derivative at a distance d from a break magnifies errors by d^−n.
                depth = goal - 16 + int(max(gaps))
                with precision(ctx.prec + (derivative + 1) * (depth + 16)):
                    series = self.series(goal + derivative * (depth + 16))
                    step = direction * ball(self.length)
                    return factor * limit(
                        lambda d: series(ball(point) + step * d, derivative + 1)[derivative], depth
                    )

            return evaluate(compute, digits, spread)

        sides = [d for d, end in ((-1, sp.S.Zero), (1, self.length)) if sign_of(point - end)]
        if any(from_side(d, 2) is SINGULAR for d in sides):  # few digits, as it is often so
            return SINGULAR
        return between([from_side(d, digits) for d in sides])


def _log2(number: Expr) -> float:
    with precision(64 if number.is_Rational else 16_000):
        value = abs(ball(number))
    with precision(53):
        return float(value.log()) * 1.45


def kernel_inputs(kernel: Kernel) -> list[Expr]:
    return [
        e
        for e in (kernel.alpha, kernel.profile, kernel.local_fraction, kernel.reach)
        if e is not None
    ]


def averaged(kernel: Kernel, source: Field, order: int) -> Quantity:
    """The average of a derivative of a field."""

    def build(goal: int) -> Series:
        return Average(kernel, goal).of(source, order)

    breaks = resultant_breaks(kernel, [source])
    return Quantity(build, kernel.length, breaks, [source.expr, *kernel_inputs(kernel)])


def adjoint(kernel: Kernel, source: Field) -> Quantity:
    """The adjoint average of a field."""

    def build(goal: int) -> Series:
        average = Average(kernel, goal)
        g = average.source(source)
        return lambda at, terms: average.adjoint_of(g, at, terms)

    breaks = flux_breaks(kernel, adjoint_breaks(kernel, source.breaks))
    return Quantity(build, kernel.length, breaks, [source.expr, *kernel_inputs(kernel)])
