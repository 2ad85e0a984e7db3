"""Quadrature of series-valued integrands on 0 < t ≤ 1. Each result's ball holds its error estimate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from math import comb

import numpy as np
import sympy as sp
from flint import arb, arb_poly, arb_series, ctx

from fverify.errors import PrecisionError
from fverify.exact.tanh_sinh import Node, reach_for, tanh_sinh_node
from fverify.expression.balls import Ball, as_series, ball, precision
from fverify.expression.symbols import Expr

Integrand = Callable[[Ball], Ball]


class Divergent(ArithmeticError):
    """The integral or limit is infinite."""


@lru_cache(maxsize=256)
def gauss_jacobi(count: int, near: Expr, far: Expr, bits: int) -> list[tuple[Ball, Ball]]:
    """Points and weights for the weight ``t^near (1 − t)^far``. The count is even.

    A polynomial of degree n has a root within n Newton steps of any point. So each ball holds a true
    point, and as they do not overlap, these are all.
    """
    if near == far == 0:
        half = [arb.legendre_p_root(count, k, weight=True) for k in range(count // 2)]
        return [((1 + side * t) / 2, w / 2) for t, w in half for side in (-1, 1)]

    with precision(bits + 6 * count + 128):
        a = ball(near)
        b = ball(far)
        # The shifted Jacobi polynomial, as a terminating hypergeometric series.
        coefficients = []
        rising = arb(1)
        for k in range(count + 1):
            coefficients.append(rising * comb(count, k) * (-1) ** k)
            rising *= (count + 1 + a + b + k) / (1 + a + k)
        p = arb_poly(coefficients)
        slope = p.derivative()
        scale = arb.fac_ui(count) * (1 + a).gamma() / (1 + a).rising(count)
        scale *= (count + 1 + b).gamma() / (count + 1 + a + b).gamma()
        rule = []
        for guess in _jacobi_points(count, float(1 + a), float(1 + b)):
            t = arb(guess)
            for _ in range(40):
                step = (p(t) / slope(t)).mid()
                t = (t - step).mid()
                if abs(step) <= abs(t * (1 - t)) * arb(2) ** -(bits // 2 + 3 * count // 2 + 32):
                    break
            t += arb(0, (count * p(t) / slope(t)).abs_upper())
            rule.append((t, scale / (t * (1 - t) * slope(t) ** 2)))
        if not all(one[0] < two[0] for one, two in pairwise(rule)):
            raise PrecisionError("a power is too near -1 for the quadrature: move it away")
    return [(+t, +w) for t, w in rule]


def _jacobi_points(count: int, a: float, b: float) -> list[float]:
    """Gauss points for the weight ``t^(a−1) (1 − t)^(b−1)``, as eigenvalues of the recurrence."""
    k = np.arange(1, count)
    even = 2 * k - 2 + (a + b)
    diagonal = np.append((a - b) / (a + b), (a - b) * (a + b - 2) / (even * (even + 2)))
    ratio = np.append(1.0, (k[1:] - 2 + (a + b)) / (even[1:] - 1))
    beside = 2 / even * np.sqrt(k * (k - 1 + a) * (k - 1 + b) * ratio / (even + 1))
    return ((np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside, -1)) + 1) / 2).tolist()


@lru_cache(maxsize=256)
def _gauss(count: int, strength: Expr, bits: int) -> list[tuple[Ball, Ball]]:
    """Points and weights that are exact for t^−strength times a polynomial."""
    rule = gauss_jacobi(count, -strength, sp.S.Zero, bits)
    return [(t, w * t ** ball(strength)) for t, w in rule] if strength != 0 else rule


@lru_cache(maxsize=100_000)
def _node(step: float, bits: int) -> Node:
    return tanh_sinh_node(arb(step))


def _widen(series: Ball, errors: Ball, terms: int) -> Ball:
    return arb_series([series[j] + arb(0, errors[j].abs_upper()) for j in range(terms)], prec=terms)


@dataclass
class Sum:
    """A running total of integrals, each good to `goal` bits of itself or of the total so far."""

    terms: int
    goal: int

    def __post_init__(self) -> None:
        self.total = arb_series([], prec=self.terms)
        self.tolerance = arb(2) ** -self.goal

    def _negligible(self, change: Ball, value: Ball) -> bool:
        return all(
            change[j].abs_lower()
            <= self.tolerance * (value[j].abs_upper() + self.total[j].abs_upper())
            for j in range(self.terms)
        )

    def add_gauss(
        self, f: Integrand, low: Ball, high: Ball, strength: Expr = 0, depth: int = 0
    ) -> None:
        """Add the integral of an analytic `f`, times t^−strength if `low` is zero.

        The order rises until two rules agree; failing that, the interval is halved.
        """
        count = 4
        previous = None
        width = high - low
        while count <= max(64, self.goal * 0.6):
            rule = _gauss(count, strength, ctx.prec)
            value = as_series(sum(f(low + width * t) * w for t, w in rule) * width, self.terms)
            if previous is not None and self._negligible(value - previous, value):
                self.total += _widen(value, value - previous, self.terms)
                return
            if not value[0].is_finite():
                self.total += value
                return
            previous = value
            count = 2 * (3 * count // 4 + 1)
        if depth > 40:
            raise PrecisionError("the quadrature does not converge here: try a nearby point")
        middle = (low + high) / 2
        self.add_gauss(f, low, middle, strength, depth + 1)
        self.add_gauss(f, middle, high, 0, depth + 1)

    def add_across_scales(self, f: Integrand, low: Ball, high: Ball) -> None:
        """Add the integral of an `f` that is singular at and just below 0, with 0 < low ≪ high.

        In log t it is smooth but near the two ends, so panels widen towards the middle.
        """

        def in_log(u: Ball) -> Ball:
            t = u.exp()
            return f(t) * t

        left = [low.log()]
        right = [high.log()]
        width = 2
        while right[-1] - left[-1] > 3 * width:
            left.append(left[-1] + width)
            right.append(right[-1] - width)
            width *= 3
        for b, a in pairwise(right + left[::-1]):
            self.add_gauss(in_log, a, b)

    def add_tanh_sinh(self, f: Integrand, high: Ball, least: Ball) -> None:
        """Add the integral from 0, where `f` may be singular and is known only beyond `least`.

        Balls have no smallest exponent, so the points go as near 0 as the integrand needs:
        to 10^(−10⁹) for r^−0.99999999.
        """

        def term(step: float) -> Ball:
            t, _, w = _node(step, ctx.prec)
            return as_series(f(high * t) * (w * high), self.terms)

        top = reach_for(self.goal + 20)
        bottom, tail = self._lower_end(f, high, least, term)
        total = arb_series([], prec=self.terms)
        previous = None
        for level in range(1, self.goal.bit_length() + 5):
            first = int(bottom * 2**level)
            last = int(top * 2**level)
            for k in range(first, last + 1):
                if k % 2 or level == 1:
                    total += term(k / 2**level)
            value = total / 2**level
            if previous is not None and level > 2:
                change = _widen(value - previous, tail, self.terms)
                if self._negligible(change, value) or not value[0].is_finite():
                    self.total += _widen(value, change, self.terms)
                    return
            previous = value
        raise PrecisionError("the quadrature does not converge at a singularity: try fewer digits")

    def _lower_end(
        self, f: Integrand, high: Ball, least: Ball, term: Callable[[float], Ball]
    ) -> tuple[float, Ball]:
        """The step beyond which terms are negligible or unknown, and a bound on what is left out."""
        size = _widen(self.total * 0, term(0.0), self.terms)
        last = term(0.0)
        step = 0.0
        trusted = []
        while step > -120:
            t = _node(step - 0.125, ctx.prec).near
            if not t * high > least:
                break
            value = term(step - 0.125)
            noisy = any(
                value[j].rad() > last[j].abs_upper() + self.tolerance * size[j].abs_upper()
                for j in range(self.terms)
            )
            if not value[0].is_finite() or (noisy and step < -1):
                break
            step = step - 0.125
            last = value
            trusted.append(t * high)
            size = _widen(size, value, self.terms)
            if step <= -3 and self._negligible(value * 1000, size):
                return step, value
        if len(trusted) > 12:
            outer, inner = (abs(as_series(f(t), 1)[0] * t) for t in trusted[-2:])
            if inner > outer * (1 - 1e-15) and inner > 0:
                raise Divergent
        return step, last * 1000
