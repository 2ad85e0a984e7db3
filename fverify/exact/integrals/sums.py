"""An integral in double precision, with its error checked at each point.

A product rule that was tuned at a few points is tried first. Where that fails its check, boxes
are halved in the variables of the tanh-sinh rule, in which every singular end is smooth.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from fverify.domain.maps import Share
from fverify.exact.integrals.cubature import (
    NOISE_FACTOR,
    TOLERANCE,
    Cubature,
    product_rule,
    where_wanted,
)
from fverify.exact.integrals.integrand import Integrand
from fverify.exact.integrals.levels import Arithmetic, Levels, settle
from fverify.exact.integrals.rules import Axis, Level, Weighted, in_doubles
from fverify.expression.doubles import Array
from fverify.expression.round_off import OF_A_CALL, UNIT, round_off
from fverify.expression.steps import Steps
from fverify.expression.symbols import Call, Expr, IfPositive, Maximum, Minimum, Size, call
from fverify.lazy import lazy

_GOAL_BITS = math.ceil(-math.log2(TOLERANCE)) + 1
"""A rule is tuned to pass its check with a little to spare."""

_SKETCH = Level(0)
_PANEL = Level(4)
"""The Gauss rule on each box: 16 points an axis, against 22."""
MOST_BOXES = 2000
_FURTHER_LEVELS = 2
"""An axis that cannot be halved gets twice the points instead."""

RAISED = (sp.Rational(1, 10**40), sp.Rational(1, 10**30))
"""Where a limit on the boundary is meant, a margin of zero is raised to these shares of its size."""
_BELOW_MARGINS = 46
"""The rule comes e^46 times nearer to an end than any margin is, which leaves out 10⁻²⁰."""
_LEAST_SHARE = sp.Rational(1, 10**250)


@dataclass(frozen=True, eq=False)
class Sum:
    """A function of a test and the integral's symbols. It is 0 where the test is not positive.

    It is NaN where it fails its check. Its `plan` is made when it is first needed.
    """

    planned: Callable[[], Cubature]

    @lazy
    def plan(self) -> Cubature:
        return self.planned()

    @property
    def arguments(self) -> int:
        """How many follow the test."""
        assert isinstance(self.plan.integrand, Steps)
        return len(self.plan.integrand.symbols) - 2 * len(self.plan.rules)

    def with_round_off(self, test: Any, *arguments: Any) -> Array:
        if not np.any(test > 0):
            return np.zeros((2, *np.shape(test)))
        return where_wanted(self.plan, test, *arguments)

    def __call__(self, test: Any, *arguments: Any) -> Array:
        return self.with_round_off(test, *arguments)[0]


_VALUE = itemgetter(0)
_ROUND_OFF = itemgetter(1)


def value_and_round_off(expr: Expr) -> tuple[Expr, Expr]:
    """Two formulas that share their sums, so that each is computed once."""

    @cache
    def shared(node: Expr) -> Expr:
        parts = tuple(map(shared, node.args))
        if isinstance(node, Call) and isinstance(node.source, Sum):
            return call(_VALUE, call(node.source.with_round_off, *parts[1:]))
        return node if parts == node.args else node.func(*parts)

    def of_sum(node: Call) -> Expr:
        return call(_ROUND_OFF, node.args[1]) if node.source is _VALUE else sp.S.Zero

    value = shared(expr)
    return value, round_off(value, of_sum)


class _Place(NamedTuple):
    """A point of an axis: its distances from 0 and from 1, their logarithms, and its weight's density."""

    near: Expr
    far: Expr
    log_near: Expr
    log_far: Expr
    density: Expr = sp.S.One


def _plain(near: Expr, far: Expr, powers: Sequence[Expr] = (0, 0)) -> _Place:
    return _Place(near, far, sp.log(near), sp.log(far), near ** powers[0] * far ** powers[1])


def _at_logarithms(logs: Sequence[Expr], density: Expr) -> _Place:
    near, far = (sp.exp(own, evaluate=False) for own in logs)
    return _Place(near, far, logs[0], logs[1], density)


def _tanh_sinh(near: Expr, far: Expr, powers: Sequence[Expr], depth: Expr) -> _Place:
    """It goes on until the weight has e^−depth of its mass left."""
    first, last = (
        sp.asinh(depth / (sp.pi * Minimum(power + 1, 1)), evaluate=False) for power in powers
    )
    s = last * near - first * far
    odds = sp.pi * sp.sinh(s, evaluate=False)
    shared = sp.log(1 + sp.exp(-Size(odds), evaluate=False), evaluate=False)
    logs = [-Maximum(side * odds, 0) - shared for side in (-1, 1)]
    mass = sp.exp((powers[0] + 1) * logs[0] + (powers[1] + 1) * logs[1], evaluate=False)
    density = mass * sp.pi * sp.cosh(s, evaluate=False) * (first + last)
    return _at_logarithms(logs, density)


def _three(axis: Axis, level: Level) -> list[Array]:
    return [in_doubles(axis, own) for own in (_SKETCH, level, level.next)]


@dataclass(frozen=True, eq=False)
class Quadrature:
    """The sums of an integrand. The `probes` are points, one a column.

    `limits` are the margins, with their sizes, at whose zero it is only a limit.
    """

    integrand: Integrand
    probes: Array
    limits: Mapping[Expr, Expr]

    @property
    def _axes(self) -> tuple[Axis, ...]:
        return self.integrand.integral.axes

    @property
    def _symbols(self) -> tuple[Expr, ...]:
        return self.integrand.integral.symbols

    def _steps(self, expr: Expr) -> Steps:
        return Steps(expr, self.integrand.integral.steps.symbols)

    def _at(self, function: Steps, places: Sequence[_Place]) -> Expr:
        """A function of the integrand's arguments. Those that it does not use are not computed."""
        given = [
            *self._symbols,
            *(d for p in places for d in p[:2]),
            *(d for p in places for d in p[2:4]),
        ]
        used = function.expr.free_symbols
        pairs = zip(function.symbols, given, strict=True)
        return call(function, *(value if symbol in used else 0 for symbol, value in pairs))

    def _hiding(self, place: Callable[[Axis, Expr, Expr], _Place]) -> Steps:
        """The ends of a box come in the place of the two distances."""
        hiding = self.integrand.shape.hiding
        given = list(self._symbols)
        for axis in self._axes:
            low = axis.share.near
            high = axis.share.far
            first = place(axis, low, 1 - low)
            last = place(axis, high, 1 - high)
            given += [first.near, last.near, last.far, first.far, high - low]
        return self._steps(sp.S.Zero if hiding.expr == 0 else call(hiding, *given))

    @property
    def _can_be_halved(self) -> bool:
        return all(isinstance(axis, Weighted) for axis in self._axes)

    @property
    def _sees_all(self) -> bool:
        """Whether the first rule needs no test for hidden features."""
        return not self._can_be_halved or self.integrand.integral.least_points > 0

    def _varying(self, axis: Axis) -> list[Expr]:
        powers = self.integrand.varying_powers
        return [powers.get(end, sp.S.Zero) for end in (axis.share.near, axis.share.far)]

    def _weighted(self, function: Steps, places: Sequence[_Place]) -> Expr:
        return self._at(function, places) * sp.Mul(*(place.density for place in places))

    @lazy
    def _untuned(self) -> Cubature:
        places = [_plain(a.share.near, a.share.far, self._varying(a)) for a in self._axes]
        hiding = self._hiding(lambda _, near, far: _plain(near, far))
        return Cubature(
            self._steps(self._weighted(self.integrand.values, places)),
            self._steps(self._weighted(self.integrand.round_off, places)),
            self._steps(sp.S.Zero) if self._sees_all else hiding,
            [],
            1,
            0.0,
        )

    def _whole(self, function: Callable[..., Array], levels: Levels, points: Array) -> Array:
        rules = [in_doubles(*pair) for pair in zip(self._axes, levels, strict=True)]
        with np.errstate(all="ignore"):
            return product_rule(
                function, rules, points, np.tile([[0.0], [1.0]], (len(rules), 1, 1))
            )

    @lazy
    def _levels(self) -> Levels:
        """Those that suit the probes with no thin feature. If none do, a cheap rule is tried all the same."""
        plan = self._untuned
        probes = self.probes[:, plan.hiding(*self.probes, *[0.0, 1.0] * len(self._axes)) <= 0]
        noise = self._whole(plan.round_off, (_SKETCH,) * len(self._axes), probes)[1]

        def agreement(one: Array, two: Array) -> float:
            gaps = np.maximum(np.abs(one[0] - two[0]) - NOISE_FACTOR * noise, 0) / (two[1] + 1e-300)
            gaps = gaps[np.isfinite(gaps)]
            return -math.log2(gaps.max() + 1e-300) if gaps.size else 0.0

        totals = cache(lambda levels: self._whole(plan.integrand, levels, probes))
        least = self.integrand.integral.least_points
        with np.errstate(all="ignore"):
            settled = settle(Arithmetic(totals, agreement, _GOAL_BITS), self._axes, least)
        is_tuned = settled.bits >= _GOAL_BITS - 1 or self._sees_all
        return settled.levels if is_tuned else (_PANEL,) * len(self._axes)

    @lazy
    def usual(self) -> float:
        """The integral's size at the probes, or that of the terms that cancel in it."""
        noise = self._whole(self._untuned.round_off, (_SKETCH,) * len(self._axes), self.probes)[1]
        sizes = self._whole(self._untuned.integrand, self._levels, self.probes)[1]
        sizes = np.maximum(sizes, noise / float(UNIT * OF_A_CALL))
        return float(sizes[np.isfinite(sizes)].max(initial=0.0))

    def _with_floor(self, noise: Expr) -> Steps:
        """For a limit on the boundary, an error far below the usual size is of no account."""
        shares = [symbol / size for symbol, size in self.limits.items()]
        if not shares:
            return self._steps(noise)
        is_raised = 2 * max(RAISED) - Minimum(*shares)
        return self._steps(noise + IfPositive(is_raised, UNIT * sp.Rational(self.usual), 0))

    def _tuned(self, further: int = 0) -> Cubature:
        levels = [level._replace(step=level.step + further) for level in self._levels]
        plan = self._untuned
        assert isinstance(plan.round_off, Steps)
        return plan._replace(
            round_off=self._with_floor(plan.round_off.expr),
            rules=list(map(_three, self._axes, levels)),
            usual=self.usual,
        )

    @lazy
    def _depth(self) -> Expr:
        margins = [s for s in self._symbols if s.is_positive]
        shares = [IfPositive(m, m / self._lengths[m], 1) for m in margins]
        least = Maximum(Minimum(max(RAISED), *shares), _LEAST_SHARE)
        return _BELOW_MARGINS - sp.log(least, evaluate=False)

    @lazy
    def _lengths(self) -> dict[Expr, Expr]:
        return {symbol: sp.Rational(high) for symbol, (_, high) in self.integrand.box.ends.items()}

    def _mapped(self, axis: Axis, near: Expr, far: Expr, floor: Expr = sp.S.One) -> _Place:
        """Where the integrand has no value at an end, points within a share `floor` of the depth stop there."""
        assert isinstance(axis, Weighted)
        if axis.share.kind != "open":
            return _plain(near, far)
        powers = list(map(sp.Add, axis.powers, self._varying(axis)))
        place = _tanh_sinh(near, far, powers, self._depth)
        logs = [
            own if self.integrand.has_value_at(end) else Maximum(own, -floor * self._depth)
            for own, end in zip(place[2:4], (axis.share.near, axis.share.far), strict=True)
        ]
        return _at_logarithms(logs, place.density)

    def _adaptive(self) -> Cubature:
        if not self._can_be_halved:
            return self._tuned(_FURTHER_LEVELS)
        places, sooner = (
            [self._mapped(a, a.share.near, a.share.far, floor) for a in self._axes]
            for floor in (sp.S.One, sp.Rational(4, 5))
        )
        values = self._weighted(self.integrand.values, places)
        noise = self._weighted(self.integrand.round_off, places)
        if sooner != places:
            noise += Size(values - self._weighted(self.integrand.values, sooner))
        return Cubature(
            self._steps(values),
            self._with_floor(noise),
            self._hiding(self._mapped),
            [_three(Weighted(Share(0, "smooth")), _PANEL)] * len(self._axes),
            MOST_BOXES,
            self.usual,
        )

    @lazy
    def _stages(self) -> list[Sum]:
        """In a cube, halving is so dear that a finer product rule is tried before it."""
        is_cube = self._can_be_halved and len(self._axes) > 2
        finer = [Sum(partial(self._tuned, _FURTHER_LEVELS))] * is_cube
        return [Sum(self._tuned), *finer, Sum(self._adaptive)]

    def where(self, wanted: Expr, arguments: Sequence[Expr]) -> Expr:
        """The integral at the `arguments` where `wanted` is positive, and 0 elsewhere."""
        value = call(self._stages[0], wanted, *arguments)
        for stage in self._stages[1:]:
            has_value = Size(value) + 1
            value = IfPositive(
                has_value, value, call(stage, IfPositive(has_value, 0, 1), *arguments)
            )
        return value
