"""The operators and the manufactured load at points, to any number of digits."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import factorial
from typing import Any

import sympy as sp
from flint import arb, ctx

from fverify.exact.precise.average import Average, adjoint_breaks, flux_breaks, resultant_breaks
from fverify.exact.precise.functions import Function
from fverify.exact.precise.limits import limit, one_sided_value
from fverify.exact.precise.value import SINGULAR, Value, evaluate, spread_of
from fverify.expression.balls import Ball, ball, in_order, precision, sign_of
from fverify.expression.field import Field
from fverify.expression.symbols import Expr
from fverify.lazy import lazy
from fverify.theory.kernel import Kernel
from fverify.theory.model import Model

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
        spread, factor = max(self._spread, spread_of([point])), sign * factorial(derivative)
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
                    series, step = (
                        self.series(goal + derivative * (depth + 16)),
                        direction * ball(self.length),
                    )
                    return factor * limit(
                        lambda d: series(ball(point) + step * d, derivative + 1)[derivative], depth
                    )

            return evaluate(compute, digits, spread)

        sides = [d for d, end in ((-1, sp.S.Zero), (1, self.length)) if sign_of(point - end)]
        if any(from_side(d, 2) is SINGULAR for d in sides):  # few digits, as it is often so
            return SINGULAR
        limits = [from_side(d, digits) for d in sides]
        if SINGULAR in limits:
            return SINGULAR
        return (
            limits[0]
            if limits[0].text == limits[-1].text
            else Value("discontinuous", limits=tuple(limits))
        )


def _log2(number: Expr) -> float:
    with precision(64 if number.is_Rational else 16_000):
        value = abs(ball(number))
    with precision(53):
        return float(value.log()) * 1.45


def _kernel_inputs(kernel: Kernel) -> list[Expr]:
    return [
        e
        for e in (kernel.alpha, kernel.profile, kernel.local_fraction, kernel.reach)
        if e is not None
    ]


def averaged(kernel: Kernel, source: Field, order: int) -> Quantity:
    """The average of a derivative of a field."""

    def build(goal: int) -> Series:
        return Average(kernel, goal).of(source, order)

    breaks = resultant_breaks(kernel, source, source)
    return Quantity(build, kernel.length, breaks, [source.expr, *_kernel_inputs(kernel)])


def adjoint(kernel: Kernel, source: Field) -> Quantity:
    """The adjoint average of a field."""

    def build(goal: int) -> Series:
        average = Average(kernel, goal)
        g = average.source(source)
        return lambda at, terms: average.adjoint_of(g, at, terms)

    breaks = flux_breaks(kernel, adjoint_breaks(kernel, source.breaks))
    return Quantity(build, kernel.length, breaks, [source.expr, *_kernel_inputs(kernel)])


class PreciseLoad:
    """The resultant, flux and strong load that make a field the exact solution."""

    def __init__(self, model: Model, source: Field) -> None:
        self.model, self.source, kernel = model, source, model.kernel
        self._breaks = resultant_breaks(kernel, source, model.stiffness)
        self._inputs = [source.expr, model.stiffness.expr, *_kernel_inputs(kernel)]
        self._resultant = Quantity(self._build_resultant, kernel.length, self._breaks, self._inputs)
        self._flux = self._resultant
        if model.averages_twice:
            self._flux = Quantity(
                self._build_flux, kernel.length, flux_breaks(kernel, self._breaks), self._inputs
            )

    def _parts(self, goal: int, *, reused: bool) -> tuple[Average, Function]:
        average = Average(self.model.kernel, goal)
        return average, average.resultant(
            self.source, self.model.order, self.model.stiffness, reused=reused
        )

    def _build_resultant(self, goal: int) -> Series:
        _, resultant = self._parts(goal, reused=False)
        return lambda at, terms: resultant.piece(at)(at, terms)

    def _build_flux(self, goal: int) -> Series:
        average, resultant = self._parts(goal, reused=True)
        return lambda at, terms: average.adjoint_of(resultant, at, terms)

    @lazy
    def _jumps(self) -> list[Expr]:
        """Where the resultant may jump."""
        kernel = self.model.kernel
        sources = [self.model.stiffness, kernel.order, self.source if kernel.share != 0 else None]
        return in_order([p for source in sources if source for p in source.breaks[1:-1]])

    def _may_jump(self, point: Expr) -> bool:
        return any(not sign_of(point - p) for p in self._jumps)

    def resultant(self, point: Expr, digits: int) -> Value:
        """R = stiffness · A e."""
        return self._resultant.at(point, digits, jumps=self._may_jump(point))

    def flux(self, point: Expr, digits: int) -> Value:
        """m = A* R, or R in Eringen's formulation."""
        return self._flux.at(point, digits, jumps=self._may_jump(point) and self._direct_share != 0)

    def load(self, point: Expr, digits: int) -> Value:
        """−m′ on a bar, m″ on a beam."""
        return self._flux.at(point, digits, self.model.order, (-1) ** self.model.order)

    @property
    def _direct_share(self) -> Expr:
        """How much of R the flux holds unaveraged."""
        return self.model.kernel.share if self.model.averages_twice else sp.S.One

    def point_loads(self, digits: int) -> list[tuple[Expr, Value, Value]]:
        """The place, force and moment of each concentrated load inside the structure.

        A jump in m is a force −[m] on a bar and a moment −[m] on a beam; a jump in m′ is a force
        [m′] on a beam.
        """
        loads, spread = [], spread_of(self._inputs)
        for point in self._flux.breaks[1:-1]:

            def jump(derivative: int, point: Expr = point) -> Value:
                return evaluate(lambda goal: self._jump(point, derivative, goal), digits, spread)

            force, moment = (
                (jump(1), jump(0)) if self.model.order == 2 else (jump(0), Value("0", 0))
            )
            if force.text != "0" or moment.text != "0":
                loads.append((point, force, moment))
        return loads

    def _jump(self, point: Expr, derivative: int, goal: int) -> Ball:
        """−[m], or [m′], at a point."""
        kernel, total = self.model.kernel, arb(0)
        with precision(ctx.prec + 3 * goal):
            goal *= 3  # limits are taken at a distance of 2^(−goal/3)
            average, resultant = self._parts(goal, reused=False)
            index = _index(self._breaks, point)
            if (
                self._direct_share != 0
                and index is not None
                and (derivative or self._may_jump(point))
            ):
                left, right = (
                    one_sided_value(resultant, index, d, derivative, goal) for d in (-1, 1)
                )
                total += ball(self._direct_share) * (right - left) * (1 if derivative else -1)
            if derivative and self.model.averages_twice:
                for d in kernel.directions:
                    for radius in [sp.S.Zero, *kernel.radii(d)]:
                        total += self._horizon_force(
                            average, resultant, point - d * radius, d, radius
                        )
        return total

    def _horizon_force(
        self, average: Average, resultant: Function, source: Expr, d: int, radius: Expr
    ) -> Any:
        """What m′ gains where a jump in the weight, at `radius`, passes a jump in c·R, at `source`."""
        index = _index(self._breaks, source)
        if index is None or not (index in (0, len(self._breaks) - 1) or self._may_jump(source)):
            return 0
        y, r, total = ball(source), ball(radius), arb(0)
        nudge = arb(2) ** -average.goal * average.length
        for side in (-1, 1):
            if 0 <= index + side < len(self._breaks):
                near = y + side * nudge
                if radius == 0 and self.model.kernel.singularity > 1e-9:
                    return 0  # an unbounded weight gives a singular load here, not a force
                inside = average.weight(r - nudge, near)(r, y) if radius != 0 else 0
                outside = average.weight(r + nudge, near)(r, y) if r < average.radii[d][-1] else 0
                if self._may_jump(source):
                    value = one_sided_value(resultant, index, side, 0, average.goal)
                else:
                    value = resultant.piece(near)(y, 1)[0]
                total += side * d * (outside - inside) * average.factor(d, near)(y) * value
        return total


def _index(points: list[Expr], point: Expr) -> int | None:
    return next((i for i, p in enumerate(points) if not sign_of(p - point)), None)
