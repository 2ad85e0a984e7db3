"""All zeros of a smooth expression on an interval, as exact numbers."""

from functools import lru_cache

import sympy as sp
from flint import arb

from fverify.errors import InputError
from fverify.expression.balls import (
    Ball,
    Formula,
    ball,
    compiled,
    in_order,
    precision,
    sign_of,
    taylor,
)
from fverify.expression.symbols import Expr, Root

_MOST_CELLS = 3000


@lru_cache(maxsize=1024)
def zeros(g: Expr, variable: Expr, a: Expr, b: Expr) -> tuple[Expr, ...]:
    """The zeros of `g` on [a, b], in order. `g` is smooth inside the interval."""
    if variable not in g.free_symbols or isinstance(g, sp.exp):
        return ()
    if g.is_Mul:
        return tuple(in_order([p for factor in g.args for p in zeros(factor, variable, a, b)]))
    if g.is_Pow:
        return zeros(g.base, variable, a, b) if g.exp.is_positive else ()
    if g.is_polynomial(variable) and degree_bound(g, variable) <= 60:
        polynomial = sp.Poly(g, variable)
        if polynomial.degree() <= 1:
            found = [-polynomial.nth(0) / polynomial.nth(1)] if polynomial.degree() == 1 else []
            return tuple(p for p in found if sign_of(p - a) >= 0 >= sign_of(p - b))
        if polynomial.domain.is_QQ or polynomial.domain.is_ZZ:
            factors = polynomial.factor_list()[1]
            if len(factors) > 1 or factors[0][1] > 1:
                return tuple(
                    in_order([p for f, _ in factors for p in zeros(f.as_expr(), variable, a, b)])
                )
    with precision(600):
        clusters = _clusters(compiled(g, variable), ball(a), ball(b))
        return tuple(p for cluster in clusters for p in _identify(g, variable, a, b, *cluster))


def degree_bound(polynomial: Expr, variable: Expr) -> int:
    """A bound on the degree that needs no expansion."""
    if variable not in polynomial.free_symbols or polynomial == variable:
        return int(polynomial == variable)
    if polynomial.is_Pow:
        return degree_bound(polynomial.base, variable) * int(polynomial.exp)
    return (max if polynomial.is_Add else sum)(
        degree_bound(arg, variable) for arg in polynomial.args
    )


def _may_vanish(g: Formula, low: Ball, high: Ball) -> bool:
    """By the plain enclosure and by Taylor's theorem, which is sharper beside a multiple zero."""
    cell = low.union(high)
    middle = (low + high) / 2
    if not g(cell).contains(0):
        return False
    step = arb(0, (high - low) / 2)
    series = taylor(g, middle, 4)
    enclosure = taylor(g, cell, 5)[4]
    for n in (3, 2, 1, 0):
        enclosure = enclosure * step + series[n]
    return bool(enclosure.contains(0))


def _clusters(g: Formula, a: Ball, b: Ball) -> list[tuple[Ball, Ball]]:
    """Short intervals outside which `g` is proved not to vanish."""
    cells = [0]
    depth = 0
    while cells and depth < 56:
        depth += 1
        step = (b - a) / 2**depth
        halves = [k for cell in cells for k in (2 * cell, 2 * cell + 1)]
        cells = [k for k in halves if _may_vanish(g, a + k * step, a + (k + 1) * step)]
        if len(cells) > _MOST_CELLS:
            raise InputError("its kinks or poles are too many to locate: write it with fewer")
    runs: list[list[int]] = []
    for k in cells:
        if runs and k - runs[-1][1] <= 8:
            runs[-1][1] = k + 1
        else:
            runs.append([k, k + 1])
    return [(a + (first - 1) * step, a + (last + 1) * step) for first, last in runs]


def _exact(value: Ball) -> Expr:
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa) * sp.Integer(2) ** int(exponent)


def _identify(g: Expr, variable: Expr, a: Expr, b: Expr, low: Ball, high: Ball) -> list[Expr]:
    """The zero in a cluster: an end, a simple multiple of 1 or π, or else a numerical root."""
    formula = compiled(g, variable)
    cell = low.union(high)
    for end in (a, b):
        if cell.overlaps(ball(end)):
            return [end] if formula(ball(end)).contains(0) else []
    for unit in (sp.S.One, sp.pi):
        guess = _exact(cell / ball(unit)).limit_denominator(10**7) * unit
        if cell.overlaps(ball(guess)) and formula(ball(guess)).contains(0):
            return [guess]
    if formula(low) * formula(high) < 0:
        return [Root(g.xreplace({variable: Root.at}), _exact(low), _exact(high))]
    raise InputError(
        f"it may be singular near {variable} = {float(low):.8g}, at a point that cannot be "
        "located: write the factor that vanishes there on its own"
    )
