"""An equation's load at a point, to any number of digits."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from operator import itemgetter

import sympy as sp
from flint import arb, ctx

from fverify.domain.base import Domain
from fverify.domain.span import Span
from fverify.errors import InputError, PrecisionError
from fverify.exact.integrals.averages import LineTerm
from fverify.exact.integrals.integral import Integral
from fverify.exact.integrals.integrand import Shape
from fverify.exact.integrals.panels import Enclosure, Point, integral_at
from fverify.exact.precise.limits import limit
from fverify.exact.precise.sums import NoValue
from fverify.exact.precise.value import Value, evaluate, spread_of
from fverify.expression.balls import Ball, ball, operation, precision, sign_of
from fverify.expression.steps import Steps, operands
from fverify.expression.symbols import Call, Expr, Opaque

_STEEPEST = 500
"""Beyond twice so many bits, the tail of an exponential is below the least double, and is given as 0."""
_DEAR_CERTAINTY = 30
"""Where each bit is dear, a result that stays at zero for this many more of them is given as 0."""


@lru_cache(maxsize=256)
def _program(expr: Expr, symbols: tuple[Expr, ...], _: int) -> tuple[Steps, dict[Expr, Ball]]:
    steps = Steps(expr, symbols)
    return steps, {node: ball(node) for node in steps.constants}


def integrals_in(expr: Expr) -> list[Integral]:
    return [node.source for node in expr.atoms(Call) if isinstance(node.source, Integral)]


class PreciseFormula:
    """A formula in a domain's coordinates, its margins and integrals that hold no others."""

    def __init__(self, expr: Expr, domain: Domain, inputs: Sequence[Expr]) -> None:
        self._expr = expr
        self._domain = domain
        self._spread = spread_of(list(inputs), steepest=_STEEPEST)
        self._is_dear = any(len(integral.axes) > 1 for integral in integrals_in(expr))
        self._shapes = {
            integral: Shape(integral, domain.probe, expects_peaks=True)
            for integral in integrals_in(expr)
        }
        held = [
            own.thing
            for f in (expr, *(i.integrand for i in self._shapes))
            for own in f.atoms(Opaque)
        ]
        self._may_be_proven = all(isinstance(thing, Integral) for thing in held)

    def _enclosure(self, point: Point, goal: int) -> Enclosure:
        steps, constants = _program(self._expr, tuple(point), ctx.prec)
        values = {symbol: ball(value) for symbol, value in point.items()} | constants
        is_proven = self._may_be_proven
        for node in steps.operations:
            if not isinstance(node, Call):
                values[node] = operation(node, itemgetter)(values)
                continue
            arguments = [argument.xreplace(point) for argument in operands(node)]
            if isinstance(node.source, LineTerm):
                values[node] = node.source.ball(arguments, goal * 3 // 10)
                continue
            own = dict(zip(node.source.symbols, arguments, strict=True))
            values[node], proven = integral_at(self._shapes[node.source], own, goal)
            is_proven = is_proven and proven
        return Enclosure(values[self._expr], is_proven)

    def _point(self, at: Sequence[Expr]) -> Point:
        place = dict(zip(self._domain.symbols, at, strict=True))
        return place | {m: value.xreplace(place) for m, value in self._domain.margins.items()}

    def _limit(self, at: Sequence[Expr], goal: int) -> Ball:
        """From inside. A power may be infinite or have no value there, while the whole has a limit."""
        inwards = [
            sign_of(span.low + span.high - 2 * own) * span.length if self._is_end(span, own) else 0
            for span, own in zip(self._domain.spans, at, strict=True)
        ]

        def value_at(distance: Ball) -> Ball:
            step = sp.Rational(1, 2) ** -int(distance.man_exp()[1])
            moved = [own + step * way for own, way in zip(at, inwards, strict=True)]
            return self._enclosure(self._point(moved), 3 * goal).value

        with precision(ctx.prec + 5 * goal):
            return limit(value_at, goal)

    def _is_end(self, span: Span, at: Expr) -> bool:
        point = at - span.low, span.high - at
        return any(not sign_of(distance) for distance in point)

    def proven_at(self, at: Sequence[Expr], digits: int) -> Value:
        """It raises `PrecisionError` unless the error can be proven."""
        point = self._point(at)

        def compute(goal: int) -> Ball:
            value, is_proven = self._enclosure(point, goal)
            if not (is_proven and value.is_finite()):
                raise PrecisionError("the error can only be estimated here")
            return value

        return replace(
            evaluate(compute, digits, max(self._spread, spread_of(list(at)))), proven=True
        )

    def at(self, at: Sequence[Expr], digits: int) -> Value:
        point = self._point(at)
        on_boundary = any(not sign_of(point[margin]) for margin in self._domain.margins)
        is_proven = False

        def compute(goal: int) -> Ball:
            nonlocal is_proven
            try:
                value, is_proven = self._enclosure(point, goal)
            except PrecisionError:
                if not on_boundary or self._is_dear:
                    raise
                value = arb.nan()
            if value.is_finite() or not on_boundary:
                return value
            if self._is_dear:
                raise InputError(
                    "at: on the boundary this load may be infinite: move the point inside"
                )
            is_proven = False
            return self._limit(at, goal)

        try:
            if self._is_dear:
                return evaluate(compute, digits, certainty=_DEAR_CERTAINTY)
            value = evaluate(compute, digits, self._spread)
        except NoValue as reason:
            return Value(str(reason))
        return replace(value, proven=is_proven)
