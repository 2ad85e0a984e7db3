"""The fluxes, strong loads and point loads that make some fields the exact solution."""

from collections.abc import Mapping
from math import factorial
from typing import Any

import sympy as sp
from flint import arb, ctx

from fverify.exact.precise.average import Average, flux_breaks
from fverify.exact.precise.functions import Function
from fverify.exact.precise.limits import limit, one_sided_value
from fverify.exact.precise.operators import Quantity, Series
from fverify.exact.precise.stress import Stress
from fverify.exact.precise.value import Value, evaluate, spread_of
from fverify.expression.balls import Ball, ball, in_order, precision, sign_of
from fverify.expression.field import Field
from fverify.expression.symbols import Expr
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain


class Part:
    """One measure's share of a flux: its conjugate S, or A* S if the measure is `averaged`."""

    def __init__(self, stress: Stress, *, averaged: bool) -> None:
        self._kernel = stress.kernel
        self.stress = stress
        self._averaged = averaged and bool(self._kernel.directions)
        self._direct = self._kernel.share if self._averaged else sp.S.One
        self.quantity = stress.quantity
        if self._averaged:
            breaks = flux_breaks(self._kernel, stress.breaks)
            self.quantity = Quantity(self._series, self._kernel.length, breaks, stress.inputs)

    def _series(self, goal: int) -> Series:
        average = Average(self._kernel, goal)
        function = self.stress.function(average, reused=True)
        return lambda at, terms: average.adjoint_of(function, at, terms)

    def may_jump(self, point: Expr) -> bool:
        return self._direct != 0 and self.stress.may_jump(point)

    def jump(self, point: Expr, derivative: int, goal: int) -> Ball:
        """The jump of a derivative at a point, from left to right."""
        if self._averaged and derivative > 1:
            return self._jump_as_limit(point, derivative, goal)
        kernel = self._kernel
        total = arb(0)
        index = _index(self.stress.breaks, point)
        with precision(ctx.prec + 3 * goal):
            average = Average(kernel, 3 * goal)  # limits are taken at a distance of 2^−goal
            function = self.stress.function(average, reused=False)
            if self._direct != 0 and index is not None and (derivative or self.may_jump(point)):
                left, right = (
                    one_sided_value(function, index, d, derivative, 3 * goal) for d in (-1, 1)
                )
                total += ball(self._direct) * (right - left) * factorial(derivative)
            for d in kernel.directions if derivative and self._averaged else ():
                for radius in [sp.S.Zero, *kernel.radii(d)]:
                    total += self._horizon_force(average, function, point - d * radius, d, radius)
        return total

    def _jump_as_limit(self, point: Expr, derivative: int, goal: int) -> Ball:
        depth = goal - 16
        with precision(ctx.prec + (derivative + 1) * goal):
            series = self.quantity.series(goal * (1 + derivative))
            at = ball(point)
            size = ball(self._kernel.length)
            return factorial(derivative) * limit(
                lambda d: (
                    series(at + size * d, derivative + 1) - series(at - size * d, derivative + 1)
                )[derivative],
                depth,
            )

    def _horizon_force(
        self, average: Average, function: Function, source: Expr, d: int, radius: Expr
    ) -> Any:
        """What m′ gains where a jump in the weight, at `radius`, passes a jump in c·S, at `source`."""
        breaks = self.stress.breaks
        jumps = self.stress.may_jump(source)
        index = _index(breaks, source)
        if index is None or not (index in (0, len(breaks) - 1) or jumps):
            return 0
        if radius == 0 and self._kernel.singularity > 1e-9:
            return 0  # an unbounded weight gives a singular load here, not a force
        y = ball(source)
        r = ball(radius)
        total = arb(0)
        nudge = arb(2) ** -average.goal * average.length
        for side in (side for side in (-1, 1) if 0 <= index + side < len(breaks)):
            near = y + side * nudge
            inside = average.weight(r - nudge, near)(r, y) if radius != 0 else 0
            outside = average.weight(r + nudge, near)(r, y) if r < average.radii[d][-1] else 0
            value = (
                one_sided_value(function, index, side, 0, average.goal)
                if jumps
                else function.piece(near)(y, 1)[0]
            )
            total += side * d * (outside - inside) * average.factor(d, near)(y) * value
        return total


def _index(points: list[Expr], point: Expr) -> int | None:
    return next((i for i, p in enumerate(points) if not sign_of(p - point)), None)


def _sum(terms: list[tuple[Quantity, int, int]]) -> Quantity:
    """A sum of quantities, each with a sign and integrated some number of times.

    Integrals start at the point itself, so only derivatives past the most of them mean anything.
    """

    def build(goal: int) -> Series:
        def series(at: Ball, count: int) -> Ball:
            parts = []
            for quantity, sign, times in terms:
                part = quantity.series(goal)(at, count - times) * sign
                for _ in range(times):
                    part = part.integral()
                parts.append(part)
            return sum(parts[1:], parts[0])

        return series

    quantities = [quantity for quantity, _, _ in terms]
    breaks = in_order([point for quantity in quantities for point in quantity.breaks])
    return Quantity(
        build, quantities[0].length, breaks, [e for quantity in quantities for e in quantity.inputs]
    )


class PreciseLoad:
    """The weak load is ``Σ ∫ mₙ φ⁽ⁿ⁾``, and so the strong load is ``Σ (−1)ⁿ mₙ⁽ⁿ⁾``."""

    def __init__(self, problem: Problem, fields: Mapping[str, Field]) -> None:
        self._parts = {
            q: Part(Stress(problem.kernel, problem.law(s), fields), averaged=any(q.averaged))
            for q, s in problem.residual.terms
        }
        self._orders = {
            name: max(q.derivative[0] for q in self._parts if q.field == name)
            for name in dict.fromkeys(q.field for q in self._parts)
        }
        self._loads = {
            name: _sum(
                [
                    (p.quantity, (-1) ** q.derivative[0], top - q.derivative[0])
                    for q, p in self._parts.items()
                    if q.field == name
                ]
            )
            for name, top in self._orders.items()
        }

    def stress(self, test: Strain, point: Expr, digits: int) -> Value:
        stress = self._parts[test].stress
        return stress.quantity.at(point, digits, jumps=stress.may_jump(point))

    def flux(self, test: Strain, point: Expr, digits: int) -> Value:
        parts = [part for q, part in self._parts.items() if q.plain == test]
        return _sum([(part.quantity, 1, 0) for part in parts]).at(
            point, digits, jumps=any(part.may_jump(point) for part in parts)
        )

    def load(self, name: str, point: Expr, digits: int) -> Value:
        return self._loads[name].at(point, digits, self._orders[name])

    @property
    def breaks(self) -> list[Expr]:
        return in_order([point for load in self._loads.values() for point in load.breaks])

    def point_load(self, name: str, k: int, point: Expr, digits: int) -> Value:
        """The concentrated load on derivative k of a field, at a point inside.

        Integration by parts leaves ``Σ (−1)ⁿ⁻ᵏ [mₙ⁽ⁿ⁻¹⁻ᵏ⁾]`` there, summed over n > k.
        """
        is_break = _index(self._loads[name].breaks, point) is not None
        parts = [
            (q.derivative[0] - k, part)
            for q, part in self._parts.items()
            if q.field == name and q.derivative[0] > k and is_break
        ]

        def total(goal: int) -> Ball:
            return sum(((-1) ** n * part.jump(point, n - 1, goal) for n, part in parts), arb(0))

        return evaluate(total, digits, spread_of(self._loads[name].inputs))
