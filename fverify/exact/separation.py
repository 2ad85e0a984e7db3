"""An expression as a sum of products: a function of time, times something that does not depend on time."""

from collections.abc import Iterable
from functools import reduce
from itertools import product

import sympy as sp

from fverify.expression.pieces import SWITCHES
from fverify.expression.symbols import Expr, r, t
from fverify.theory import operators

Products = dict[Expr, Expr]
"""The steady factor of each function of time."""

_MOST_PRODUCTS = 64
"""Each product has its own tables. Beyond so many, interpolation in time needs fewer."""

_SUM_RULES = {
    sp.exp: lambda a, b: sp.Mul(sp.exp(a), sp.exp(b), evaluate=False),
    sp.sin: lambda a, b: sp.sin(a) * sp.cos(b) + sp.cos(a) * sp.sin(b),
    sp.cos: lambda a, b: sp.cos(a) * sp.cos(b) - sp.sin(a) * sp.sin(b),
    sp.sinh: lambda a, b: sp.sinh(a) * sp.cosh(b) + sp.cosh(a) * sp.sinh(b),
    sp.cosh: lambda a, b: sp.cosh(a) * sp.cosh(b) + sp.sinh(a) * sp.sinh(b),
}


class Coupled(ValueError):
    """The expression is no short sum of such products."""


def _collected(pairs: Iterable[tuple[Expr, Expr]]) -> Products:
    found: Products = {}
    for timing, steady in pairs:
        number, timing = timing.as_independent(t, as_Add=False)
        if number != 0:
            found[timing] = found.get(timing, sp.S.Zero) + number * steady
    if len(found) > _MOST_PRODUCTS:
        raise Coupled
    return {timing: steady for timing, steady in found.items() if steady != 0}


def _times(left: Products, right: Products) -> Products:
    return _collected((a * b, f * g) for (a, f), (b, g) in product(left.items(), right.items()))


def _operated(node: Expr, timing: Expr) -> Expr:
    """Plain derivatives of smooth functions are taken at once, since many are multiples of each other."""
    if isinstance(node, operators.diff) and not timing.has(operators.Operator, *SWITCHES):
        return timing.diff(t, node.times)
    return node.func(timing, *node.args[1:])


def _of_function(expr: Expr) -> Products:
    """A wave or an exponential, of a function of the place plus one of time."""
    if expr.is_Pow and expr.base.is_number:
        expr = sp.exp(expr.exp * sp.log(expr.base), evaluate=False)
    if expr.func not in _SUM_RULES:
        raise Coupled
    parts = separate(expr.args[0])
    steady = parts.pop(sp.S.One, sp.S.Zero)
    if any(factor.free_symbols for factor in parts.values()):
        raise Coupled
    phase = sp.Add(*(timing * factor for timing, factor in parts.items()))
    return separate(_SUM_RULES[expr.func](steady, phase))


def separate(expr: Expr) -> Products:
    """Operators in time go with the functions of time."""
    if not expr.has(t):
        return _collected([(sp.S.One, expr)])
    if operators.acts_in_time(expr):
        if any(part.free_symbols - {t, r} for part in expr.args[1:]):
            raise Coupled
        operand = separate(expr.args[0])
        return _collected((_operated(expr, timing), f) for timing, f in operand.items())
    if expr.free_symbols == {t}:
        return _collected([(expr, sp.S.One)])
    if expr.is_Add:
        return _collected(pair for term in expr.args for pair in separate(term).items())
    if expr.is_Mul:
        return reduce(_times, map(separate, expr.args))
    if not (expr.is_Pow and expr.exp.is_Integer):
        return _of_function(expr)
    base = separate(expr.base)
    if len(base) == 1:
        return _collected((timing**expr.exp, f**expr.exp) for timing, f in base.items())
    if expr.exp < 0:
        raise Coupled
    return reduce(_times, [base] * int(expr.exp))
