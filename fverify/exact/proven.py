"""The operators of `apply` as general integrals, whose quadrature error can be proven.

Each is a derivative of ``∫ r^−strength c f(x ± r) dr``, cut where the length scale in c changes.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

import sympy as sp

from fverify.domain.base import Domain
from fverify.domain.maps import ALONG
from fverify.domain.shapes import box_of
from fverify.errors import InputError, PrecisionError
from fverify.exact.integrals.integral import Builder, TooSingular
from fverify.exact.integrals.precise import PreciseFormula
from fverify.exact.precise.value import Value
from fverify.expression.balls import LOCK, sign_of
from fverify.expression.symbols import Expr, power, x
from fverify.lazy import lazy


class _Stretch(NamedTuple):
    """The distances on one `side` from `start` to `stop`. The length `scale` is `None` where it is the source's own."""

    side: int
    start: Expr
    stop: Expr
    scale: Expr | None


class _OnABreak(Exception):
    """A derivative is wanted where two formulas meet."""


@dataclass(frozen=True)
class Windowed:
    """`factor` times a `derivative` of the integrals of f over some `sides`, up to the `horizon` or the end.

    If it is `normalised` at the point or at the source, the weight has the factor ``l^(strength − 1)``,
    for that one's length scale l. A strength of 1 stands for f itself.
    """

    f: Expr
    length: Expr
    horizon: Expr | None
    strength: Expr
    factor: Expr
    derivative: int = 0
    sides: tuple[int, ...] = (-1, 1)
    normalised: Literal["point", "source"] | None = None

    @lazy
    def _domain(self) -> Domain:
        return box_of([self.length])

    def _is_below(self, one: Expr, other: Expr, point: Expr) -> bool:
        sign = sign_of((other - one).xreplace(self._domain.margins).xreplace({x: point}))
        if not sign and self.derivative:
            raise _OnABreak
        return sign > 0

    def _stretches(self, point: Expr) -> Iterator[_Stretch]:
        (span,) = self._domain.space
        horizon = self.horizon
        for side in self.sides:
            reach = span.margin(side)
            if horizon is not None and self._is_below(horizon, reach, point):
                reach = horizon
            if self.normalised != "source":
                yield _Stretch(side, sp.S.Zero, reach, reach if self.normalised else sp.S.One)
                continue
            cut = horizon - span.margin(-side)
            if not self._is_below(sp.S.Zero, cut, point):
                yield _Stretch(side, sp.S.Zero, reach, horizon)
                continue
            ends = (
                [sp.S.Zero, cut, reach] if self._is_below(cut, reach, point) else [sp.S.Zero, reach]
            )
            for (start, stop), scale in zip(pairwise(ends), (None, horizon), strict=False):
                yield _Stretch(side, start, stop, scale)

    def _differentiated(self, expr: Expr) -> Expr:
        below, above = self._domain.margins
        for _ in range(self.derivative):
            expr = expr.diff(x) + expr.diff(below) - expr.diff(above)
        return expr

    def _integrand(self, stretch: _Stretch) -> Expr:
        side, start, stop, scale = stretch
        (span,) = self._domain.space
        ahead = span.margin(side)
        behind = span.margin(-side)
        distance = start * ALONG.far + stop * ALONG.near
        moved = {
            x: x + side * distance,
            ahead: (ahead - start) * ALONG.far + (ahead - stop) * ALONG.near,
            behind: behind + distance,
        }
        weight = power(behind + distance if scale is None else scale, self.strength - 1)
        weight *= power(distance, -self.strength) * (stop - start)
        return weight * self._domain.in_margins(self.f).xreplace(moved)

    @lru_cache(maxsize=64)  # noqa: B019
    def _formula(self, stretches: tuple[_Stretch, ...]) -> PreciseFormula:
        builder = Builder(self._domain)
        integrands = [self._differentiated(self._integrand(own)) for own in stretches]
        total = sum(builder.integral(integrand, [ALONG]) for integrand in integrands)
        if not stretches:
            total = sp.diff(self.f, x, self.derivative)
        return PreciseFormula(
            self.factor * total, self._domain, [self.f, self.length, self.strength]
        )

    def at(self, point: Expr, digits: int) -> Value | None:
        """`None` unless the error is proven. f must have no kink."""
        with LOCK, suppress(_OnABreak, TooSingular, InputError, PrecisionError):
            stretches = () if self.strength == 1 else tuple(self._stretches(point))
            return self._formula(stretches).proven_at([point], digits)
        return None
