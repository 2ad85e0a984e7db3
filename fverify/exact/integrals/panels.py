"""One integral at one point in ball arithmetic, on boxes that are too small to hide a feature."""

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from operator import itemgetter
from typing import NamedTuple

import sympy as sp
from flint import arb, ctx

from fverify.errors import PrecisionError
from fverify.exact.integrals.integral import Integral
from fverify.exact.integrals.integrand import Shape
from fverify.exact.integrals.levels import Arithmetic, Levels, settle
from fverify.exact.integrals.proof import Analytic, can_be_proven
from fverify.exact.integrals.rules import Axis, Level, Panel, Weighted, in_balls
from fverify.exact.tanh_sinh import Node
from fverify.expression.balls import Ball, ball, operation, sign_of
from fverify.expression.symbols import Expr

Point = Mapping[Expr, Expr]
"""The exact value of each coordinate and margin."""

_Program = list[tuple[int, Callable[[list[Ball]], Ball]]]
_Box = tuple[Axis, ...]

_MOST_BOXES = 4000
_MOST_PROOFS = 1000
"""Beyond so many panels, the errors are only estimated."""
_MOST_RETRIES = 8
"""A panel at a singular end is halved so often while its rules disagree."""
_SKETCH = Level(1)
_ALWAYS_CHEAP = 48
_MOST_JACOBI_POINTS = 256
"""Between these counts, a panel that needs over a point a bit is quicker to halve."""

_NO_CONVERGENCE = (
    "the quadrature does not converge at this point, where the load may be infinite: "
    "move it away from the boundary, or choose a smoother field"
)


class Enclosure(NamedTuple):
    """If it is not `proven`, the ball's radius is an estimate from comparing two rules."""

    value: Ball
    proven: bool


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


def _exactly(expr: Expr, point: Point) -> Ball:
    number = expr.xreplace(point)
    return arb.nan() if number.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I) else ball(number)


class _Sums:
    """One integral at one point, by any rules."""

    def __init__(self, integral: Integral, point: Point, goal: int) -> None:
        self._integral = integral
        self._goal = goal
        constants, self._stages, self._result = _stages(integral, ctx.prec)
        self.given = [ball(point[s]) for s in integral.symbols]
        self._values = self.given + constants[len(integral.symbols) :]
        nodes = list(integral.steps.needs)
        for slot, function in self._stages[0]:
            value = function(self._values)
            if not value.is_finite() or value.contains(0):  # exact arithmetic knows a zero
                value = _exactly(nodes[slot], point)
            self._values[slot] = value
        self.total = cache(self._total)

    def _total(self, box: _Box, levels: Levels) -> tuple[Ball, Ball]:
        """The sum of the terms, and of their sizes."""
        axes = zip(box, levels, strict=True)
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


def _halves(box: _Box, which: int) -> list[_Box]:
    panel = box[which]
    assert isinstance(panel, Panel)
    return [(*box[:which], half, *box[which + 1 :]) for half in panel.halves]


def _without_features(shape: Shape, given: Sequence[Ball], whole: _Box) -> list[_Box]:
    found = []
    left = [whole]
    while left:
        box = left.pop()
        ends = [end for p in box if isinstance(p, Panel) for end in p.distances]
        axis = int(shape.hiding(*map(float, [*given, *ends]))) if shape.hiding.expr != 0 else 0
        if axis:
            left += _halves(box, axis - 1)
        else:
            found.append(box)
        if len(found) + len(left) > _MOST_BOXES:
            raise PrecisionError("the field varies too quickly to resolve: use wider features")
    return found


@lru_cache(maxsize=256)
def _sufficed(integral: Integral, goal: int) -> list[Levels]:
    """The Gauss rule of the last point, if there was one. It is cheap enough to try first at the next."""
    return []


class _Integration:
    def __init__(
        self,
        integral: Integral,
        point: Point,
        goal: int,
        boxes: Callable[[Sequence[Ball]], list[_Box]],
    ) -> None:
        self._integral = integral
        self._goal = goal
        self._sums = _Sums(integral, point, goal)
        self._boxes = boxes(self._sums.given)
        self._count = len(self._boxes)
        self._is_inside = all(
            value > 0
            for s, value in zip(integral.symbols, self._sums.given, strict=True)
            if s.is_positive
        )
        self._size = self._size_on(self._boxes)

    def _size_on(self, boxes: Sequence[_Box]) -> Ball:
        sketches = [self._sums.total(box, (_SKETCH,) * len(box))[1] for box in boxes]
        return sum(sketches, arb(0)).abs_upper()

    def _agreement(self, one: tuple[Ball, Ball], two: tuple[Ball, Ball]) -> float:
        """The bits that two sums share, of the size of all terms. Round-off is the balls' own affair."""
        gap = (one[0] - two[0]).abs_lower()
        if not (one[0] - two[0]).is_finite() or gap == 0:
            return math.inf
        size = two[1].abs_upper().max(self._size / self._count if self._count > 1 else arb(0))
        return float((size / gap).log()) / math.log(2) if size > 0 else 0.0

    def _estimated(self, box: _Box) -> tuple[Ball, float]:
        """By two rules, with the bits that they share."""
        total = self._sums.total
        arithmetic = Arithmetic(lambda levels: total(box, levels), self._agreement, self._goal)
        earlier = _sufficed(self._integral, self._goal) if self._count == 1 else []
        least = 0 if isinstance(box[0], Panel) else self._integral.least_points
        settled = settle(arithmetic, box, least, *earlier)
        if len(box) == 1 and not settled.levels[0].rough:
            earlier[:] = [settled.levels]
        value = total(box, settled.finer)[0]
        change = value - total(box, settled.levels)[0]
        return value + arb(0, change.abs_upper()), settled.bits

    def _analytic(self, box: _Box) -> Analytic | None:
        panel = box[0]
        is_possible = can_be_proven(self._integral) and self._size.is_finite()
        if not (is_possible and isinstance(panel, Panel) and panel.share.kind != "turn"):
            return None
        analytic = Analytic(self._integral, self._sums.given, panel)
        return analytic if analytic.is_analytic_at_the_ends() else None

    def _proven(self, analytic: Analytic) -> Ball | None:
        most = max(self._goal, _ALWAYS_CHEAP)
        if any(analytic.panel.own.jacobi_powers):
            most = min(most, _MOST_JACOBI_POINTS)
        proof = analytic.proof(self._size * arb(2) ** -self._goal, most)
        if proof is None:
            return None
        return self._sums.total((analytic.panel,), (proof.level,))[0] + arb(0, proof.error.upper())

    def enclosure(self) -> Enclosure:
        total = arb(0)
        is_proven = True
        left = deque((box, 0) for box in self._boxes)
        while left:
            box, retries = left.popleft()
            analytic = self._analytic(box) if self._count < _MOST_PROOFS else None
            if analytic:
                value = self._proven(analytic)
            else:
                is_proven = False
                value, bits = self._estimated(box)
                may_retry = len(box) == 1 and isinstance(box[0], Panel) and self._is_inside
                if bits < self._goal and may_retry and retries < _MOST_RETRIES:
                    value = None
                elif bits < self._goal / 2:
                    raise PrecisionError(_NO_CONVERGENCE)
            if value is None:
                self._count += 1
                halves = _halves(box, 0)
                self._size = self._size.max(self._size_on(halves))
                left += [(half, retries + (not analytic)) for half in halves]
            else:
                total += value
        return Enclosure(total, is_proven)


@lru_cache(maxsize=256)
def _with_fixed_powers(integral: Integral) -> Integral:
    return replace(integral, integrand=integral.without_varying_powers(integral.integrand))


def _weights_at(integral: Integral, point: Point) -> list[Weighted] | None:
    """With the powers that vary put in. It is `None` if that leaves one that cannot be integrated."""
    weights = []
    for axis in integral.axes:
        assert isinstance(axis, Weighted)
        ends = axis.share.near, axis.share.far
        varying = [integral.varying_powers.get(end, sp.S.Zero).xreplace(point) for end in ends]
        weights.append(replace(axis, powers=tuple(map(sp.Add, axis.powers, varying))))
    is_integrable = all(sign_of(power + 1) > 0 for axis in weights for power in axis.powers)
    return weights if is_integrable else None


def integral_at(shape: Shape, point: Point, goal: int) -> Enclosure:
    """To `goal` bits of the integral of the integrand's size."""
    integral = shape.integral
    if integral.guard != 1 and sign_of(integral.guard.xreplace(point)) <= 0:
        return Enclosure(arb(0), proven=True)
    axes = integral.axes
    if not all(isinstance(axis, Weighted) for axis in axes):
        return _Integration(integral, point, goal, lambda _: [axes]).enclosure()
    if integral.varying_powers and (weights := _weights_at(integral, point)):
        integral = _with_fixed_powers(integral)
        axes = tuple(weights)
    whole = tuple(Panel(axis) for axis in axes if isinstance(axis, Weighted))
    boxes = partial(_without_features, shape, whole=whole)
    return _Integration(integral, point, goal, boxes).enclosure()
