"""Hurwitz's zeta function, which sums the images of a power."""

import sympy as sp
from flint import acb

from fverify.expression.balls import Ball, ball
from fverify.expression.special.base import ARGUMENT, Tabulated, tabulated
from fverify.expression.symbols import Expr, Maximum


class Hurwitz(Tabulated):
    """``Hurwitz(p, q)`` is ``Σ (m + q)^−p`` over m from 1 on, continued in p, for q from 0 to 1."""

    is_entire = True
    is_real = True

    def slope(self) -> Expr:
        p, q = self.args
        return -p * self.func(p + 1, q)

    def derivatives(self, at: Ball, count: int) -> list[Ball]:
        p = ball(self.args[0])
        shifted = 1 + acb(at)
        cut = 0 * shifted.log(analytic=True)
        values = [(-1) ** k * p.rising(k) * acb(p + k).zeta(shifted) + cut for k in range(count)]
        return values if isinstance(at, acb) else [value.real for value in values]

    def formula(self) -> Expr:
        return tabulated(self.of_ball, 1.0, Maximum(ARGUMENT, sp.S.Zero))
