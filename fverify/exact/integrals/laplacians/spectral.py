"""The power of the Dirichlet Laplacian on a line or a rectangle.

On a line it is the periodic Laplacian of the odd extension. The kernel that acts on f″ is a power
of the distance to each image, and Hurwitz's zeta function sums all but the nearest of those.
"""

from functools import partial

import sympy as sp

from fverify.domain.base import Domain
from fverify.domain.maps import ALONG
from fverify.errors import InputError
from fverify.exact.integrals.integral import Builder, TooSingular
from fverify.exact.integrals.laplacians.heat import by_heat_semigroup
from fverify.exact.integrals.laplacians.waves import at_probes, is_zero, laplacian, split_waves
from fverify.exact.integrals.laplacians.zero import factor_on_curvature, kernel_on_curvature
from fverify.expression.numbers import shown
from fverify.expression.special.hurwitz import Hurwitz
from fverify.expression.symbols import Expr, IfPositive, Minimum

_INSET = sp.Rational(1, 2**200)
_VANISHED = 2.0**-180
"""At the first share of a side from the boundary, a field must be below the second share of its size."""


def _require_vanishing(f: Expr, domain: Domain) -> None:
    size = max(abs(value) for value in at_probes(f, domain))
    for span in domain.space:
        for side in (-1, 1):
            beside = f.xreplace({span.symbol: span.end(side) - side * _INSET * span.length})
            if not all(
                value.abs_lower() <= _VANISHED * size for value in at_probes(beside, domain)
            ):
                raise InputError(
                    f"the spectral fractional Laplacian needs a field that vanishes at {span.name} = "
                    f"{shown(span.end(side))}, at least as fast as the distance: multiply it by that"
                )


def _is_odd(domain: Domain, f: Expr) -> bool:
    """About every side."""
    mirrors = [{s.symbol: 2 * s.end(side) - s.symbol} for s in domain.space for side in (-1, 1)]
    return all(is_zero(f + f.xreplace(mirror), domain) for mirror in mirrors)


def _further_images(s: Expr, share: Expr) -> Expr:
    """The kernel summed over the images beyond a `share` of a unit period, but for a constant."""
    if 2 * s == 1:
        return -sp.log(sp.gamma(1 + share))
    return Hurwitz(2 * s - 1, share) / (1 - 2 * s)


def _on_line(f: Expr, s: Expr, builder: Builder) -> Expr:
    """Each side of the point has its own integral, whose kernel is singular there."""
    domain = builder.domain
    (span,) = domain.space
    period = 2 * span.length
    curvature = domain.in_margins(f.diff(span.symbol, 2))
    inside = Minimum(*span.margins)
    total = sp.S.Zero
    for side in (-1, 1):
        ahead = span.margin(side)
        lag = ahead * ALONG.near
        # The distances to the source and to its images, each with the sign of that image.
        images = {
            lag: 1,
            period - lag: 1,
            ahead * (1 + ALONG.far): -1,
            2 * span.margin(-side) + lag: -1,
        }
        moved = ahead * curvature.xreplace(domain.ray(span.symbol, side).moved)
        nearest = sum(sign * kernel_on_curvature(s, own) for own, sign in images.items())
        further = sum(sign * _further_images(s, own / period) for own, sign in images.items())
        total += builder.integral(nearest * moved, [ALONG], inside)
        total += period ** (1 - 2 * s) * builder.integral(further * moved, [ALONG])
    return IfPositive(inside, factor_on_curvature(s, 1) * total, 0)


def spectral(f: Expr, s: Expr, builder: Builder) -> Expr:
    domain = builder.domain
    _require_vanishing(f, domain)
    closed, rest = split_waves(f, s, domain.places, partial(_is_odd, domain))
    if rest == 0:
        return closed
    outside, inside = rest.as_independent(*domain.places, as_Add=False)
    try:
        if domain.dimension == 1:
            return closed + outside * _on_line(inside, s, builder)
        return closed + outside * by_heat_semigroup(-laplacian(inside, domain.places), s, builder)
    except TooSingular:
        raise InputError(
            "the field is too rough for the spectral fractional Laplacian: raise its powers at the boundary"
        ) from None
