"""Rational functions in lowest terms, by FLINT. SymPy takes minutes over those of several symbols."""

from functools import cache, lru_cache, reduce
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpz_mpoly_ctx

from fverify.expression.symbols import Expr

Polynomial = Any


class _Fraction(NamedTuple):
    numerator: Polynomial
    denominator: Polynomial

    def plus(self, other: "_Fraction") -> "_Fraction":
        common = self.denominator.gcd(other.denominator)
        own = self.denominator / common
        numerator = self.numerator * (other.denominator / common) + other.numerator * own
        return _Fraction(numerator, own * other.denominator).reduced()

    def times(self, other: "_Fraction") -> "_Fraction":
        return _Fraction(self.numerator * other.numerator, self.denominator * other.denominator)

    def reduced(self) -> "_Fraction":
        common = self.numerator.gcd(self.denominator)
        return _Fraction(self.numerator / common, self.denominator / common)


def _is_arithmetic(node: Expr) -> bool:
    return bool(node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer))


@lru_cache(maxsize=4096)
def _variables(node: Expr) -> frozenset[Expr]:
    if _is_arithmetic(node):
        return frozenset().union(*map(_variables, node.args))
    return frozenset([] if node.is_Rational else [node])


def in_lowest_terms(expr: Expr, symbol: Expr) -> tuple[dict[int, Expr], Expr]:
    """The numerator's coefficient of each power of a symbol, and the denominator. Each is in factors."""
    variables = [symbol, *sorted(_variables(expr) - {symbol}, key=sp.default_sort_key)]
    ring = fmpz_mpoly_ctx.get(("v", len(variables)))

    @cache
    def fraction(node: Expr) -> _Fraction:
        if node.is_Rational:
            return _Fraction(ring.constant(node.p), ring.constant(node.q))
        if not _is_arithmetic(node):
            return _Fraction(ring.gen(variables.index(node)), ring.constant(1))
        if node.is_Pow:
            above, below = fraction(node.base)[:: 1 if node.exp > 0 else -1]
            return _Fraction(above ** abs(int(node.exp)), below ** abs(int(node.exp)))
        return reduce(_Fraction.plus if node.is_Add else _Fraction.times, map(fraction, node.args))

    def written(polynomial: Polynomial) -> Expr:
        terms = polynomial.to_dict().items()
        return sp.Add(*(sp.Mul(int(c), *map(sp.Pow, variables, map(int, n))) for n, c in terms))

    def in_factors(polynomial: Polynomial) -> Expr:
        content, factors = polynomial.factor()
        return sp.Mul(int(content), *(written(f) ** int(n) for f, n in factors))

    numerator, denominator = fraction(expr).reduced()
    by_power: dict[int, dict[tuple[int, ...], Any]] = {}
    for (n, *others), coefficient in numerator.to_dict().items():
        by_power.setdefault(int(n), {})[(0, *others)] = coefficient
    coefficients = {n: in_factors(ring.from_dict(terms)) for n, terms in by_power.items()}
    return coefficients, in_factors(denominator)
