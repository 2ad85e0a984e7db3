"""Plane waves, on which the Laplacians of the whole space, of a torus and of a box are multipliers."""

from collections.abc import Callable, Sequence

import sympy as sp
from flint import arb
from sympy.simplify.fu import TR8

from fverify.domain.base import Domain
from fverify.expression.balls import Ball, compiled, precision
from fverify.expression.symbols import Expr

_BITS = 400
_PROBES = 3


def at_probes(expr: Expr, domain: Domain) -> list[Ball]:
    """At a few ordinary points, with so many bits that a number which was typed to many digits is not exact."""
    with precision(_BITS):
        formula = compiled(expr, domain.symbols)
        points = zip(*domain.scattered(_PROBES), strict=True)
        return [formula(list(map(arb, point))) for point in points]


def is_zero(expr: Expr, domain: Domain) -> bool:
    return all(value.is_finite() and value.contains(0) for value in at_probes(expr, domain))


def laplacian(f: Expr, places: Sequence[Expr]) -> Expr:
    return sp.Add(*(f.diff(place, 2) for place in places))


def wave_numbers(wave: Expr, places: Sequence[Expr]) -> list[Expr] | None:
    """Those of a sine or a cosine, if they are numbers."""
    slopes = [sp.expand(wave.args[0].diff(place)) for place in places]
    return slopes if all(slope.is_number for slope in slopes) else None


def eigenvalue(term: Expr, places: Sequence[Expr]) -> Expr | None:
    """That of −Δ, for a product of waves that share no coordinate."""
    waves = [factor for factor in sp.Mul.make_args(term) if factor.has(*places)]
    if not all(isinstance(wave, sp.sin | sp.cos) and wave_numbers(wave, places) for wave in waves):
        return None
    if any(sum(wave.has(place) for wave in waves) > 1 for place in places):
        return None
    return sp.Add(*(k**2 for wave in waves for k in wave_numbers(wave, places) or ()))


def _as_eigenfunctions(term: Expr, places: Sequence[Expr]) -> list[Expr] | None:
    """A polynomial in waves as a sum of such products."""
    waves = [wave for wave in term.atoms(sp.sin, sp.cos) if wave.has(*places)]
    names = {wave: sp.Dummy() for wave in waves if wave_numbers(wave, places)}
    plain = term.xreplace(names)
    if plain.has(*places) or (names and not plain.is_polynomial(*names.values())):
        return None
    found = []
    left = list(sp.Add.make_args(sp.expand(plain).xreplace({d: w for w, d in names.items()})))
    while left:
        own = left.pop()
        if eigenvalue(own, places) is not None:
            found.append(own)
            continue
        outside, inside = own.as_independent(*places, as_Add=False)
        parts = sp.Add.make_args(sp.expand_mul(TR8(inside), deep=False))
        if parts == (inside,):
            return None
        left += [outside * part for part in parts]
    return found


def split_waves(
    f: Expr, s: Expr, places: Sequence[Expr], is_admitted: Callable[[Expr], bool]
) -> tuple[Expr, Expr]:
    """(−Δ)ˢ of the terms that are waves and meet an operator's conditions, and the other terms."""
    outside, inside = sp.factor_terms(f).as_independent(*places, as_Add=False)
    closed = rest = sp.S.Zero
    for term in sp.Add.make_args(inside):
        waves = _as_eigenfunctions(term, places)
        if waves is not None and is_admitted(term):
            closed += sp.Add(*(eigenvalue(wave, places) ** s * wave for wave in waves))
        else:
            rest += term
    return outside * closed, outside * rest
