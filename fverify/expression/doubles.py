"""Expressions as NumPy functions, built from their trees; no code is generated or run."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from fverify.errors import InputError
from fverify.expression.balls import to_float
from fverify.expression.pieces import Piece
from fverify.expression.symbols import (
    Atan2,
    Expr,
    HeldPower,
    IfPositive,
    Maximum,
    Minimum,
    Size,
    Special,
)

Array = NDArray[Any]


def _special(name: str) -> Callable[..., Array]:
    def call(*values: Array) -> Array:
        import scipy.special

        return getattr(scipy.special, name)(*values)

    return call


_UNARY: dict[Any, Callable[[Array], Array]] = {
    **{
        getattr(sp, n): getattr(np, n)
        for n in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log")
    },
    **{getattr(sp, n): getattr(np, "arc" + n[1:]) for n in ("asin", "acos", "atan", "asinh")},
    sp.cot: lambda v: 1 / np.tan(v),
    sp.Abs: np.abs,
    Size: np.abs,
    sp.sign: np.sign,
    sp.erf: _special("erf"),
    sp.erfc: _special("erfc"),
    sp.gamma: _special("gamma"),
}
_FOLDED: dict[Any, Callable[[Array, Array], Array]] = {
    sp.Add: np.add,
    sp.Mul: np.multiply,
    sp.Pow: np.power,
    HeldPower: np.power,
    sp.Max: np.maximum,
    sp.Min: np.minimum,
    Maximum: np.maximum,
    Minimum: np.minimum,
    Atan2: np.arctan2,
    sp.polygamma: _special("polygamma"),
}


_MOST_PRODUCTS = 8
"""Up to this whole power, products are faster than NumPy's power."""


def _whole_power(base: Array, n: int) -> Array:
    if n < 0:
        return np.divide(1.0, _whole_power(base, -n))
    return reduce(np.multiply, [base] * n)


def operation(expr: Expr) -> Callable[..., Any]:
    """The outermost operation of an expression, as a function of the values of its arguments."""
    if expr.is_Pow and expr.exp.is_Integer and abs(expr.exp) <= _MOST_PRODUCTS:
        n = int(expr.exp)
        return lambda base, _: _whole_power(base, n)
    if expr.func in _UNARY:
        return _UNARY[expr.func]
    if expr.func in _FOLDED:
        join = _FOLDED[expr.func]
        return lambda *values: reduce(join, values)
    if isinstance(expr, Special):
        return lambda *values: expr.routine(values[-1])
    if isinstance(expr, IfPositive):
        return lambda test, one, other: np.where(test > 0, one, other)
    raise InputError(
        f"{expr.func.__name__} cannot be evaluated here: write the expression without it"
    )


def smooth_function(expr: Expr, *variables: Expr) -> Callable[..., Any]:
    """A function of arrays, for an expression with no `Piecewise`."""
    if expr in variables:
        index = variables.index(expr)
        return lambda *v: v[index]
    if not expr.free_symbols:
        value = to_float(expr)
        return lambda *_: value
    parts = [smooth_function(arg, *variables) for arg in expr.args]
    outermost = operation(expr)
    return lambda *v: outermost(*(part(*v) for part in parts))


def piecewise_function(pieces: Sequence[Piece]) -> Callable[[Array], Array]:
    """A function of arrays, for an expression that has been split."""
    parts = [smooth_function(piece.expr, piece.variable) for piece in pieces]
    edges = np.array([to_float(piece.start) for piece in pieces[1:]])

    def function(points: Array) -> Array:
        points = np.asarray(points, dtype=float)
        with np.errstate(all="ignore"):
            if len(parts) == 1:
                return np.broadcast_to(parts[0](points), points.shape)
            index = np.searchsorted(edges, points, "right")
            return np.piecewise(points, [index == i for i in range(len(parts))], parts)

    return function
