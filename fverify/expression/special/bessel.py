"""The Bessel functions J, Y, I and K of a real order."""

import math
from itertools import count
from typing import ClassVar

import sympy as sp
from flint import acb, arb

from fverify.expression.balls import Ball, ball, real_power, to_float
from fverify.expression.special.base import (
    ARGUMENT,
    NEGLIGIBLE,
    Tabulated,
    accurately,
    horner,
    narrower,
    tabulated,
    widened,
)
from fverify.expression.symbols import Expr, IfPositive, Maximum, Minimum, Size

_HIGHEST_ORDER = sp.Integer(60)
_LEAST_FAR = 30
"""Hankel's series reaches a double's precision beyond this, and beyond half the order's square."""
_TINY = sp.Rational(1, 10**300)


class Bessel(Tabulated):
    """`growth` is the rate of its exponential factor. One of the first kind is z^order times an entire function."""

    growth: ClassVar[int] = 0
    is_of_first_kind: ClassVar[bool] = True
    signs: ClassVar[tuple[int, int]] = (1, -1)
    """Twice its derivative is the sum of the orders below and above, with these."""

    @classmethod
    def eval(cls, order: Expr, z: Expr) -> Expr | None:
        if order.is_Integer and order < 0:
            return (1 if cls.growth else (-1) ** order) * cls(-order, z)
        if cls.is_of_first_kind and z == 0 and order.is_nonnegative:
            return sp.Integer(order == 0)
        return None

    @property
    def is_entire(self) -> bool:
        return self.is_of_first_kind and bool(self.args[0].is_Integer)

    @property
    def is_steep(self) -> bool:
        return bool(self.growth)

    @property
    def _order(self) -> Expr:
        return self.parameter(0, -_HIGHEST_ORDER, _HIGHEST_ORDER)

    def slope(self) -> Expr:
        order, z = self.args
        below, above = self.signs
        return (below * self.func(order - 1, z) + above * self.func(order + 1, z)) / 2

    def _by_flint(self, order: Expr, z: Ball) -> Ball:
        return getattr(z, f"bessel_{type(self).__name__[-1]}")(ball(order))

    def _at_point(self, order: Expr, z: Ball) -> Ball:
        return accurately(lambda: self._by_flint(order, z))

    def _value(self, order: Expr, z: Ball) -> Ball:
        """Over a wide ball, Gronwall's inequality for Bessel's equation bounds the change from the middle."""
        if (
            not self.is_entire
            and not (z.log(analytic=True) if isinstance(z, acb) else z.log()).is_finite()
        ):
            is_zero = isinstance(z, arb) and z.is_zero() and self.is_of_first_kind
            return self._by_flint(order, z) if is_zero else z * arb.nan()
        middle = z.mid()
        value = self._at_point(order, middle)
        if z.is_exact():
            return value
        least = z.abs_lower()
        if not least > 0:
            return self._by_flint(order, z)
        rate = 1 + abs(ball(order)) / least
        slope = abs(self._at_point(order + 1, middle)) + abs(value * ball(order) / middle)
        change = (
            abs(value).max(slope / rate) * ((z - middle).abs_upper() * (rate + 1 / least)).expm1()
        )
        return narrower(widened(value, change), self._by_flint(order, z))

    def derivatives(self, at: Ball, count: int) -> list[Ball]:
        values = [self._value(self._order + step, at) for step in range(1 - count, count)]
        found = []
        while values:
            found.append(values[len(values) // 2])
            pairs = zip(values, values[2:], strict=False)
            values = [(self.signs[0] * below + self.signs[1] * above) / 2 for below, above in pairs]
        return found

    def _hankel_terms(self, start: int) -> list[Expr]:
        square = 4 * to_float(self._order) ** 2
        terms = [1.0]
        for k in count(1):
            terms.append(terms[-1] * (square - (2 * k - 1) ** 2) / (8 * k))
            if abs(terms[-1]) / start**k < NEGLIGIBLE and k > 1:
                break
        return [sp.Rational(term) for term in terms]

    def _far(self, z: Expr, start: int) -> Expr:
        terms = self._hankel_terms(start)
        if self.growth:
            factor = 1 / sp.sqrt(2 * sp.pi) if self.growth > 0 else sp.sqrt(sp.pi / 2)
            return factor * sp.exp(self.growth * z) / sp.sqrt(z) * horner(terms, -self.growth / z)
        phase = z - sp.pi * (self._order / 2 + sp.Rational(1 if self.is_of_first_kind else 3, 4))
        even = horner(terms[::2], -1 / z**2) * sp.cos(phase, evaluate=False)
        odd = horner(terms[1::2], -1 / z**2) / z * sp.sin(phase, evaluate=False)
        return sp.sqrt(2 / sp.pi) / sp.sqrt(z) * (even - odd)

    def _near(self, z: Expr, end: int) -> Expr:
        """Without its power at 0 and its exponential, it is smooth in the logarithm of z."""
        power = self._order if self.is_of_first_kind else -abs(self._order)

        def scaled(depth: Ball) -> Ball:
            at = (end * (-depth).exp()).mid()
            size = real_power(at / (1 + at), ball(power)) * (self.growth * at).exp()
            return self._at_point(self._order, at) / size

        depth = sp.log(end / Maximum(z, _TINY), evaluate=False)
        table = tabulated(scaled, math.log(end / _TINY), Maximum(depth, 0))
        return sp.Pow(z / (1 + z), power, evaluate=power == 0) * sp.exp(self.growth * z) * table

    def formula(self) -> Expr:
        start = max(_LEAST_FAR, math.ceil(to_float(self._order) ** 2 / 2))
        z = Size(ARGUMENT)
        near = self._near(Minimum(z, start), start)
        value = IfPositive(z - start, self._far(Maximum(z, start), start), near)
        if self.is_entire:
            return value * sp.sign(ARGUMENT) if self._order % 2 else value
        if self.is_of_first_kind:
            return IfPositive(-ARGUMENT, sp.nan, value)
        return IfPositive(ARGUMENT, value, sp.nan)


class besselj(Bessel, sp.besselj):
    pass


class bessely(Bessel, sp.bessely):
    is_of_first_kind = False

    @classmethod
    def eval(cls, order: Expr, z: Expr) -> Expr | None:
        whole = -order - sp.S.Half
        if whole.is_Integer and whole >= 0:
            return (-1) ** whole * besselj(-order, z)
        return super().eval(order, z)


class besseli(Bessel, sp.besseli):
    growth = 1
    signs = (1, 1)


class besselk(Bessel, sp.besselk):
    growth = -1
    is_of_first_kind = False
    signs = (-1, -1)
