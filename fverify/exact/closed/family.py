"""Sums of terms ``c · x^β · exp(λx)``: polynomials, real powers, exponentials and waves."""

from collections import defaultdict
from dataclasses import dataclass
from functools import reduce

import sympy as sp

from fverify.errors import NoClosedForm
from fverify.expression.symbols import Expr, HeldPower, power, x

_MOST_TERMS = 300
_Terms = dict[tuple[Expr, Expr], Expr]
_EULER = {
    sp.cos: (sp.I, 1, 1),
    sp.sin: (sp.I, -sp.I, sp.I),
    sp.cosh: (1, 1, 1),
    sp.sinh: (1, 1, -1),
}


@dataclass(frozen=True)
class Term:
    """``x^power · exp(growth x) · (cosine · cos(wave x) + sine · sin(wave x))``."""

    power: Expr
    growth: Expr
    wave: Expr
    cosine: Expr
    sine: Expr

    @property
    def is_entire(self) -> bool:
        """Whether the power is a whole number; if not, there is no exponential factor."""
        return bool(self.power.is_Integer and self.power >= 0)


def _add(left: _Terms, right: _Terms) -> _Terms:
    return {key: left.get(key, 0) + right.get(key, 0) for key in {**left, **right}}


def _multiply(left: _Terms, right: _Terms) -> _Terms:
    product: _Terms = defaultdict(lambda: sp.S.Zero)
    for (n, p), a in left.items():
        for (m, q), b in right.items():
            product[n + m, sp.expand(p + q)] += a * b
    if len(product) > _MOST_TERMS:
        raise NoClosedForm(f"it expands to more than {_MOST_TERMS} terms")
    return dict(product)


def _exponential(argument: Expr, rate: Expr = 1, factor: Expr = 1) -> _Terms:
    slope = sp.expand(sp.diff(argument, x))
    if slope.has(x):
        raise NoClosedForm(f"there is no rule for functions of {argument}")
    return {(sp.S.Zero, sp.expand(rate * slope)): factor * sp.exp(rate * argument.subs(x, 0))}


def _convert(expr: Expr) -> _Terms:
    if not expr.has(x) or expr == x:
        return {(sp.S(int(expr == x)), sp.S.Zero): sp.S.One if expr == x else expr}
    if expr.is_Add or expr.is_Mul:
        return reduce(_add if expr.is_Add else _multiply, map(_convert, expr.args))
    if isinstance(expr, sp.exp):
        return _exponential(expr.exp)
    if expr.func in _EULER:
        rate, forward, backward = map(sp.S, _EULER[expr.func])
        return _add(
            _exponential(expr.args[0], rate, forward / 2),
            _exponential(expr.args[0], -rate, backward / 2),
        )
    if expr.is_Pow and not expr.base.has(x):
        return _exponential(expr.exp * sp.log(expr.base))
    if expr.is_Pow and not expr.exp.has(x):
        base = _convert(expr.base)
        if expr.exp.is_Integer and expr.exp > 0:
            return reduce(_multiply, [base] * int(expr.exp))
        if len(base) == 1:
            (((n, rate), factor),) = base.items()
            return {(n * expr.exp, rate * expr.exp): power(factor, expr.exp)}
    if isinstance(expr, sp.Abs) and expr.args[0] == x:
        return _convert(x)
    raise NoClosedForm(f"there is no rule for {expr}")


def _parts(value: Expr) -> tuple[Expr, Expr]:
    """Real and imaginary parts. Everything in `value` is real but for explicit factors of i."""
    hidden = {
        atom: sp.Dummy(real=True)
        for atom in value.atoms(sp.hyper, sp.re, sp.im, HeldPower, sp.Symbol)
    }
    real, imaginary = (
        value.xreplace(hidden).as_real_imag() if value.has(sp.I) else (value, sp.S.Zero)
    )
    back = {dummy: atom for atom, dummy in hidden.items()}
    return real.xreplace(back), imaginary.xreplace(back)


def decompose(expr: Expr) -> list[Term]:
    """The terms of an expression in x, or `NoClosedForm` if it is not in the family."""
    terms = []
    for (n, rate), factor in _convert(expr).items():
        growth, wave = _parts(rate)
        real, imaginary = _parts(factor)
        if wave.could_extract_minus_sign() or factor == 0:
            continue  # the conjugate of another term
        term = Term(
            n, growth, wave, *((real, sp.S.Zero) if wave == 0 else (2 * real, -2 * imaginary))
        )
        if rate != 0 and not term.is_entire:
            raise NoClosedForm(f"there is no rule for x^({n}) times an exponential or a wave")
        terms.append(term)
    return terms


def is_polynomial(terms: list[Term]) -> bool:
    return all(term.is_entire and term.growth == term.wave == 0 for term in terms)
