"""Bonds with a collar whose force is linear in what lies at the far end.

A term ``w(r) ξᵐ g(x + ξ)`` integrates to ``∂ᵐF(∇²)`` on g, where ∂ᵐ acts on the argument ∇ of F. What
cancels or diverges is taken out of the series exactly. The rest is an average of derivatives of g,
which loses no digit however short the horizon is.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp
from flint import arb

from fverify.domain.base import Domain
from fverify.domain.maps import half_sphere
from fverify.errors import PrecisionError
from fverify.exact.integrals.integral import Builder
from fverify.exact.integrals.moments import Factor, Multiplier, Series, Weight
from fverify.exact.integrals.rules import Weighted
from fverify.expression.balls import compiled, precision, to_float
from fverify.expression.features import POINTS_A_PART, parts_needed
from fverify.expression.intervals import Box
from fverify.expression.powers import by_powers
from fverify.expression.symbols import Call, Expr, Opaque, r
from fverify.theory.operators import there

_ZERO_BITS = 300
"""A sum that cancels to this many bits at two ordinary points is zero."""

_MOST_SKIPPED = 3

_MILD_POINTS = 6
_MOST_POINTS = 100
"""Ten digits take up to 25 times the points that see a feature, and the weights of a long rule take minutes."""


class NotLinear(Exception):
    """The force has no such form, so it has to be integrated as it is."""


class Smoothed(sp.Function):
    """``Smoothed(g, Opaque(series))``: a series in the Laplacian, applied to g."""

    is_number = False

    def _eval_derivative(self, symbol: Expr) -> Expr:
        slope = self.args[0].diff(symbol)
        return Smoothed(slope, self.args[1]) if slope != 0 else sp.S.Zero


def offsets(domain: Domain) -> list[Expr]:
    """The components of a bond."""
    return [sp.Symbol(f"xi {place}", real=True) for place in domain.places]


@lru_cache(maxsize=4096)
def _slope(g: Expr, steps: tuple[Expr, ...]) -> Expr:
    return _slope(g, steps[:-1]).diff(steps[-1]) if steps else g


@lru_cache(maxsize=4096)
def _laplacian(g: Expr, places: tuple[Expr, ...]) -> Expr:
    return sp.Add(*(_slope(g, (place, place)) for place in places))


def _terms(expr: Expr) -> tuple[Expr, ...]:
    """The terms of a sum, with products of sums multiplied out."""
    if expr.is_Add:
        return tuple(term for part in expr.args for term in _terms(part))
    constant, rest = expr.as_independent(*expr.free_symbols, as_Add=False)
    if rest.is_Add:
        return tuple(constant * term for term in _terms(rest))
    return (expr,)


def _eigenvalue(term: Expr, places: tuple[Expr, ...]) -> Expr | None:
    ratios = [sp.powsimp(part / term, combine="exp") for part in _terms(_laplacian(term, places))]
    total = sp.Add(*ratios)
    return None if total.free_symbols else total


def _on_polynomial(g: Expr, series: Series, places: tuple[Expr, ...]) -> Expr:
    total = sp.S.Zero
    k = 0
    while g != 0:
        total += series.term(k) * g
        g = sp.expand(_laplacian(g, places))
        k = k + 1
    return total


def smoothed(g: Expr, series: Series, places: tuple[Expr, ...]) -> Expr:
    """In closed form on polynomials and on waves. Factors that do not depend on space stay outside."""
    total = sp.S.Zero
    left: dict[tuple[Expr, Series], Expr] = defaultdict(lambda: sp.S.Zero)
    for whole in _terms(g):
        outside, term = whole.as_independent(*places, as_Add=False)
        constant, timing = outside.as_independent(*outside.free_symbols, as_Add=False)
        if term.is_Add:
            total += outside * smoothed(term, series, places)
        elif isinstance(term, Smoothed):
            both = Series((*series.factors, *term.args[1].thing.factors))
            left[timing, both] += constant * term.args[0]
        elif term.has(Smoothed, Call):
            raise NotLinear
        elif term.is_polynomial(*places):
            total += outside * _on_polynomial(term, series, places)
        elif (z := _eigenvalue(term, places)) is not None:
            total += whole * sp.Mul(*(Opaque(Multiplier(factor, z)) for factor in series.factors))
        else:
            left[timing, series] += constant * term
    return total + sum(t * Smoothed(h, Opaque(own)) for (t, own), h in left.items() if h != 0)


def _chain_rule(powers: Sequence[int]) -> dict[tuple[int, tuple[int, ...]], int]:
    """``∂ᵐ F(D²)`` as factors of ``Dᵝ F⁽ʲ⁾``, by j and β."""
    terms = {(0, (0,) * len(powers)): 1}
    for axis in (axis for axis, times in enumerate(powers) for _ in range(times)):
        after: dict[tuple[int, tuple[int, ...]], int] = defaultdict(int)
        for (j, beta), factor in terms.items():
            before = beta[:axis]
            own = beta[axis]
            rest = beta[axis + 1 :]
            after[j + 1, (*before, own + 1, *rest)] += 2 * factor
            if own:
                after[j, (*before, own - 1, *rest)] += own * factor
        terms = after
    return terms


@dataclass(frozen=True)
class _Term:
    """``near(x) · profile(r) · ξ^powers · far(x + ξ)``."""

    near: Expr
    profile: Expr
    powers: tuple[int, ...]
    far: Expr


def _linear_terms(force: Expr, domain: Domain) -> Iterator[_Term]:
    ends = {node: sp.Dummy() for node in sorted(force.atoms(there), key=str)}
    symbols = [*offsets(domain), *ends.values()]
    for powers, rest in by_powers(force.xreplace(ends), symbols, fully=True):
        if rest.has(*symbols) or not all(p.is_Integer and p >= 0 for p in powers):
            raise NotLinear
        own = powers[: domain.dimension]
        others = powers[domain.dimension :]
        far = sp.Mul(*(node.args[0] ** p for node, p in zip(ends, others, strict=True)))
        for near, profile in _separated(rest):
            yield _Term(near, profile, tuple(map(int, own)), far)


def _separated(expr: Expr) -> Iterator[tuple[Expr, Expr]]:
    """Products of a part without r and a part in r alone."""
    near, profile = expr.as_independent(r, as_Add=False)
    if profile.free_symbols <= {r}:
        yield near, profile
        return
    mixed = [factor for factor in sp.Mul.make_args(profile) if factor.free_symbols - {r}]
    if not mixed[0].is_Add:
        raise NotLinear
    for term in mixed[0].args:
        yield from _separated(near * (profile / mixed[0]) * term)


def _vanishes(expr: Expr, domain: Domain) -> bool:
    opaque = sorted(expr.atoms(Smoothed, Call), key=str)
    plain = expr.xreplace(
        {node: sp.sqrt(k + 2) + sp.Rational(1, k + 7) for k, node in enumerate(opaque)}
    )
    with precision(_ZERO_BITS):
        f = compiled(plain, domain.symbols)
        values = [f([arb(float(c)) for c in at]) for at in zip(*domain.scattered(2), strict=True)]
    return all(value.is_finite() and value.contains(0) for value in values)


def linear_bonds(force: Expr, horizon: Expr, domain: Domain) -> Expr:
    """The force holds `there` nodes, `offsets` and r. The result may hold `Smoothed`."""
    places = domain.places
    heads: dict[Weight, Expr] = defaultdict(lambda: sp.S.Zero)
    tails: dict[tuple[Expr, Factor], Expr] = defaultdict(lambda: sp.S.Zero)
    for term in _linear_terms(force, domain):
        weight = Weight(term.profile, horizon, domain.dimension)
        constant, near = term.near.as_independent(*domain.symbols, as_Add=False)
        for (j, beta), count in _chain_rule(term.powers).items():
            steps = tuple(p for p, times in zip(places, beta, strict=True) for _ in range(times))
            g = count * _slope(term.far, steps)
            factor = Factor(weight, j)
            while g != 0 and (
                not (steps or factor.skipped) or not weight.converges(factor.order(0))
            ):
                if factor.skipped == _MOST_SKIPPED:
                    raise NotLinear
                shape = Weight(term.profile * r ** factor.order(0), horizon, domain.dimension)
                heads[shape] += term.near * factor.share(0) * g
                g = _laplacian(g, places)
                factor = replace(factor, skipped=factor.skipped + 1)
            if g != 0:
                tails[near, factor] += constant * g

    total = sum(
        (near * smoothed(g, Series((f,)), places) for (near, f), g in tails.items()), sp.S.Zero
    )
    for shape, head in heads.items():
        if not _vanishes(head, domain):
            if not shape.converges(0):
                raise NotLinear
            total += head * shape.moment(0)
    return total


def _points_needed(node: Smoothed, domain: Domain, most: int) -> int | None:
    """How many points along the radius see every feature, wherever in the domain that lies."""
    g = node.args[0]
    reach = to_float(node.args[1].thing.reach)
    box = Box({s: ends for s, ends in domain.bounds(reach).items() if g.has(s)})
    side = max(high - low for s, (low, high) in box.ends.items() if s in domain.places)
    points_a_part = POINTS_A_PART * reach / side
    parts = parts_needed(g, box, lambda base: base.is_Symbol, int(most / points_a_part) + 1)
    return None if parts is None else int(points_a_part * parts) * (parts > 1)


def is_mild(expr: Expr, domain: Domain) -> bool:
    """Whether no average in it has a feature that is thin beside the horizon."""
    return all(_points_needed(n, domain, _MILD_POINTS) is not None for n in expr.atoms(Smoothed))


def averaged(node: Smoothed, builder: Builder) -> Expr:
    """As an integral of means over spheres."""
    g = node.args[0]
    series = node.args[1].thing
    places = builder.domain.places
    sphere = half_sphere(len(places))
    radius = series.reach * series.share.near
    pair = [
        g.xreplace(
            {p: p + side * radius * n for p, n in zip(places, sphere.direction, strict=True)}
        )
        for side in (-1, 1)
    ]
    axes = [*map(Weighted, sphere.shares), series]
    least = _points_needed(node, builder.domain, _MOST_POINTS)
    if least is None:
        raise PrecisionError("the field varies too quickly within a horizon: choose a milder one")
    return builder.named(sp.Add(*pair), axes, least_points=least) / 2
