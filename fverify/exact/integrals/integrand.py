"""An integral's integrand in double precision: its values, its round-off, and where it may hide a feature."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import sympy as sp

from fverify.exact.integrals.integral import Integral
from fverify.expression.doubles import Array
from fverify.expression.features import BESIDE_A_ZERO, denominators, excesses, vanishes
from fverify.expression.intervals import Box, Interval, Ranges
from fverify.expression.pieces import critical
from fverify.expression.round_off import round_off
from fverify.expression.stable import Scaled, stable
from fverify.expression.steps import Steps
from fverify.expression.symbols import Call, Expr, IfPositive, Maximum, Special
from fverify.lazy import lazy

_INSIDE = 0.37
"""An ordinary share of an axis."""


def logarithm(end: Expr) -> Expr:
    """The symbol for the logarithm of the distance from an end. It stays finite where that underflows."""
    return sp.Symbol(f"log_{end}", real=True)


def _range_of(end: Expr) -> Interval:
    low, high = sp.symbols(f"{end}_low {end}_high", nonnegative=True)
    return Interval(low, high, is_positive=True)


@dataclass(frozen=True, eq=False)
class Shape:
    """Where an integrand is singular or may be steep, as seen at one ordinary `probe` of its symbols.

    If the quadrature `expects_peaks`, those that a small margin puts at an end count as singularities.
    """

    integral: Integral
    probe: Mapping[Expr, float]
    expects_peaks: bool = False

    def _values(self, expr: Expr, gap: float, closed: Expr | None) -> Array:
        """With each axis at this gap from either end, or inside, in all combinations."""
        nears = np.array(list(product((_INSIDE, gap, 1 - gap), repeat=len(self.integral.axes)))).T
        corners = np.stack([nears, 1 - nears], axis=1).reshape(-1, nears.shape[1])
        given = [self.probe[s] * (gap if s == closed else 1) for s in self.integral.symbols]
        return Steps(expr, self.integral.steps.symbols)(*given, *corners)

    def zeros(self, expr: Expr, closed: Expr | None = None) -> Array:
        """At which ends of the axes a part of the integrand vanishes or has no value. A margin may be `closed`."""
        if expr.has(Call):
            return np.zeros(1, dtype=bool)
        at, beside = (self._values(expr, gap, closed) for gap in (0.0, BESIDE_A_ZERO))
        return vanishes(at, beside) | (np.isfinite(beside) & ~np.isfinite(at))

    def is_singular(self, base: Expr) -> bool:
        margins = [s for s in self.integral.symbols if s.is_positive and self.expects_peaks]
        closed = [None, *filter(base.has, margins)]
        return bool(base.is_Symbol or any(self.zeros(base, own).any() for own in closed))

    def is_continuous_in(self, margin: Expr) -> bool:
        """Whether the integral at a margin of zero is its limit, since no new singularity appears."""
        return all(
            (self.zeros(base, margin) == self.zeros(base)).all()
            for base in singular_bases(self.integral.integrand)
            if base.has(margin)
        )

    @lazy
    def hiding(self) -> Steps:
        """The number, from 1, of an axis along which a box could hide a feature, or else 0.

        It takes the symbols, and for each axis the least and greatest distance from 0 and from 1,
        and the width by which the widest such axis is chosen.
        """
        integral = self.integral
        ranges = Ranges({end: _range_of(end) for end in integral.ends})
        tests = excesses(integral.integrand, ranges, self.is_singular) if integral.may_hide else []
        symbols = list(integral.symbols)
        chosen = widest = sp.S.Zero
        for number, axis in enumerate(integral.axes, 1):
            bounds = [*ranges.of[axis.share.near][:2], *ranges.of[axis.share.far][:2]]
            width = sp.Symbol(f"width{number}")
            symbols += [*bounds, width]
            if failed := [IfPositive(test - 1, 1, 0) for test in tests if test.has(*bounds)]:
                own = IfPositive(sp.Add(*failed), width, 0)
                chosen = IfPositive(own - widest, number, chosen)
                widest = Maximum(own, widest)
        return Steps(chosen, tuple(symbols))


def singular_bases(expr: Expr) -> set[Expr]:
    """What makes the expression infinite where it vanishes."""
    return set(denominators(expr)) | {
        g for node in expr.atoms(sp.log, Special) for g in critical(node)
    }


def _in_logarithms(expr: Expr, ends: Sequence[Expr]) -> Expr:
    found = {sp.log(end): logarithm(end) for end in ends}
    for node in expr.atoms(sp.Pow):
        if node.base in ends and not node.exp.is_Integer:
            found[node] = sp.exp(node.exp * logarithm(node.base))
    return expr.xreplace(found)


@dataclass(frozen=True, eq=False)
class Integrand:
    """The `formula` is that of the shape's integral, with any inner integrals made ready for arrays.

    Its functions take the integral's symbols, which lie in the `box`, then each axis's distances
    from 0 and from 1, and then the logarithms of those. They leave out the `varying_powers`, and the
    factor ``exp(shift)``.
    """

    shape: Shape
    formula: Expr
    box: Box

    @property
    def integral(self) -> Integral:
        return self.shape.integral

    @lazy
    def varying_powers(self) -> dict[Expr, Expr]:
        return self.integral.varying_powers

    @lazy
    def _scaled(self) -> Scaled:
        ends = self.integral.ends
        box = Box({**self.box.ends, **dict.fromkeys(ends, (0.0, 1.0))})
        return stable(self.integral.without_varying_powers(self.formula), box)

    @lazy
    def shift(self) -> Expr:
        """A large exponent's greater value at the two ends, which a factor outside may cancel.

        If the exponent is not linear it may peak in between, so the shift is then kept from being negative.
        """
        near, far, *others = self.integral.ends
        exponent = self._scaled.exponent.xreplace({far: 1 - near})
        ends = [exponent.xreplace({near: sp.Integer(end)}) for end in (0, 1)]
        if others or any(end.has(sp.zoo, sp.nan, sp.oo, -sp.oo) for end in ends):
            return sp.S.Zero
        is_linear = exponent.is_polynomial(near) and not exponent.diff(near).has(near)
        return Maximum(*ends) if is_linear else Maximum(*ends, 0)

    @lazy
    def values(self) -> Steps:
        ends = self.integral.ends
        shifted = self._scaled._replace(exponent=self._scaled.exponent - self.shift)
        symbols = (*self.integral.symbols, *ends, *map(logarithm, ends))
        return Steps(_in_logarithms(shifted.value, ends), symbols)

    @lazy
    def round_off(self) -> Steps:
        return Steps(round_off(self.values.expr), self.values.symbols)

    def has_value_at(self, end: Expr) -> bool:
        """Whether the distance from this end may underflow to zero."""
        bases = singular_bases(self.values.expr) & singular_bases(self.formula)
        return not any(base.has(end) and self.shape.is_singular(base) for base in bases)
