"""The multiplier |k|^(2s), by the discrete Fourier transform of −Δf over one period.

For an analytic field that converges geometrically, so the grids are the levels of a quadrature rule.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial, reduce
from itertools import product
from typing import ClassVar

import sympy as sp
from flint import acb, arb

from fverify.domain.base import Domain
from fverify.domain.maps import FIRST_ANGLE, Share
from fverify.errors import InputError
from fverify.exact.integrals.integral import Builder
from fverify.exact.integrals.laplacians.waves import is_zero, laplacian, split_waves, wave_numbers
from fverify.exact.integrals.reach import singular_margins
from fverify.exact.integrals.rules import Level
from fverify.exact.tanh_sinh import Node
from fverify.expression.balls import ball, real_power, to_float
from fverify.expression.features import POINTS_A_PART, parts_needed
from fverify.expression.intervals import Box
from fverify.expression.numbers import shown
from fverify.expression.symbols import Expr

_MOST_PARTS = 64
"""A feature that is thinner than this part of a side would need too fine a grid."""


@dataclass(frozen=True)
class _Grid:
    """The weights of |k|^power on a line or a plane with these `periods`.

    A node's `near` is its share of the first period, and its `far` that of the second.
    """

    periods: tuple[Expr, ...]
    power: Expr
    share: ClassVar[Share] = Share(FIRST_ANGLE, "turn")

    def nodes(self, level: Level, goal: int) -> list[Node]:
        counts = [level.points, level.points if self.periods[1:] else 1]
        units = [2 * arb.pi() / ball(period) for period in (self.periods * 2)[:2]]
        across, along = (
            [(unit * min(k, count - k)) ** 2 for k in range(count)]
            for unit, count in zip(units, counts, strict=True)
        )
        half = ball(self.power / 2)
        rows = [
            acb.dft([real_power(p + q, half) if p + q > 0 else 0 for q in along], inverse=True)
            for p in across
        ]
        weights = [acb.dft(list(column), inverse=True) for column in zip(*rows, strict=True)]
        return [
            Node(arb(i) / counts[0], arb(j) / counts[1], weights[j][i].real)
            for i, j in product(*map(range, counts))
        ]


def _has_period(f: Expr, place: Expr, period: Expr, domain: Domain) -> bool:
    return is_zero(f.xreplace({place: place + period}) - f, domain)


def _rates(f: Expr, place: Expr) -> list[Expr]:
    """The wave numbers of its sines and cosines along a coordinate."""
    found = [wave_numbers(wave, [place]) for wave in f.atoms(sp.sin, sp.cos) if wave.has(place)]
    return sorted({abs(own[0]) for own in found if own}, key=to_float)


def own_periods(f: Expr, domain: Domain) -> dict[Expr, Expr] | None:
    """Along each coordinate that it depends on, if its waves have a common period that is its own."""
    periods = {}
    for place in filter(f.has, domain.places):
        rates = _rates(f, place)
        ratios = [rate / rates[0] for rate in rates]
        if not rates or not all(ratio.is_Rational for ratio in ratios):
            return None
        periods[place] = 2 * sp.pi / (rates[0] * reduce(sp.gcd, ratios))
        if not _has_period(f, place, periods[place], domain):
            return None
    return periods


def _least_points(f: Expr, periods: Mapping[Expr, Expr], domain: Domain) -> int:
    """On a coarser grid a fast wave could look like a constant, or a bump lie between the points."""
    starts = {place: domain.span(place).ends[0] for place in periods}
    ends = {place: (start, start + to_float(periods[place])) for place, start in starts.items()}
    parts = parts_needed(f, Box(domain.bounds() | ends), lambda _: False, _MOST_PARTS)
    if parts is None:
        raise InputError(
            "a periodic field has a pole, or a feature that is too thin to resolve: choose a smoother one"
        )
    waves = [rate * periods[p] / (2 * sp.pi) for p in periods for rate in _rates(f, p)]
    return POINTS_A_PART * max([parts, *(math.ceil(to_float(count)) for count in waves)])


def on_torus(f: Expr, s: Expr, periods: Mapping[Expr, Expr], builder: Builder) -> Expr:
    """Of an analytic formula with these periods."""
    outside, inside = sp.factor_terms(f).as_independent(*periods, as_Add=False)
    shares = _Grid.share.near, _Grid.share.far
    moved = {p: p + periods[p] * share for p, share in zip(periods, shares, strict=False)}
    integrand = -laplacian(inside, list(periods)).xreplace(moved)
    grid = _Grid(tuple(periods.values()), 2 * s - 2)
    least = _least_points(inside, periods, builder.domain)
    return outside * builder.named(integrand, [grid], least_points=least)


def _lacking_period(domain: Domain, f: Expr) -> Expr | None:
    lacking = [s.symbol for s in domain.space if not _has_period(f, s.symbol, s.length, domain)]
    return lacking[0] if lacking else None


def _is_periodic(domain: Domain, f: Expr) -> bool:
    return _lacking_period(domain, f) is None


def periodic(f: Expr, s: Expr, builder: Builder) -> Expr:
    domain = builder.domain
    if (place := _lacking_period(domain, f)) is not None:
        length = shown(domain.span(place).length)
        raise InputError(
            f"the periodic fractional Laplacian needs a field of period {length} in {place}: build "
            f"it from sines and cosines of 2 pi {place} / {length}"
        )
    if singular_margins([f], domain) & set(domain.without_time.margins):
        raise InputError("a periodic field is singular on the boundary: choose a smooth one")
    closed, rest = split_waves(f, s, domain.places, partial(_is_periodic, domain))
    if rest == 0:
        return closed
    sides = {span.symbol: span.length for span in domain.space if rest.has(span.symbol)}
    return closed + on_torus(rest, s, own_periods(rest, domain) or sides, builder)
