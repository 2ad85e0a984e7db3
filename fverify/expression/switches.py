"""Formulas with kinks and jumps, in a form that arrays and other languages can evaluate."""

import sympy as sp

from fverify.expression.pieces import SWITCHES
from fverify.expression.symbols import Expr, IfPositive


def _chosen(condition: Expr, value: Expr, otherwise: Expr) -> Expr:
    if condition == sp.true:
        return value
    if isinstance(condition, sp.And):
        for part in condition.args:
            value = _chosen(part, value, otherwise)
        return value
    if isinstance(condition, sp.Or):
        for part in condition.args:
            otherwise = _chosen(part, value, otherwise)
        return otherwise
    excess = evaluable(condition.gts - condition.lts)
    if isinstance(condition, sp.StrictGreaterThan | sp.StrictLessThan):
        return IfPositive(excess, value, otherwise)
    return IfPositive(-excess, otherwise, value)


def evaluable(expr: Expr) -> Expr:
    """With `IfPositive` for each branch and step. Dirac's delta is taken away from its point, as 0."""
    if not expr.has(*SWITCHES, sp.Heaviside, sp.DiracDelta):
        return expr
    if isinstance(expr, sp.DiracDelta):
        return sp.S.Zero
    if isinstance(expr, sp.Heaviside):
        return (1 + sp.sign(evaluable(expr.args[0]))) / 2
    if not isinstance(expr, sp.Piecewise):
        return expr.func(*map(evaluable, expr.args))
    found = sp.nan
    for value, condition in reversed(expr.args):
        found = _chosen(condition, evaluable(value), found)
    return found
