"""The change of a formula over a short step, written so that no two nearly equal values are subtracted."""

from collections.abc import Mapping
from functools import cache

import sympy as sp

from fverify.expression.symbols import Expr, free_in


def _half_logarithm(before: Expr, after: Expr, change: Expr) -> Expr:
    return sp.asinh(change / (2 * sp.sqrt(before) * sp.sqrt(after)), evaluate=False)


def _of_power(before: Expr, after: Expr, change: Expr, power: Expr) -> Expr:
    if power.is_Integer and power < 0:
        return -_of_power(before, after, change, -power) * before**power * after**power
    if power.is_Integer:
        return change * sp.Add(*(before**k * after ** (power - 1 - k) for k in range(power)))
    half = _half_logarithm(before, after, change)
    return sp.tanh(power * half, evaluate=False) * (before**power + after**power)


def _of_function(function: type, before: Expr, after: Expr, change: Expr) -> Expr | None:
    def held(other: type, argument: Expr) -> Expr:
        return other(argument, evaluate=False)

    middle = before + change / 2
    if function in (sp.sin, sp.cos):
        slope = held(sp.cos, middle) if function is sp.sin else -held(sp.sin, middle)
        return 2 * slope * held(sp.sin, change / 2)
    if function in (sp.sinh, sp.cosh):
        slope = held(sp.cosh if function is sp.sinh else sp.sinh, middle)
        return 2 * slope * held(sp.sinh, change / 2)
    if function is sp.exp:
        return held(sp.tanh, change / 2) * (sp.exp(before) + sp.exp(after))
    if function is sp.tanh:
        return held(sp.sinh, change) / (held(sp.cosh, before) * held(sp.cosh, after))
    if function is sp.log:
        return 2 * _half_logarithm(before, after, change)
    if function is sp.asinh:
        roots = sp.sqrt(1 + before**2), sp.sqrt(1 + after**2)
        return held(sp.asinh, change * (roots[0] - before * (before + after) / sum(roots)))
    return None


def difference(expr: Expr, steps: Mapping[Expr, Expr]) -> Expr:
    """The expression after each symbol has taken its step, less the expression.

    The bases of its roots and logarithms must be positive. A function with no rule is subtracted as it is.
    """
    moved = {symbol: symbol + step for symbol, step in steps.items()}

    @cache
    def change(node: Expr) -> Expr:
        if not free_in(node) & steps.keys():
            return sp.S.Zero
        if node.is_Symbol:
            return steps[node]
        if node.is_Add:
            return sp.Add(*map(change, node.args))
        if node.is_Mul:
            factors = node.args
            return sp.Add(
                *(
                    sp.Mul(*factors[:k], change(factor), sp.Mul(*factors[k + 1 :]).xreplace(moved))
                    for k, factor in enumerate(factors)
                )
            )
        inner = node.args[0]
        arguments = inner, inner.xreplace(moved), change(inner)
        if node.is_Pow and change(node.exp) == 0:
            return _of_power(*arguments, node.exp)
        found = _of_function(node.func, *arguments)
        return node.xreplace(moved) - node if found is None else found

    return change(expr)
