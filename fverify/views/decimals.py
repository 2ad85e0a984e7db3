"""Formulas as text for other programs, which do not know the hypergeometric function."""

from collections.abc import Iterator

import sympy as sp

from fverify.exact.precise.value import decimal_text
from fverify.expression.symbols import Expr


def _has_constant_series(expr: Expr) -> bool:
    return any(not node.free_symbols for node in expr.atoms(sp.hyper))


def _terms(expr: Expr) -> Iterator[tuple[Expr, Expr]]:
    """Each term's constant factor and the rest. Constants are multiplied into the sums that they precede."""
    for term in sp.Add.make_args(expr):
        constant, rest = term.as_independent(*expr.free_symbols, as_Add=False)
        if rest.is_Add and _has_constant_series(rest):
            yield from ((constant * own, inner) for own, inner in _terms(rest))
        else:
            yield constant, rest


def _in_parts(expr: Expr, digits: int) -> Expr:
    return expr.func(*(with_decimals(part, digits) for part in expr.args)) if expr.args else expr


def with_decimals(expr: Expr, digits: int) -> Expr:
    """With a decimal for each constant that holds such a function.

    Like terms are summed first, so that no digit is lost where they cancel.
    """
    if not _has_constant_series(expr):
        return expr
    if isinstance(expr, sp.Expr) and not expr.free_symbols:
        if expr.has(sp.I):  # a damped wave has complex arguments, which our balls do not take
            return expr.evalf(digits, strict=True)
        return sp.Float(decimal_text(expr, digits), digits)
    if not (expr.is_Add or expr.is_Mul):
        return _in_parts(expr, digits)
    sums: dict[Expr, Expr] = {}
    for constant, rest in _terms(expr):
        sums[rest] = sums.get(rest, sp.S.Zero) + constant
    return sp.Add(*(with_decimals(c, digits) * _in_parts(rest, digits) for rest, c in sums.items()))
