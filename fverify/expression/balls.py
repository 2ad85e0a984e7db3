"""Expressions in ball arithmetic, which carries a bound on its own rounding error.

One compiled expression takes real balls, complex balls, or truncated Taylor series of real balls.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cmp_to_key, lru_cache
from operator import add, itemgetter, mul
from typing import Any

import sympy as sp
from flint import acb, arb, arb_series, ctx

from fverify.errors import InputError
from fverify.expression.symbols import (
    Atan2,
    Expr,
    HeldPower,
    IfPositive,
    Maximum,
    Minimum,
    Opaque,
    Root,
    Size,
    Special,
    free_in,
)

Ball = Any
"""An `arb`, or where the context says so an `acb` or `arb_series`."""
Formula = Callable[[Ball], Ball]

LOCK = threading.RLock()
"""Held while FLINT's precision is set, and while SymPy may set mpmath's. Both are process-wide."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work with so many bits. Threads take turns."""
    with LOCK:
        saved = ctx.prec, ctx.cap
        ctx.prec = int(bits)
        ctx.cap = 100_000
        try:
            yield
        finally:
            ctx.prec, ctx.cap = saved


def _log(v: Ball) -> Ball:
    """A complex ball that touches the branch cut gives NaN, as a real one does."""
    return v.log(analytic=True) if isinstance(v, acb) else v.log()


def whole_power(v: Ball, n: int) -> Ball:
    """By products, since FLINT's power of a ball that holds zero is NaN."""
    if n < 0:
        return _inverse(whole_power(v, -n))
    if n <= 1:
        return v if n else v * 0 + 1
    half = whole_power(v, n // 2)
    return half * half * v if n % 2 else half * half


def _inverse(v: Ball) -> Ball:
    if isinstance(v, arb_series) and v[0].contains(0):
        return arb_series([arb.nan()] * v.prec, prec=v.prec)
    return 1 / v


def real_power(v: Ball, exponent: Ball) -> Ball:
    """A positive base to any power, or exactly zero to a positive one."""
    if isinstance(v, arb) and v.is_zero() and isinstance(exponent, arb) and exponent > 0:
        return v
    return (_log(v) * exponent).exp()


def _or_nan(clear: Callable[[Ball], Ball], name: str) -> Formula:
    """A function whose branch cuts lie where `clear` is real and not positive."""
    return lambda v: getattr(v, name)() + (0 * _log(clear(v)) if isinstance(v, acb) else 0)


def _by_exp(name: str, formula: Callable[[Ball], Ball]) -> Formula:
    return lambda v: formula(v.exp()) if isinstance(v, arb_series) else getattr(v, name)()


def _polygamma(order: Ball, v: Ball) -> Ball:
    value = acb(v).polygamma(acb(order))
    return value if isinstance(v, acb) else value.real


def _asinh(v: Ball) -> Ball:
    return v.asinh() if isinstance(v, arb) else _log(v + real_power(1 + v * v, arb(0.5)))


def _power_of_size(v: Ball, exponent: Ball) -> Ball:
    """The base is known not to be negative, though its ball may hold zero."""
    if isinstance(v, arb) and v.contains(0) and exponent > 0:
        return real_power(v.abs_upper(), exponent).union(0)
    return real_power(v, exponent)


_UNARY: dict[Any, Formula] = {
    sp.sin: lambda v: v.sin(),
    sp.cos: lambda v: v.cos(),
    sp.tan: lambda v: v.tan(),
    sp.cot: lambda v: v.cos() * _inverse(v.sin()),
    sp.exp: lambda v: v.exp(),
    sp.erf: lambda v: v.erf(),
    sp.erfc: lambda v: v.erfc(),
    sp.gamma: lambda v: v.gamma(),
    sp.log: _log,
    sp.sinh: _by_exp("sinh", lambda e: (e - _inverse(e)) / 2),
    sp.cosh: _by_exp("cosh", lambda e: (e + _inverse(e)) / 2),
    sp.tanh: _by_exp("tanh", lambda e: 1 - 2 * _inverse(e * e + 1)),
    sp.atan: _or_nan(lambda v: 1 + v * v, "atan"),
    sp.asin: _or_nan(lambda v: 1 - v * v, "asin"),
    sp.acos: _or_nan(lambda v: 1 - v * v, "acos"),
    sp.asinh: _asinh,
    sp.Abs: abs,
    Size: abs,
    sp.sign: lambda v: v.sgn(),
}
_FOLDED: dict[Any, Callable[[Ball, Ball], Ball]] = {
    sp.Add: add,
    sp.Mul: mul,
    sp.Pow: real_power,
    HeldPower: real_power,
    sp.Max: lambda a, b: a.max(b),
    sp.Min: lambda a, b: a.min(b),
    Maximum: lambda a, b: a.max(b),
    Minimum: lambda a, b: a.min(b),
    Atan2: lambda y, x: arb.atan2(y, x),
    sp.polygamma: _polygamma,
}


def _fold(join: Callable[[Ball, Ball], Ball], parts: list[Formula]) -> Formula:
    if len(parts) == 1:
        return parts[0]
    left = _fold(join, parts[: len(parts) // 2])
    right = _fold(join, parts[len(parts) // 2 :])
    return lambda v: join(left(v), right(v))


def operation(expr: Expr, part: Callable[[Expr], Formula]) -> Formula:
    """The outermost operation of an expression, on what `part` makes of each argument."""
    if expr.is_Pow and expr.exp.is_Integer:
        base = part(expr.base)
        n = int(expr.exp)
        return lambda v: whole_power(base(v), n)
    if expr.is_Pow and isinstance(expr.base, Size):
        return _fold(_power_of_size, [part(arg) for arg in expr.args])
    if expr.func in _UNARY:
        function = _UNARY[expr.func]
        argument = part(expr.args[0])
        return lambda v: function(argument(v))
    if isinstance(expr, Special):
        last = part(expr.args[-1])
        return lambda v: expr.of_ball(last(v))
    if isinstance(expr, IfPositive):
        test, one, other = map(part, expr.args)
        return lambda v: one(v) if test(v) > 0 else other(v) if test(v) <= 0 else arb.nan()
    if expr.func in _FOLDED:
        return _fold(_FOLDED[expr.func], [part(arg) for arg in expr.args])
    raise InputError(
        f"{expr.func.__name__} cannot be evaluated here: write the expression without it"
    )


def ball(number: Expr) -> Ball:
    """A constant expression, at the working precision."""
    if number.is_Rational:
        return arb(number.p) / number.q
    if number in (sp.pi, sp.E):
        return arb.pi() if number == sp.pi else arb.const_e()
    if isinstance(number, Root):
        return _root(number, ctx.prec)
    if isinstance(number, Opaque):
        return number.thing.ball()
    if isinstance(number, sp.hyper):
        above, below = ([ball(own) for own in row] for row in (number.ap, number.bq))
        return ball(number.argument).hypgeom(above, below)
    return operation(number, lambda part: lambda _: ball(part))(None)


def compiled(expr: Expr, variable: Expr) -> Formula:
    """The expression as a function of a ball, or of a sequence of them if `variable` is a tuple.

    Its constants have the present precision.
    """
    return _compiled(expr, variable, ctx.prec)


@lru_cache(maxsize=4096)
def _compiled(expr: Expr, variable: Expr, bits: int) -> Formula:
    if expr == variable:
        return lambda v: v
    several = variable if isinstance(variable, tuple) else ()
    if expr in several:
        return itemgetter(several.index(expr))
    if not free_in(expr) & {*(several or [variable])}:
        value = ball(expr)
        return lambda _: value
    return operation(expr, lambda part: _compiled(part, variable, bits))


def taylor(formula: Formula, at: Ball, terms: int) -> Ball:
    """The first Taylor coefficients of a formula about a point, as a series."""
    return as_series(formula(arb_series([at, 1], prec=terms) if terms > 1 else at), terms)


def as_series(value: Ball, terms: int) -> Ball:
    """A series as it is, and a number as a constant series."""
    return value if isinstance(value, arb_series) else arb_series([value], prec=terms)


@lru_cache(maxsize=256)
def _root(root: Expr, bits: int) -> Ball:
    """Newton's method, kept inside the bracket, then proved by a change of sign."""
    with precision(2 * bits + 64):
        g = compiled(root.args[0], Root.at)
        low = ball(root.args[1]).mid()
        high = ball(root.args[2]).mid()
        rising = g(high) > 0
        radius = high * arb(2) ** -bits
        at = ((low + high) / 2).mid()
        for _ in range(2 * bits):
            if g(at - radius) * g(at + radius) < 0:
                return arb(at, radius)
            value = taylor(g, at, 2)
            low, high = (low, at) if (value[0] > 0) == rising else (at, high)
            step = (at - value[0] / value[1]).mid()
            at = step if low < step < high else ((low + high) / 2).mid()
        return low.union(high)


def sign_of(number: Expr) -> int:
    """The sign of a constant. One that 16,000 bits cannot tell from zero is zero."""
    if number.is_Rational:
        return (number.p > 0) - (number.p < 0)
    for bits in (80, 16_000):
        with precision(bits):
            value = ball(number)
        if value > 0 or value < 0:
            return 1 if value > 0 else -1
    return 0


def to_float(number: Expr) -> float:
    """The nearest double."""
    with precision(300):
        return float(ball(number))


def in_order(points: list[Expr]) -> list[Expr]:
    """Exact points, sorted, without repeats."""

    def compare(a: Expr, b: Expr) -> int:
        return sign_of(a - b)

    ranked = sorted(dict.fromkeys(points), key=cmp_to_key(compare))
    return [p for i, p in enumerate(ranked) if i == 0 or sign_of(p - ranked[i - 1])]
