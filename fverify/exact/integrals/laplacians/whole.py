"""The fractional Laplacian of a bounded formula that holds in all of space.

Near the point, two integrations by parts turn the difference ``2 f(x) − f(x + ρ) − f(x − ρ)`` into
second derivatives. A ring then takes in all of the field's features, and the rest is integrated in 1/ρ.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import product

import numpy as np
import sympy as sp

from fverify.domain.base import Domain
from fverify.domain.maps import ALONG, half_sphere
from fverify.errors import InputError
from fverify.exact.integrals import smoothness
from fverify.exact.integrals.integral import Builder
from fverify.exact.integrals.laplacians.periodic import on_torus, own_periods
from fverify.exact.integrals.laplacians.waves import at_probes, split_waves
from fverify.exact.integrals.rules import Weighted
from fverify.expression.balls import to_float
from fverify.expression.features import POINTS_A_PART, parts_needed, steep_arguments
from fverify.expression.intervals import Unbounded
from fverify.expression.symbols import Expr

_RINGS = 2.0 ** np.arange(-2, 30, 0.25)
"""The distances from the centre, in widths of the domain, between which features are sought."""
_FARTHEST = 2**10
"""A feature beyond so many widths is refused, since the quadrature would have to span it."""
_LEVELLED = 40
"""Beyond this argument a steep function is level to a double's precision."""
_STILL = 0.25
"""An argument that changes by less between two rings makes no feature."""
_MOST_PARTS = 64
"""For features that are thinner than this part of the ring, it is halved where they are."""
_FAR_AWAY = sp.Integer(2) ** 100
_SETTLED = 2.0**-10
"""Far away, ρ f′ and ρ² f″ must be below this share of the field's size."""


def _unsettled(why: str) -> InputError:
    return InputError(
        f"the field {why}. For the whole space, use a sum of periodic terms and of terms that tend "
        "to a limit far away, such as exp(-x^2) or 1/(1 + x^2)"
    )


def _require_settled(f: Expr, places: Sequence[Expr], domain: Domain) -> None:
    """Along the axes and the diagonals. Any power or logarithm that grows fails this, and so does a wave."""
    distance = sp.Dummy(positive=True)
    size = max(abs(value) for value in at_probes(f, domain))
    for way in filter(any, product((-1, 0, 1), repeat=len(places))):
        along = f.xreplace({p: p + own * distance for p, own in zip(places, way, strict=True)})
        parts = [distance**n * along.diff(distance, n) for n in range(3)]
        values, *changes = (at_probes(own.xreplace({distance: _FAR_AWAY}), domain) for own in parts)
        allowed = _SETTLED * max(size, *map(abs, values))
        if not all(abs(change) <= allowed for own in changes for change in own):
            raise _unsettled("is unbounded, or goes on oscillating far from the domain")


def _require_smooth(f: Expr, places: Sequence[Expr], domain: Domain) -> None:
    points = [own.copy() for own in smoothness.samples(domain, sp.S.Zero)]
    stretches = np.geomspace(1, _FARTHEST, len(points[0]))
    middle = dict(zip(domain.symbols, domain.centre, strict=True))
    for place in places:
        axis = domain.symbols.index(place)
        points[axis] = (points[axis] - to_float(middle[place])) * stretches + to_float(
            middle[place]
        )
    try:
        smoothness.require_smooth(f, domain.symbols, points)
        for place in places:
            others = {symbol: at for symbol, at in middle.items() if symbol != place}
            ends = (middle[place] + side * _FARTHEST * domain.width for side in (-1, 1))
            smoothness.require_one_piece(f.xreplace(others), place, *ends)
    except InputError:
        raise _unsettled("has a kink, a pole or no real value somewhere in space") from None


def _radius(f: Expr, places: Sequence[Expr], domain: Domain) -> Expr:
    """From any point of the domain, no front or bump is further away."""
    width = to_float(domain.width)
    edges = width * np.concatenate([-_RINGS[::-1], _RINGS])
    lows, highs = (np.meshgrid(*[own] * len(places)) for own in (edges[:-1], edges[1:]))
    reach = np.sqrt(sum(np.maximum(-low, high) ** 2 for low, high in zip(lows, highs, strict=True)))
    ends: dict = dict(domain.bounds())
    for place, low, high in zip(places, lows, highs, strict=True):
        ends[place] = np.mean(ends[place]) + low, np.mean(ends[place]) + high
    box = domain.box(_RINGS[-1] * width)
    given = [end for symbol in box.ends for end in ends.get(symbol, (0.0, 0.0))]
    matters = np.ones(reach.shape, dtype=bool)
    with suppress(Unbounded):  # another factor may have died away along a ridge
        largest = box.function(box.ranges.enclosure(f).sizes.high)(*given)
        usual = float(max(abs(value) for value in at_probes(f, domain)))
        matters = ~(largest <= usual * math.exp(-_LEVELLED))
    farthest = 0.0
    for argument in steep_arguments(f):
        with suppress(Unbounded):
            own = box.ranges.enclosure(argument)
            change = box.function(own.high - own.low)(*given)
            is_level = box.function(own.least_size)(*given) > _LEVELLED
            if argument.has(*places):
                farthest = max(
                    farthest, reach[matters & ~is_level & ~(change < _STILL)].max(initial=0.0)
                )
    if farthest > _FARTHEST * width:
        raise _unsettled("has a front or a ridge that runs on far from the domain")
    diagonal = math.hypot(*map(to_float, domain.lengths))
    return sp.Rational(f"{farthest + diagonal:.2g}")


def _of_settled(f: Expr, s: Expr, places: Sequence[Expr], builder: Builder) -> Expr:
    outside, f = sp.factor_terms(f).as_independent(*places, as_Add=False)
    _require_settled(f, places, builder.domain)
    radius = _radius(f, places, builder.domain)
    box = builder.domain.box(to_float(radius))
    parts = parts_needed(f, box, lambda _: False, _MOST_PARTS)
    inner = radius / (2 * (parts or _MOST_PARTS))
    sphere = half_sphere(len(places))
    ways = dict(zip(places, sphere.direction, strict=True))

    def both_sides(g: Expr, distance: Expr) -> Expr:
        moves = [{p: p + side * distance * way for p, way in ways.items()} for side in (-1, 1)]
        return sp.Add(*map(g.xreplace, moves))

    n = ALONG.near
    curvature = sp.Add(*(ways[p] * ways[q] * f.diff(p, q) for p, q in product(places, repeat=2)))
    power = 1 - 2 * s
    weight = n - 1 - sp.log(n) if power == 0 else 1 / power + (n - n**power / power) / (2 * s)
    near = builder.integral(weight * both_sides(curvature, inner * n), [*sphere.shares, ALONG])
    angles = list(map(Weighted, sphere.shares))
    distance = inner + (radius - inner) * n
    ring = builder.named(
        (radius - inner) * distance ** (-1 - 2 * s) * both_sides(f, distance),
        [*angles, Weighted(ALONG._replace(kind="smooth"))],
        least_points=POINTS_A_PART * (parts or 0) // 2,  # the parts are of a diameter
    )
    tail = Weighted(ALONG, (-power, sp.S.Zero))
    far = builder.named(both_sides(f, radius / n), [*angles, tail], may_hide=False)
    total = inner ** (-2 * s) * (f / s - inner**2 * near) - ring - radius ** (-2 * s) * far
    half = sp.Rational(len(places), 2)
    constant = 4**s * s * sp.gamma(half + s) / (sp.pi**half * sp.gamma(1 - s)) * sphere.density
    return outside * constant * total


def whole(f: Expr, s: Expr, builder: Builder) -> Expr:
    """A term that is constant along one axis has the Laplacian of the other."""
    domain = builder.domain
    _require_smooth(f, domain.places, domain)
    total, rest = split_waves(f, s, domain.places, lambda _: True)
    outside, inside = rest.as_independent(*domain.places, as_Add=False)
    settled: dict[tuple[Expr, ...], Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(inside) if rest != 0 else ():
        if periods := own_periods(term, domain):
            total += outside * on_torus(term, s, periods, builder)
        else:
            settled[tuple(filter(term.has, domain.places))] += term
    return total + outside * sum(_of_settled(g, s, own, builder) for own, g in settled.items())
