"""The fractional Laplacian of a field that is zero outside, as an integral over directions.

Along a line, ``∫ (f(x) − f(x+ρ)) |ρ|^(−1−2s) dρ`` is the second derivative of the convolution of f
with ``|ρ|^(1−2s) / (2s (1−2s))``. That form has no difference of nearly equal values in it.
"""

import sympy as sp

from fverify.domain.maps import ALONG
from fverify.errors import InputError
from fverify.exact.integrals.integral import Builder, TooSingular
from fverify.exact.integrals.one_sided import LAG, Convolution, along_ray
from fverify.expression.symbols import Expr


def factor_on_curvature(s: Expr, dimension: int) -> Expr:
    half = sp.Rational(dimension, 2)
    return 4**s * sp.gamma(half + s) / (2 * sp.pi**half * sp.gamma(1 - s))


def kernel_on_curvature(s: Expr, lag: Expr) -> Expr:
    return sp.log(lag) if 2 * s == 1 else lag ** (1 - 2 * s) / (1 - 2 * s)


def zero(f: Expr, s: Expr, builder: Builder, *, has_kinks: bool = False) -> Expr:
    """Of a formula that is zero beyond the domain. On a line it may have kinks."""
    domain = builder.domain
    fans = domain.fans()
    constant = factor_on_curvature(s, domain.dimension)
    kernel = kernel_on_curvature(s, LAG)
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
