"""The fractional Laplacian, as an integral over directions of a one-sided operator.

Along a line, ``∫ (f(x) − f(x+ρ)) |ρ|^(−1−2s) dρ`` is the second derivative of the convolution of f
with ``|ρ|^(1−2s) / (2s (1−2s))``. That form has no difference of nearly equal values in it.
"""

import sympy as sp

from fverify.domain.maps import ALONG
from fverify.errors import InputError
from fverify.exact.integrals.integral import Builder, TooSingular
from fverify.exact.integrals.one_sided import LAG, Convolution, along_ray
from fverify.expression.balls import sign_of
from fverify.expression.symbols import Expr


def fractional_laplacian(f: Expr, s: Expr, builder: Builder, *, has_kinks: bool) -> Expr:
    """Of a formula that is zero beyond the domain. On a line it may have kinks."""
    domain = builder.domain
    if s.free_symbols or not sign_of(s) > 0 >= sign_of(s - 1):
        raise InputError(
            "the s of fractional_laplacian is out of range: give a number with 0 < s <= 1"
        )
    if s == 1:
        return -sum(f.diff(place, 2) for place in domain.places)

    fans = domain.fans()
    half = sp.Rational(domain.dimension, 2)
    constant = 4**s * sp.gamma(half + s) / (2 * sp.pi**half * sp.gamma(1 - s))
    kernel = sp.log(LAG) if 2 * s == 1 else LAG ** (1 - 2 * s) / (1 - 2 * s)
    if has_kinks:
        return constant * sum(Convolution(f, kernel, *domain.places, side, 2) for side in (-1, 1))
    total = sp.S.Zero
    try:
        for fan in fans:
            integrand = sum(along_ray(f, kernel, ray, 2, domain) for ray in fan.rays)
            total += builder.integral(fan.density * integrand, [*fan.shares, ALONG])
    except TooSingular:
        raise InputError(
            "the field is too rough for the fractional Laplacian: keep it integrable at the boundary"
        ) from None
    return constant * total
