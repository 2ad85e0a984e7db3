"""What the special functions share: Taylor series, and tables that are fitted to their values in balls."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy as sp
from flint import acb, arb, arb_series, ctx
from numpy.polynomial import chebyshev

from fverify.errors import InputError, PrecisionError
from fverify.expression.balls import Ball, precision, sign_of
from fverify.expression.polynomials import Polynomials, to_powers
from fverify.expression.steps import Steps
from fverify.expression.symbols import Expr, IfPositive, Minimum, Size, Special, as_typed, call

ARGUMENT = sp.Symbol("argument", real=True)
NEGLIGIBLE = 1e-17
"""An asymptotic series serves in doubles where what it leaves out is below this share."""

_TERMS = 18
_TOLERANCE = 4e-15
"""The last terms on a panel must be below this share of the function's size on each third of it."""
_MOST_SPREAD = 20
"""Round-off is a share of a panel's largest value, so that may be only so many times this size."""
_GRADING = 4
_MOST_PANELS = 5000
_TABLE_BITS = 70
_GUARD_BITS = 16
_MOST_DOUBLINGS = 5


def accurately(function: Callable[[], Ball]) -> Ball:
    """With more bits until the result has those of the working precision."""
    bits = ctx.prec
    for doubling in range(_MOST_DOUBLINGS):
        with precision((bits + _GUARD_BITS) * 2**doubling):
            value = function()
        if value.rel_accuracy_bits() >= bits:
            break
    return value


def widened(value: Ball, radius: Ball) -> Ball:
    error = arb(0, radius.abs_upper()) if radius.is_finite() else arb.nan()
    return value + (acb(error, error) if isinstance(value, acb) else error)


def narrower(one: Ball, other: Ball) -> Ball:
    """The better of two enclosures of the same value."""
    if not (one.is_finite() and other.is_finite()):
        return one if one.is_finite() else other
    return one if one.rad() <= other.rad() else other


def horner(coefficients: list[Expr], at: Expr) -> Expr:
    """A polynomial, from the coefficient of its lowest power up."""
    total = sp.S.Zero
    for coefficient in reversed(coefficients):
        total = sp.Add(coefficient, sp.Mul(at, total, evaluate=False) if total != 0 else 0)
    return total


def tabulated(function: Callable[[Ball], Ball], end: float, at: Expr) -> Expr:
    """A function that is analytic from 0 to the `end`, at a formula that is not negative."""
    nodes = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
    to_terms = np.linalg.inv(chebyshev.chebvander(nodes, _TERMS - 1))
    edges = [0.0]
    rows = []
    # A panel that is far wider than its distance from 0 would lose digits at its start.
    left = [end / _GRADING**k for k in range(int(math.log(max(end, 1), _GRADING)) + 2)]
    with precision(_TABLE_BITS):
        while left:
            start = arb(edges[-1])
            width = left[-1] - start
            values = np.array([float(function(start + width * (1 + arb(t)) / 2)) for t in nodes])
            terms = to_terms @ values
            size = np.abs(values).reshape(3, -1).max(axis=1).min()
            is_even = np.abs(values).max() <= _MOST_SPREAD * size
            if is_even and np.abs(terms[-2:]).max() <= _TOLERANCE * size:
                rows.append(terms)
                edges.append(left.pop())
            else:
                left.append((edges[-1] + left[-1]) / 2)
            if len(edges) + len(left) > _MOST_PANELS or not np.isfinite(values).all():
                raise PrecisionError("a special function varies too much: use lower parameters")
    table = Polynomials(np.array(edges), np.array(rows) @ to_powers("Chebyshev", _TERMS))
    return call(table, Minimum(at, sp.Rational(end)))


class Tabulated(Special):
    """A family gives its `derivatives` in balls, and its `formula` for doubles."""

    def derivatives(self, at: Ball, count: int) -> list[Ball]:
        """So many, from the value on, at a real or a complex ball."""
        raise NotImplementedError

    def formula(self) -> Expr:
        """Of `ARGUMENT`, in tables and elementary functions."""
        raise NotImplementedError

    def parameter(self, index: int, least: Expr, most: Expr) -> Expr:
        value = self.args[index]
        if value.free_symbols or sign_of(value - least) < 0 or sign_of(value - most) > 0:
            raise InputError(
                f"{type(self).__name__} has {as_typed(value)[:40]} as argument {index + 1}: give a "
                f"number from {float(least):g} to {float(most):g}"
            )
        return value

    def of_ball(self, v: Ball) -> Ball:
        if not isinstance(v, arb_series):
            return self.derivatives(v, 1)[0] if v.is_finite() else v * arb.nan()
        if not v[0].is_finite():
            return arb_series([arb.nan()] * v.prec, prec=v.prec)
        derivatives = enumerate(self.derivatives(v[0], v.prec))
        series = arb_series([value / arb.fac_ui(k) for k, value in derivatives], prec=v.prec)
        return series(arb_series([0, *v.coeffs()[1:]], prec=v.prec))

    @property
    def routine(self) -> Steps:
        return _routine(self.at(ARGUMENT))


@lru_cache(maxsize=256)
def _routine(function: Tabulated) -> Steps:
    """The least of NaN and a number is that number in some languages, so NaN is tested for."""
    return Steps(IfPositive(Size(ARGUMENT) + 1, function.formula(), sp.nan), (ARGUMENT,))
