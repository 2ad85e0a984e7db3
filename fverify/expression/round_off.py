"""The round-off of a formula in double precision, as a formula."""

from collections.abc import Callable
from functools import cache

import sympy as sp

from fverify.expression.symbols import (
    Call,
    Expr,
    HeldPower,
    IfPositive,
    Maximum,
    Minimum,
    Size,
    Special,
    free_in,
)

UNIT = sp.Rational(1, 2**53)
"""The relative error of one operation."""

OF_A_CALL = 30
"""An integral or a table is taken to be wrong by so many units."""
_LEAST = sp.Rational(1, 10**300)

_SLOPES = {
    sp.sin: lambda _, g: sp.cos(g, evaluate=False),
    sp.cos: lambda _, g: sp.sin(g, evaluate=False),
    sp.tan: lambda f, _: 1 + f**2,
    sp.cot: lambda f, _: 1 + f**2,
    sp.exp: lambda f, _: f,
    sp.cosh: lambda f, _: f,
    sp.sinh: lambda f, _: 1 + Size(f),
    sp.tanh: lambda f, _: 1 - f**2,
    sp.erf: lambda f, g: (1 - Size(f)) * (2 + 2 * Size(g)),
    sp.erfc: lambda f, g: f * (2 + 2 * Size(g)),
    sp.log: lambda _, g: 1 / g,
    sp.atan: lambda _, g: 1 / (1 + g**2),
    sp.asinh: lambda _, g: 2 / (1 + Size(g)),
    sp.asin: lambda _, g: Maximum(1 - g**2, UNIT) ** -sp.S.Half,
    sp.acos: lambda _, g: Maximum(1 - g**2, UNIT) ** -sp.S.Half,
    sp.gamma: lambda f, g: f * (1 + 1 / Size(g) + sp.log(1 + Size(g))),
}
"""A bound on the slope of each function, from its value f and its argument g."""


def _size(expr: Expr) -> Expr:
    if expr.is_Rational:
        return abs(expr)
    return expr if isinstance(expr, sp.exp | Size) else Size(expr)


def size_of_terms(expr: Expr) -> Expr:
    """The sum of the sizes of the terms that the formula has if its products are multiplied out."""
    if free_in(expr) and (expr.is_Add or expr.is_Mul):
        return expr.func(*map(size_of_terms, expr.args))
    return _size(expr)


def _is_exact(node: Expr) -> bool:
    """Whether it is an argument or a number as it was given, so that a sum of two such is rounded only once."""
    if node.is_Mul and node.args[0] == -1 and len(node.args) == 2:
        return _is_exact(node.args[1])
    return all(map(_is_exact, node.args)) if isinstance(node, Minimum | Maximum) else node.is_Atom


def _of_power(node: Expr, base_error: Expr, exponent_error: Expr) -> Expr:
    base, exponent = node.args
    total = sp.S.Zero
    if base_error != 0:
        size = (
            _size(base) if exponent.is_Integer else Maximum(_size(base), UNIT * base_error, _LEAST)
        )
        total += _size(exponent) * size ** (exponent - 1) * base_error
    if exponent.free_symbols:
        logarithm = sp.log(Maximum(_size(base), _LEAST), evaluate=False)
        total += _size(node) * _size(logarithm) * (_size(exponent) + exponent_error)
    return total


def round_off(expr: Expr, of_source: Callable[[Call], Expr] = lambda _: sp.S.Zero) -> Expr:
    """An estimate of the absolute error, to first order. The symbols are taken to be exact.

    `of_source` gives any further error of an integral or a table.
    """

    @cache
    def excess(node: Expr) -> Expr:
        """In units, beyond the node's own size."""
        if node.is_Atom or not (free_in(node) or isinstance(node, Call)):
            return sp.S.Zero
        if isinstance(node, Call):
            return OF_A_CALL * _size(node) + of_source(node) / UNIT
        if isinstance(node, IfPositive):
            test, one, other = node.args
            branches = excess(one), excess(other)
            return IfPositive(test, *branches) if any(branches) else sp.S.Zero
        errors = [excess(part) for part in node.args]
        if node.is_Add and len(node.args) == 2 and all(map(_is_exact, node.args)):
            return sp.S.Zero
        if node.is_Add:
            return sp.Add(*map(_size, node.args), *errors)
        if node.is_Mul:
            others = [node.args[:k] + node.args[k + 1 :] for k in range(len(errors))]
            pairs = zip(errors, others, strict=True)
            return sp.Add(*(error * _size(sp.Mul(*rest)) for error, rest in pairs if error != 0))
        if node.func in (sp.Pow, HeldPower):
            return _of_power(node, *errors)
        if isinstance(node, Special):
            moved = _size(node.slope()) * (_size(node.args[-1]) + errors[-1])
            return OF_A_CALL * _size(node) + moved
        if node.func in _SLOPES:
            (argument,) = node.args
            return _size(_SLOPES[node.func](node, argument)) * (_size(argument) + errors[0])
        if node.func in (sp.Max, sp.Min, Maximum, Minimum):
            gaps = [_size(part - node) for part in node.args]
            pairs = zip(gaps, errors, strict=True)
            return sp.Add(*(IfPositive(gap, 0, error) for gap, error in pairs if error != 0))
        return errors[0] if node.func in (sp.Abs, Size) else sp.S.Zero

    return UNIT * (_size(expr) + excess(expr))
