"""The power law's integral by one Taylor series, where the field's series reaches far enough.

``∫₀ᵇ (1−α) r^−α f(x ± r) dr = b^(1−α) Σₙ f⁽ⁿ⁾(x)/n! · (±b)ⁿ (1−α)/(n+1−α)``; see
derivations/series.py. One series costs about as much as a few points of a quadrature rule.
"""

from dataclasses import replace
from itertools import pairwise
from math import ceil, log2

from flint import acb, arb, arb_poly, arb_series

from fverify.exact.precise.functions import Function, Local
from fverify.exact.precise.side import Cut, Side
from fverify.expression.balls import Ball, ball, compiled, real_power
from fverify.expression.field import Field
from fverify.expression.pieces import Piece
from fverify.expression.zeros import degree_bound


def _terms_and_tail(piece: Piece, reach: Ball, goal: int, order: int) -> tuple[int, Ball] | None:
    """How many terms will do, and a bound on the rest, by Cauchy's estimate.

    The bound covers derivatives up to `order`.
    """
    if (
        piece.expr.is_polynomial(piece.variable)
        and (degree := degree_bound(piece.expr, piece.variable)) < 400
    ):
        return degree + 1, arb(0)
    f = compiled(piece.expr, piece.variable)
    start = ball(piece.start)
    stop = ball(piece.stop)
    size = max(f(start + (stop - start) * t).abs_upper() for t in (0.11, 0.37, 0.61, 0.93))
    for ratio in (8, 3):
        radius = arb(0, (reach * (ratio + 1)).upper())
        bound = f(acb(start.union(stop) + radius, radius)).abs_upper()
        if (
            bound.is_finite()
            and size > 0
            and (excess := float((bound / size).log()) * 1.45) < goal + 300
        ):
            terms = ceil((goal + max(excess, 0) + 10 * order) / log2(ratio))
            return terms, bound * (terms + order) ** order / arb(ratio) ** terms
    return None


class PowerSeries:
    """One side's integral of a derivative of a field, or `None` where quadrature is needed."""

    def __init__(self, side: Side, alpha: Ball, source: Field, order: int) -> None:
        self._side = side
        self._rest = 1 - alpha
        self._order = order
        self._pieces = source.pieces
        self._moments = list[Ball]()
        self._plans: dict[int, list[tuple[int, Ball] | None]] = {}

    def _plan(self, index: int, terms: int) -> tuple[int, Ball] | None:
        side = self._side
        order = max(4, self._order + terms - 1)
        if order not in self._plans:
            self._plans[order] = [
                _terms_and_tail(p, side.radii[-1], side.goal, order) for p in self._pieces
            ]
            most = max((plan[0] for plan in self._plans[order] if plan), default=0)
            self._moments += [
                self._rest / (n + self._rest) * side.direction**n
                for n in range(len(self._moments), most)
            ]
        return self._plans[order][index]

    def integral(self, g: Function, at: Ball, terms: int) -> Ball | None:
        total = arb_series([], prec=terms)
        reach = self._side.radii[-1]
        for a, b in pairwise(self._side.cuts(replace(g, cells=()), at)):
            piece = g.piece((a.y + b.y) / 2)
            plan = self._plan(g.pieces.index(piece), terms)
            if plan is None:
                return None
            polynomials = self._polynomials(piece, at, plan[0], terms)
            tail = arb_series(
                [arb(0, (plan[1] / reach ** (self._order + j)).upper()) for j in range(terms)],
                prec=terms,
            )
            total += self._from_zero(polynomials, b, tail)
            if a.r > 0:
                total -= self._from_zero(polynomials, a, tail)
        return total

    def _polynomials(self, piece: Local, at: Ball, count: int, terms: int) -> list[Ball]:
        """The series in b, for each power of the point's shift ε."""
        series = piece(at, count + terms - 1)
        polynomials = []
        for j in range(terms):
            polynomials.append(
                arb_poly(
                    [c * m for c, m in zip(series.coeffs(), self._moments[:count], strict=False)]
                )
            )
            series = series.derivative() / (j + 1)
        return polynomials

    def _from_zero(self, polynomials: list[Ball], cut: Cut, tail: Ball) -> Ball:
        terms = len(polynomials)
        coefficients = [arb(0)] * terms
        for j, polynomial in enumerate(polynomials):
            for k in range(terms - j if cut.rate else 1):
                coefficients[j + k] += polynomial(cut.r)
                polynomial = polynomial.derivative() * (arb(cut.rate) / (k + 1))
        scale = real_power(arb_series([cut.r, cut.rate], prec=terms), self._rest)
        return (arb_series(coefficients, prec=terms) + tail) * scale
