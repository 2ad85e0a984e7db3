"""Derivatives that stay short."""

from functools import lru_cache

import sympy as sp

from fverify.expression.symbols import Expr

_FEW_FACTORS = 4
"""A product of up to so many is differentiated term by term, as one would write it."""


@lru_cache(maxsize=20_000)
def slope(expr: Expr, symbol: Expr) -> Expr:
    """A long product is halved, so that n factors give about n log n and not n²."""
    if not expr.has(symbol):
        return sp.S.Zero
    if expr.is_Add:
        return sp.Add(*(slope(term, symbol) for term in expr.args))
    if expr.is_Pow and not expr.exp.has(symbol):
        return expr.exp * expr.base ** (expr.exp - 1) * slope(expr.base, symbol)
    if not expr.is_Mul:
        return _by_chain_rule(expr, symbol)

    outside, inside = expr.as_independent(symbol, as_Add=False)
    factors = sp.Mul.make_args(inside)
    if len(factors) > _FEW_FACTORS:
        half = len(factors) // 2
        factors = sp.Mul(*factors[:half]), sp.Mul(*factors[half:])
    terms = [
        sp.Mul(outside, *factors[:k], slope(own, symbol), *factors[k + 1 :])
        for k, own in enumerate(factors)
    ]
    return sp.Add(*terms)


def _by_chain_rule(expr: Expr, symbol: Expr) -> Expr:
    if len(expr.args) != 1:
        return expr.diff(symbol)
    inner = sp.Dummy(real=True)
    outer = expr.func(inner).diff(inner).xreplace({inner: expr.args[0]})
    return outer * slope(expr.args[0], symbol)
