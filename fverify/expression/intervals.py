"""Interval arithmetic as formulas, so that arrays, balls and exported code can all evaluate it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy as sp

from fverify.expression.steps import Steps
from fverify.expression.symbols import (
    Atan2,
    Expr,
    HeldPower,
    IfPositive,
    Maximum,
    Minimum,
    Size,
    free_in,
)
from fverify.lazy import lazy

_RISING = (sp.exp, sp.log, sp.sinh, sp.tanh, sp.asin, sp.atan, sp.asinh, sp.erf, sp.sign)
_FALLING = (sp.acos, sp.erfc)


class Unbounded(Exception):
    """The expression holds a function, such as an integral, whose range is not known."""


class Interval(NamedTuple):
    """`is_positive` says that `low` is known not to be negative."""

    low: Expr
    high: Expr
    is_positive: bool = False

    @property
    def least_size(self) -> Expr:
        return self.low if self.is_positive else Maximum(self.low, -self.high, 0)

    @property
    def sizes(self) -> "Interval":
        if self.is_positive:
            return self
        return Interval(self.least_size, Maximum(-self.low, self.high), is_positive=True)


def _hull(*values: Expr) -> Interval:
    distinct = list(dict.fromkeys(values))
    if len(distinct) == 1:
        return Interval(values[0], values[0])
    return Interval(Minimum(*distinct), Maximum(*distinct))


def _product(a: Interval, b: Interval) -> Interval:
    if a.is_positive and b.is_positive:
        return Interval(a.low * b.low, a.high * b.high, is_positive=True)
    if a.low == a.high and a.low.is_Rational:
        ends = [a.low * b.low, a.low * b.high]
        return Interval(*(ends if a.low > 0 else ends[::-1]))
    return _hull(*(p * q for p in a[:2] for q in b[:2]))


def _power(base: Interval, exponent: Interval) -> Interval:
    n = exponent.low
    if n.is_Integer and n % 2 and not base.is_positive:
        ends = _hull(base.low**n, base.high**n)
        if n > 0:
            return ends
        largest = base.least_size**n
        clear = base.least_size
        return Interval(
            IfPositive(clear, ends.low, -largest), IfPositive(clear, ends.high, largest)
        )
    sizes = base.sizes
    return _hull(*(b**p for b in sizes[:2] for p in exponent[:2]))._replace(is_positive=True)


def _wave(function: type, angle: Interval) -> Interval:
    """Between its values at the ends, unless a crest or a trough is within half the width of the middle."""
    ends = _hull(*(function(end, evaluate=False) for end in angle[:2]))
    middle = function((angle.low + angle.high) / 2, evaluate=False)
    half = (angle.high - angle.low) / 2
    to_crest = sp.acos(middle, evaluate=False)
    return Interval(
        IfPositive(sp.pi - to_crest - half, ends.low, -1), IfPositive(to_crest - half, ends.high, 1)
    )


@dataclass(frozen=True, eq=False)
class Ranges:
    """Some symbols that each run over an interval. All others are fixed."""

    of: Mapping[Expr, Interval]

    @lazy
    def _done(self) -> dict[Expr, Interval]:
        return dict(self.of)

    def enclosure(self, expr: Expr) -> Interval:
        """An interval that holds all values of the expression, but for round-off."""
        if expr not in self._done:
            self._done[expr] = self._enclosure(expr)
        return self._done[expr]

    def _enclosure(self, expr: Expr) -> Interval:
        if not free_in(expr) & self.of.keys():
            return Interval(expr, expr, bool(expr.is_nonnegative))
        function = expr.func
        parts = [self.enclosure(arg) for arg in expr.args]
        lows, highs, are_positive = zip(*parts, strict=True)
        if expr.is_Add:
            return Interval(sp.Add(*lows), sp.Add(*highs), all(are_positive))
        if expr.is_Mul:
            return reduce(lambda a, b: _product(b, a), parts[::-1])
        if function in (sp.Pow, HeldPower):
            return _power(*parts)
        if function in (sp.Max, Maximum):
            return Interval(Maximum(*lows), Maximum(*highs), any(are_positive))
        if function in (sp.Min, Minimum):
            return Interval(Minimum(*lows), Minimum(*highs), all(are_positive))
        if function is IfPositive:
            return Interval(Minimum(*lows[1:]), Maximum(*highs[1:]))
        if function is Atan2:
            return Interval(-sp.pi, sp.pi)
        return _of_function(function, parts[0])


def _of_function(function: type, argument: Interval) -> Interval:
    if function in (sp.Abs, Size):
        return argument.sizes
    if function in (sp.sin, sp.cos):
        return _wave(function, argument)
    if function is sp.cosh:
        sizes = argument.sizes
        return Interval(sp.cosh(sizes.low), sp.cosh(sizes.high), is_positive=True)
    if function not in (*_RISING, *_FALLING):
        raise Unbounded
    ends = [function(end, evaluate=False) for end in argument[:2]]
    if function in _FALLING:
        return Interval(ends[1], ends[0], is_positive=True)
    return Interval(ends[0], ends[1], function is sp.exp)


@dataclass(frozen=True, eq=False)
class Box:
    """The numbers between which each of some symbols lies."""

    ends: Mapping[Expr, tuple[float, float]]

    @lazy
    def ranges(self) -> Ranges:
        return Ranges(
            {
                symbol: Interval(sp.Dummy("low"), sp.Dummy("high"), low >= 0)
                for symbol, (low, _) in self.ends.items()
            }
        )

    def function(self, expr: Expr) -> Steps:
        """A formula in the ends of the `ranges`. It takes the low and the high end of each in turn."""
        return Steps(expr, tuple(end for own in self.ranges.of.values() for end in own[:2]))

    def value(self, expr: Expr) -> float:
        """Of such a formula, on the whole box."""
        return float(self.function(expr)(*np.ravel(list(self.ends.values()))))

    def bounds(self, expr: Expr) -> tuple[float, float]:
        """They are NaN if they are not known."""
        try:
            low, high, _ = self.ranges.enclosure(expr)
        except Unbounded:
            return np.nan, np.nan
        return self.value(low), self.value(high)
