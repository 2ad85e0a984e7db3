"""The power law's integral near an end at which the field is a power times an analytic function.

At a distance D from that end, ``Iₛ = ∫₀ᴿ r^−α (D ± r)ˢ dr`` obeys ``(s + 1 − α) Iₛ = R^(1−α) Eˢ + s D Iₛ₋₁``,
with E = D ± R. So a whole series ``Σ cₙ I_(q+n)`` is ``P(D) I_q + Q(D) R^(1−α) E^q`` for two polynomials,
and each point costs one hypergeometric function. derivations/series.py proves the recurrence.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from math import ceil, log2

import sympy as sp
from flint import acb, arb, arb_poly, arb_series

from fverify.domain.base import Domain
from fverify.domain.span import Span
from fverify.exact.precise.functions import Function, along
from fverify.exact.precise.side import Side
from fverify.expression.balls import Ball, ball, compiled, real_power, taylor
from fverify.expression.pieces import Piece
from fverify.expression.powers import by_powers
from fverify.expression.symbols import Expr
from fverify.lazy import lazy

_HORIZONS = (4, 2.2)
_RATIOS = (8, 3, 2)
"""A series is tried over so many horizons from the end, on a disc that is so many times as wide."""

_MOST_EXCESS = 300
"""The bits by which a function on that disc may exceed its size on the line."""

_DERIVATIVES = 8
"""The tail's bound covers so many: the field's own, and those as the point moves."""


@dataclass
class _Branch:
    """``Σ cₙ d^(power + n)``, up to the distance `reach`. `tail` bounds what is left out, and its derivatives."""

    power: Expr
    coefficients: list[Ball]
    reach: Ball
    tail: Ball
    polynomials: dict[bool, tuple[Ball, Ball]] = field(default_factory=dict)


def _branch(power: Expr, rest: Expr, d: Expr, reaches: list[Ball], goal: int) -> _Branch | None:
    """By Cauchy's estimate."""
    f = compiled(rest, d)
    for reach, ratio in product(reaches, _RATIOS):
        radius = arb(0, (reach * ratio).upper())
        bound = acb(f(acb(radius, radius))).abs_upper()
        size = max(f(reach * share).abs_upper() for share in (0.11, 0.37, 0.61, 0.93))
        if not (bound.is_finite() and size > 0 and bound < size * 2**_MOST_EXCESS):
            continue
        excess = max(float((bound / size).log()) / float(arb(2).log()), 0)
        count = ceil((goal + excess + 10 * _DERIVATIVES) / log2(ratio))
        growth = (count + abs(ball(power)) + _DERIVATIVES) ** _DERIVATIVES
        tail = 4 * bound * growth * real_power(reach, ball(power)) / arb(ratio) ** count
        return _Branch(power, taylor(f, arb(0), count).coeffs(), reach, tail)
    return None


def _differentiated(branch: _Branch, order: int, inwards: int) -> _Branch:
    """Whole powers that the derivative removes are dropped."""
    power, lowered = ball(branch.power), branch.power - order
    coefficients = [
        c * inwards**order * (power + n - order + 1).rising(order)
        for n, c in enumerate(branch.coefficients)
    ]
    removed = max(-int(lowered), 0) if branch.power.is_Integer and branch.power >= 0 else 0
    tail = branch.tail / branch.reach**order
    return _Branch(lowered + removed, coefficients[removed:], branch.reach, tail)


def _at(polynomial: Ball, place: Ball, terms: int) -> Ball:
    coefficients = []
    for j in range(terms):
        coefficients.append(polynomial(place))
        polynomial = polynomial.derivative() * (arb(1) / (j + 1))
    return arb_series(coefficients, prec=terms)


class EndSeries:
    """One side's integral of a derivative of a piece, or `None` where another method is needed."""

    def __init__(self, side: Side, alpha: Expr, piece: Piece, end: int, order: int) -> None:
        self._side = side
        self._alpha = alpha
        self._piece = piece
        self._order = order
        self._rest = 1 - ball(alpha)
        self._inwards = 1 - 2 * end
        self._end = ball((piece.start, piece.stop)[end])
        self._length = ball(piece.stop - piece.start)
        self._away = side.direction * self._inwards

    def _parts(self, d: Expr) -> Iterator[tuple[Expr, Expr]]:
        piece = self._piece
        side = -self._inwards
        span = Span(piece.variable, piece.start, piece.stop)
        places = {
            span.margin(side): d,
            span.margin(-side): span.length - d,
            piece.variable: span.end(side) - side * d,
        }
        for (power,), rest in by_powers(
            Domain((span,)).in_margins(piece.expr).xreplace(places), [d]
        ):
            yield power, rest

    @lazy
    def _branches(self) -> list[_Branch]:
        d = sp.Symbol("d", positive=True)
        side = self._side
        reaches = [(side.radii[-1] * own).min(self._length).upper() for own in _HORIZONS]
        found = [_branch(power, rest, d, reaches, side.goal) for power, rest in self._parts(d)]
        branches = [_differentiated(own, self._order, self._inwards) for own in found if own]
        is_whole = len(branches) == len(found) and all(own.power > -1 for own in branches)
        return branches if is_whole else []

    def _polynomials(self, branch: _Branch, *, is_cut: bool) -> tuple[Ball, Ball]:
        """P and Q. E is an end of the piece if the side `is_cut`, and otherwise a horizon from D."""
        if is_cut not in branch.polynomials:
            near = arb_poly([0, 1])
            far = near + self._away * self._side.radii[-1]
            if is_cut:
                far = arb_poly([self._length if self._away > 0 else 0])
            own = arb_poly([1])
            edge = arb_poly([])
            raised = arb_poly([1])
            totals = [arb_poly([]), arb_poly([])]
            for n, c in enumerate(branch.coefficients, 1):
                totals = [totals[0] + own * c, totals[1] + edge * c]
                s = ball(branch.power) + n
                raised *= far
                own = own * near * (s / (s + self._rest))
                edge = (raised + edge * near * s) * (1 / (s + self._rest))
            branch.polynomials[is_cut] = totals[0], totals[1]
        return branch.polynomials[is_cut]

    def _first(self, power: Expr, near: Ball, span: Ball, edge: Ball) -> Ball:
        """``I_q`` as a series in D. It is homogeneous, so ``D I′ = (q + 1 − α) I − (1 − D R′/R) edge``."""
        q = ball(power)
        rest = self._rest
        terms = near.prec
        is_whole = bool((power - self._alpha).is_integer)
        value = (-self._away * span[0] / near[0]).hypgeom_2f1(
            -q, rest, 1 + rest, ab=is_whole, abc=bool(power.is_integer)
        )
        coefficients = [value * real_power(span[0], rest) * real_power(near[0], q) / rest]
        driving = (1 - near * span[1] / span) * edge if terms > 1 else edge
        for j in range(terms - 1):
            coefficients.append(
                ((q + rest - j) * coefficients[j] - driving[j]) / (near[0] * (j + 1))
            )
        return arb_series(coefficients, prec=terms)

    def integral(self, g: Function, at: Ball, terms: int) -> Ball | None:
        distance = self._inwards * (at - self._end)
        if not 0 < distance < self._length or self._order + terms > _DERIVATIVES:
            return None
        cuts = self._side.cuts(replace(g, cells=()), at)
        if len(cuts) != 2 or not self._branches:
            return None
        cut = cuts[1]
        reaches_end = self._away < 0 and cut.rate != 0
        distant = self._inwards * (cut.y - self._end)
        if not all(distance.max(distant).mid() <= own.reach for own in self._branches):
            return None

        near = arb_series([distance, 1], prec=terms)
        span = arb_series([cut.r, cut.rate * self._inwards], prec=terms)
        far = arb_series([distant, 0 if cut.rate else 1], prec=terms)
        scale = real_power(span, self._rest)
        total = arb_series([], prec=terms)
        for branch in self._branches:
            q = ball(branch.power)
            own, on_edge = self._polynomials(branch, is_cut=cut.rate != 0)
            if reaches_end:
                beta = self._rest.gamma() * (q + 1).gamma() * (q + 1 + self._rest).rgamma()
                first = scale * real_power(near, q) * beta
            else:
                edge = scale * real_power(far, q)
                first = self._first(branch.power, near, span, edge)
                total += edge * _at(on_edge, distance, terms) * self._rest
            tail = [arb(0, (branch.tail / branch.reach**j).upper()) for j in range(terms)]
            total += first * _at(own, distance, terms) * self._rest
            total += scale * arb_series(tail, prec=terms)
        return along(total, arb(self._inwards), terms) if total[0].is_finite() else None
