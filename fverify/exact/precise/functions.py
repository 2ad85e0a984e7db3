"""Piecewise analytic functions that give their Taylor series about any point."""

from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp
from flint import acb, arb, arb_poly, arb_series, ctx

from fverify.expression.balls import Ball, ball, compiled, taylor
from fverify.expression.field import Field
from fverify.expression.pieces import Piece
from fverify.expression.symbols import Expr

Local = Callable[[Ball, int], Ball]
"""One analytic piece: from a point and a number of terms to a series."""


@dataclass(frozen=True)
class Function:
    """Pieces between `breaks`.

    At `rough` breaks a piece is singular. At `cells` integrals are merely cut. If the function
    `extends`, a piece may be evaluated a little beyond a break that is not rough.
    """

    breaks: Sequence[Ball]
    pieces: Sequence[Local]
    rough: Sequence[Ball] = ()
    cells: Sequence[Ball] = ()
    extends: bool = False

    def piece(self, at: Ball) -> Local:
        """The piece that holds a point."""
        return self.pieces[bisect(self.breaks, at, 1, len(self.breaks) - 1) - 1]

    def is_rough(self, at: Ball) -> bool:
        return any(at.overlaps(point) for point in self.rough)


@lru_cache(maxsize=256)
def _differentiated(piece: Piece, order: int) -> tuple[Expr, int]:
    """An expression, and how many derivatives of it are still to be taken.

    A short formula is quickest differentiated by SymPy. A long one would swell, so series do it.
    """
    if sum(1 for _ in sp.preorder_traversal(piece.expr)) > 30 or piece.expr.has(sp.gamma):
        return piece.expr, order
    return sp.Derivative(piece.expr, (piece.variable, order)).doit(deep=False, simplify=False), 0


def derivative_of(source: Field, order: int) -> Function:
    """A derivative of a field."""

    def local(piece: Piece) -> Local:
        expr, left = _differentiated(piece, order)
        formula = compiled(expr, piece.variable)

        def series(at: Ball, terms: int) -> Ball:
            full = taylor(formula, at, terms + left)
            for _ in range(left):
                full = full.derivative()
            return full

        return series

    pieces = [local(piece) for piece in source.pieces]
    breaks, rough, cells = (
        [ball(p) for p in points] for points in (source.breaks, source.singular, source.cells)
    )
    return Function(breaks, pieces, rough, cells, extends=True)


def along(series: Ball, slope: Ball, terms: int) -> Ball:
    """The series in ε of a function whose argument moves by slope · ε."""
    if terms == 1:
        return series
    coefficients = [series[0]]
    power = slope
    for j in range(1, terms):
        coefficients.append(series[j] * power)
        power = power * slope
    return arb_series(coefficients, prec=terms)


@dataclass
class Interpolated:
    """A costly analytic piece, replaced by Chebyshev interpolants on the parts that get used.

    This is what keeps a nested integral from costing the product of two quadratures.
    """

    exact: Local
    low: Ball
    high: Ball
    goal: int
    depth: int = 0
    _local: Local | None = field(default=None, init=False)

    def __call__(self, at: Ball, terms: int) -> Ball:
        if self._local is None:
            self._local = self._fit() or self._halves()
        return self._local(at, terms)

    def _halves(self) -> Local:
        if self.depth >= 12:
            return self.exact
        middle = (self.low + self.high) / 2
        left, right = (
            Interpolated(self.exact, a, b, self.goal, self.depth + 1)
            for a, b in ((self.low, middle), (middle, self.high))
        )
        return lambda at, terms: (left if at < middle else right)(at, terms)

    def _fit(self) -> Local | None:
        """Triple the Chebyshev points, which keeps the old ones, until the series has decayed."""
        middle = (self.low + self.high) / 2
        half = (self.high - self.low) / 2
        values: list[Ball] = []
        while len(values) < max(36, self.goal // 4):
            count = 3 * len(values) or 14
            values = [
                values[k // 3]
                if values and k % 3 == 1
                else self.exact(middle + half * (arb(2 * k + 1) / (2 * count)).cos_pi(), 1)[0]
                for k in range(count)
            ]
            transform = acb.dft([acb(v.mid()) for v in values + values[::-1]])
            series = [
                (transform[k] * acb(arb(-k) / (2 * count)).exp_pi_i()).real / count
                for k in range(count)
            ]
            noise = 2 * max(v.rad() for v in values) + max(c.rad() for c in series)
            floor = noise + max(c.abs_upper() for c in series) * arb(2) ** -self.goal
            kept = max((k + 1 for k, c in enumerate(series) if c.abs_lower() > floor), default=1)
            if kept <= count - 4 and all(v.is_finite() for v in values):
                error = 4 * noise + 2 * sum(c.abs_upper() for c in series[kept:])
                return _polynomial([series[0] / 2, *series[1:kept]], middle, half, error)
        return None


def _polynomial(series: list[Ball], middle: Ball, half: Ball, error: Ball) -> Local:
    """A Chebyshev series, with its error carried to derivatives by Markov's inequality."""
    bits = ctx.prec
    ctx.prec = ctx.prec + 2 * len(series)
    t = arb_poly([0, 1])
    total = arb_poly([])
    previous = t
    current = arb_poly([1])
    for coefficient in series:
        total += current * coefficient.mid()
        previous, current = current, 2 * t * current - previous
    derivatives = [total]
    for j in (1, 2, 3):
        derivatives.append(derivatives[-1].derivative() * (1 / (half * j)))
    ctx.prec = bits
    growth = (len(series) + 4) ** 2 / half
    errors = [arb(0, (error * growth**j).abs_upper()) for j in range(4)]

    def local(at: Ball, terms: int) -> Ball:
        place = (at - middle) / half
        return arb_series([derivatives[j](place) + errors[j] for j in range(terms)], prec=terms)

    return local
