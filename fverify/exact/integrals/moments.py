"""The moments of a radial weight, and the series in the Laplacian that they make."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import count, pairwise
from math import factorial

import sympy as sp
from flint import arb, arb_mat, ctx

from fverify.domain.maps import RADIAL, Share, sphere_area
from fverify.errors import InputError, NoClosedForm, PrecisionError
from fverify.exact.integrals.rules import Level
from fverify.exact.precise.rules import Sum
from fverify.exact.tanh_sinh import Node
from fverify.expression.balls import Ball, as_series, ball, compiled, precision, sign_of
from fverify.expression.pieces import Piece, split
from fverify.expression.powers import by_powers
from fverify.expression.symbols import Expr, Opaque, r
from fverify.expression.symbols import power as raised_to
from fverify.lazy import lazy

_MOST_TERMS = 2000
_SLACK = 0.01
"""A logarithm moves a measured power by less than this."""


@dataclass(frozen=True)
class Weight:
    """A `profile` in r on the ball of the `horizon`."""

    profile: Expr
    horizon: Expr
    dimension: int

    @lazy
    def powers(self) -> list[tuple[Expr, Expr]] | None:
        """Each power of r and its factor, if the profile is a sum of those."""
        terms = by_powers(self.profile, [r], fully=True)
        if any(rest.free_symbols for _, rest in terms):
            return None
        return [(power, rest) for (power,), rest in terms]

    @lazy
    def pieces(self) -> tuple[Piece, ...]:
        pieces = split(self.profile, r, sp.S.Zero, self.horizon)
        ends = [(piece, end) for piece in pieces for end in (0, 1)][1:]
        if any(piece.exponent(end) <= _SLACK - 1 for piece, end in ends):
            raise InputError("the profile has a pole within the horizon: keep poles to r = 0")
        return pieces

    def converges(self, n: Expr) -> bool:
        """Whether the moment of this order exists."""
        if self.powers is not None:
            return all(sign_of(power + n + self.dimension) > 0 for power, _ in self.powers)
        return self.pieces[0].exponent(0) + float(n) + self.dimension > _SLACK

    def moment(self, n: Expr) -> Expr:
        """``∫ profile · rⁿ dξ``."""
        if not self.converges(n):
            raise InputError(
                f"the kernel is not integrable: its moment of order {n} is infinite. Use a profile "
                "that is less singular at r = 0"
            )
        if self.powers is None:
            return Opaque(_Moment(self, n))
        raised = [(power + n + self.dimension, rest) for power, rest in self.powers]
        radial = sum(rest * raised_to(self.horizon, p) / p for p, rest in raised)
        return sphere_area(self.dimension) * radial


@lru_cache(maxsize=4096)
def _moment(weight: Weight, n: Expr, bits: int) -> Ball:
    """By quadrature, from each end of each piece to its middle."""
    with precision(4 * bits):
        total = Sum(1, bits)
        for piece in weight.pieces:
            f = compiled(piece.expr * r ** (n + weight.dimension - 1), r)
            edges = [ball(edge) for edge in (piece.start, *piece.cells, piece.stop)]
            if any(piece.singular) or not sp.S(n).is_Integer:
                edges.insert(1, (edges[0] + edges[1]) / 2)
                for end, inner in ((edges[0], edges[1]), (edges[-1], edges[-2])):
                    side = 1 if inner > end else -1
                    least = end * arb(2) ** (-3 * bits)
                    total.add_tanh_sinh(lambda d: f(end + side * d), abs(inner - end), least)  # noqa: B023
                edges = edges[1:-1]
            for low, high in pairwise(edges):
                total.add_gauss(f, low, high)
        return ball(sphere_area(weight.dimension)) * as_series(total.total, 1)[0]


@dataclass(frozen=True)
class _Moment:
    weight: Weight
    n: Expr

    def ball(self) -> Ball:
        return _moment(self.weight, self.n, 64 * (ctx.prec // 64 + 1))

    def formula(self) -> Expr:
        own = self.weight
        integrand = own.profile * r ** (self.n + own.dimension - 1)
        return sphere_area(own.dimension) * sp.Integral(integrand, (r, 0, own.horizon))


@dataclass(frozen=True)
class Factor:
    """A tail of a derivative of F, where ``∫ weight · f(x + ξ) dξ = F(Δ) f`` (Pizzetti's formula).

    F(z) is ``Σ M₂ₖ zᵏ / (4ᵏ k! (d/2)ₖ)``. Of its `derivative`, the first `skipped` terms are left
    out, and the rest is divided by that power of z.
    """

    weight: Weight
    derivative: int
    skipped: int = 0

    def order(self, k: int) -> int:
        """Of the moment in term k."""
        return 2 * (k + self.skipped + self.derivative)

    def share(self, k: int) -> Expr:
        """Term k over its moment."""
        whole = self.order(k) // 2
        rising = sp.rf(sp.Rational(self.weight.dimension, 2), whole)
        return 1 / (4**whole * factorial(k + self.skipped) * rising)

    def term(self, k: int) -> Expr:
        return self.share(k) * self.weight.moment(self.order(k))

    def formula(self, z: Expr) -> Expr:
        weight = self.weight
        if weight.powers is None:
            raise NoClosedForm("bonds have formulas only for profiles that are sums of powers")
        total = sp.S.Zero
        for power, rest in weight.powers:
            first = self.share(0) * Weight(
                rest * r**power, weight.horizon, weight.dimension
            ).moment(self.order(0))
            half = (self.order(0) + weight.dimension + power) / 2
            lower = (self.skipped + 1, sp.Rational(weight.dimension + self.order(0), 2), half + 1)
            total += first * sp.hyper((1, half), lower, z * weight.horizon**2 / 4)
        return total


@dataclass(frozen=True)
class Series:
    """A product of `factors`, and so one average after another.

    As an axis of an integral, it weighs the means over spheres whose radii are shares of its `reach`.
    """

    factors: tuple[Factor, ...]
    share = Share(RADIAL, "smooth")

    @property
    def reach(self) -> Expr:
        return sum(factor.weight.horizon for factor in self.factors)

    @lru_cache(maxsize=4096)  # noqa: B019
    def term(self, k: int) -> Expr:
        """The factor of Δᵏ."""
        first, *others = self.factors
        if not others:
            return first.term(k)
        rest = Series(tuple(others))
        return sp.Add(*(Series((first,)).term(j) * rest.term(k - j) for j in range(k + 1)))

    def nodes(self, level: Level, goal: int) -> list[Node]:
        """Chebyshev points in the radius squared, with the weights that get the first terms right."""
        size = level.points
        half = sp.Rational(self.factors[0].weight.dimension, 2)
        with precision(ctx.prec + 6 * size):
            radii = [(arb(2 * j + 1) / (4 * size)).sin_pi() for j in range(size)]
            means = [
                ball(self.term(k))
                * ball(4**k * factorial(k) * sp.rf(half, k) / self.reach ** (2 * k))
                for k in range(size)
            ]
            powers = arb_mat([[radius ** (2 * k) for radius in radii] for k in range(size)])
            weights = powers.solve(arb_mat([[mean] for mean in means]), nonstop=True).entries()
        return [Node(+radius, 1 - radius, +w) for radius, w in zip(radii, weights, strict=True)]


@dataclass(frozen=True)
class Multiplier:
    """What one factor does to a field whose Laplacian is `z` times itself."""

    factor: Factor
    z: Expr

    def ball(self) -> Ball:
        return _multiplier(self, ctx.prec)

    def formula(self) -> Expr:
        return self.factor.formula(self.z)


@lru_cache(maxsize=1024)
def _multiplier(multiplier: Multiplier, bits: int) -> Ball:
    """Term k falls like (z δ²/4)ᵏ / k!², so past k = |z|^½ δ each is under a quarter of the last."""
    series = Series((multiplier.factor,))
    peak = int(float(abs(ball(multiplier.z)).sqrt() * ball(series.reach))) + 1
    if peak > _MOST_TERMS:
        raise PrecisionError("the field varies too quickly within a horizon: choose a milder one")

    with precision(bits + 2 * peak + 16):
        z = ball(multiplier.z)
        total = arb(0)
        small = 0
        for k in count():
            term = ball(series.term(k)) * z**k
            total += term
            is_small = k > peak and term.abs_upper() <= total.abs_upper() * arb(2) ** -bits
            small = small + 1 if is_small else 0
            if small == 2:
                break
        return total + arb(0, total.abs_upper() * arb(2) ** -bits)
