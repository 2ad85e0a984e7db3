"""An equation's load at a point, to any number of digits."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from operator import itemgetter

import sympy as sp
from flint import arb, ctx

from fverify.domain.base import Domain
from fverify.domain.span import Span
from fverify.errors import InputError, PrecisionError
from fverify.exact.integrals.averages import LineTerm
from fverify.exact.integrals.integral import Integral
from fverify.exact.integrals.levels import Arithmetic, Levels, settle
from fverify.exact.integrals.rules import in_balls
from fverify.exact.precise.limits import limit
from fverify.exact.precise.sums import NoValue
from fverify.exact.precise.value import Value, evaluate, spread_of
from fverify.exact.tanh_sinh import Node
from fverify.expression.balls import Ball, ball, operation, precision, sign_of
from fverify.expression.steps import Steps, operands
from fverify.expression.symbols import Call, Expr

Point = Mapping[Expr, Expr]
"""The exact value of each coordinate and margin."""

_Program = list[tuple[int, Callable[[list[Ball]], Ball]]]

_DEAR_CERTAINTY = 30
"""Where each bit is dear, a result that stays at zero for this many more of them is given as 0."""


@lru_cache(maxsize=256)
def _stages(integral: Integral, _: int) -> tuple[list[Ball], list[_Program], int]:
    """The slots with their constants, the steps that each axis adds, and the result's slot."""
    steps = integral.steps
    slots = {node: k for k, node in enumerate(steps.needs)}
    values = [ball(node) if node in steps.constants else None for node in slots]
    depths = dict.fromkeys(integral.symbols, 0)
    for depth, axis in enumerate(integral.axes, 1):
        depths |= {axis.share.near: depth, axis.share.far: depth}

    stages: list[_Program] = [[] for _ in range(len(integral.axes) + 1)]
    for node in steps.operations:
        function = operation(node, lambda part: itemgetter(slots[part]))
        stages[max(depths[symbol] for symbol in steps.needs[node])].append((slots[node], function))
    return values, stages, slots[steps.expr]


def _agreement(one: tuple[Ball, Ball], two: tuple[Ball, Ball]) -> float:
    """The bits that two sums share, of the sum of their terms' sizes. Round-off is the balls' own affair."""
    gap = (one[0] - two[0]).abs_lower()
    if not (one[0] - two[0]).is_finite() or gap == 0:
        return math.inf
    return float((two[1].abs_upper() / gap).log()) / math.log(2) if two[1] > 0 else 0.0


class _Sums:
    """One integral at one point, by any rules."""

    def __init__(self, integral: Integral, point: Point, goal: int) -> None:
        self._integral = integral
        self._goal = goal
        constants, self._stages, self._result = _stages(integral, ctx.prec)
        self._values = [ball(point[s]) for s in integral.symbols] + constants[
            len(integral.symbols) :
        ]
        nodes = list(integral.steps.needs)
        for slot, function in self._stages[0]:
            value = function(self._values)
            if not value.is_finite() or value.contains(0):  # exact arithmetic knows a zero
                value = _exactly(nodes[slot], point)
            self._values[slot] = value
        self.total = cache(self._total)

    def _total(self, levels: Levels) -> tuple[Ball, Ball]:
        axes = zip(self._integral.axes, levels, strict=True)
        return self._over([in_balls(axis, level, self._goal) for axis, level in axes], 0)

    def _over(self, rules: Sequence[list[Node]], depth: int) -> tuple[Ball, Ball]:
        values = self._values
        stage = self._stages[depth + 1]
        near = len(self._integral.symbols) + 2 * depth
        is_last = depth + 1 == len(rules)
        total = size = arb(0)
        for values[near], values[near + 1], weight in rules[depth]:
            for slot, function in stage:
                values[slot] = function(values)
            if is_last:
                term = values[self._result] * weight
                total += term
                size += abs(term)
            else:
                inner, inner_size = self._over(rules, depth + 1)
                total += inner * weight
                size += inner_size * abs(weight)
        return total, size


def _exactly(expr: Expr, point: Point) -> Ball:
    number = expr.xreplace(point)
    return arb.nan() if number.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I) else ball(number)


@lru_cache(maxsize=256)
def _sufficed(integral: Integral, goal: int) -> list[Levels]:
    """The Gauss rule of the last point, if there was one. It is cheap enough to try first at the next."""
    return []


def _integral(integral: Integral, point: Point, goal: int) -> Ball:
    if integral.guard != 1 and sign_of(integral.guard.xreplace(point)) <= 0:
        return arb(0)
    sums = _Sums(integral, point, goal)
    arithmetic = Arithmetic(sums.total, _agreement, goal)
    earlier = _sufficed(integral, goal)
    settled = settle(arithmetic, integral.axes, integral.least_points, *earlier)
    if len(integral.axes) == 1 and not settled.levels[0].rough:
        earlier[:] = [settled.levels]
    if settled.bits < goal / 2:
        raise PrecisionError(
            "the quadrature does not converge at this point, where the load may be infinite: "
            "move it away from the boundary, or choose a smoother field"
        )
    value = sums.total(settled.finer)[0]
    change = value - sums.total(settled.levels)[0]
    return value + arb(0, change.abs_upper())


@lru_cache(maxsize=256)
def _program(expr: Expr, symbols: tuple[Expr, ...], _: int) -> tuple[Steps, dict[Expr, Ball]]:
    steps = Steps(expr, symbols)
    return steps, {node: ball(node) for node in steps.constants}


def _ball_at(expr: Expr, point: Point, goal: int) -> Ball:
    steps, constants = _program(expr, tuple(point), ctx.prec)
    values = {symbol: ball(value) for symbol, value in point.items()} | constants
    for node in steps.operations:
        if not isinstance(node, Call):
            values[node] = operation(node, itemgetter)(values)
            continue
        arguments = [argument.xreplace(point) for argument in operands(node)]
        if isinstance(node.source, LineTerm):
            values[node] = node.source.ball(arguments, goal * 3 // 10)
        else:
            own = dict(zip(node.source.symbols, arguments, strict=True))
            values[node] = _integral(node.source, own, goal)
    return values[expr]


def integrals_in(expr: Expr) -> list[Integral]:
    return [node.source for node in expr.atoms(Call) if isinstance(node.source, Integral)]


class PreciseFormula:
    """A formula in a domain's coordinates, its margins and integrals that hold no others."""

    def __init__(self, expr: Expr, domain: Domain, inputs: Sequence[Expr]) -> None:
        self._expr = expr
        self._domain = domain
        self._spread = spread_of(list(inputs))
        self._is_dear = any(len(integral.axes) > 1 for integral in integrals_in(expr))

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
            return _ball_at(self._expr, self._point(moved), 3 * goal)

        with precision(ctx.prec + 5 * goal):
            return limit(value_at, goal)

    def _is_end(self, span: Span, at: Expr) -> bool:
        point = at - span.low, span.high - at
        return any(not sign_of(distance) for distance in point)

    def at(self, at: Sequence[Expr], digits: int) -> Value:
        point = self._point(at)
        on_boundary = any(not sign_of(point[margin]) for margin in self._domain.margins)

        def compute(goal: int) -> Ball:
            try:
                value = _ball_at(self._expr, point, goal)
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
            return self._limit(at, goal)

        try:
            if self._is_dear:
                return evaluate(compute, digits, certainty=_DEAR_CERTAINTY)
            return evaluate(compute, digits, self._spread)
        except NoValue as reason:
            return Value(str(reason))
