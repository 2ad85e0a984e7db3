"""The functions that an expression may use, and the limits that keep reading it quick."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from fverify.errors import InputError
from fverify.expression.balls import ball, precision
from fverify.expression.special.bessel import Bessel
from fverify.expression.special.mittag_leffler import mittag_leffler
from fverify.expression.symbols import Expr, HeldPower, Special, power


@dataclass(frozen=True)
class _Limits:
    characters: int = 10_000
    tokens: int = 2_000
    nesting: int = 24
    digits: int = 1_100
    exponent: int = 1_000
    bits: int = 13_000
    """The size of any number that arises: about 3,900 digits."""


LIMITS = _Limits()
_TOO_LARGE = "a number in the expression has over 3,900 digits: use smaller numbers or exponents"


def _bits(expr: Expr) -> int:
    return max((max(abs(n.p), n.q).bit_length() for n in expr.atoms(sp.Rational)), default=0)


def checked(expr: Expr) -> Expr:
    """The expression, if it is real, finite and of a workable size."""
    if expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise InputError("the expression divides by zero or is infinite: give a finite one")
    if _bits(expr) > LIMITS.bits:
        raise InputError(_TOO_LARGE)
    for factor in sp.Mul.make_args(expr):
        if factor.is_Pow and factor.exp.is_Rational:
            _require_small(factor.exp, LIMITS.exponent)
    if expr.has(sp.I):
        raise InputError(
            "the expression is not real: keep roots and logarithms to positive numbers"
        )
    if expr.is_number and not expr.is_Rational:
        with precision(200):
            size = abs(ball(expr))
            if not size.is_finite():
                raise InputError("the expression has no finite real value: check its domain")
            if size > 2**LIMITS.bits or 0 < size * 2**LIMITS.bits < 1:
                raise InputError(_TOO_LARGE)
    return expr


def _require_small(exponent: Expr, most: int) -> None:
    for term in sp.Add.make_args(exponent):
        with precision(64):
            if term.is_number and not abs(ball(term)) <= most:
                raise InputError(f"an exponent is beyond ±{most}: use a smaller one")


def raise_to(base: Expr, exponent: Expr) -> Expr:
    """``base^exponent``, refused before it is computed if it would be huge."""
    if base == sp.E:
        return checked(_exp(exponent))
    _require_small(exponent, LIMITS.exponent)
    constant = exponent.as_coeff_Add()[0]
    numbers = sp.Mul(*(f for f in sp.Mul.make_args(base) if f.is_number))
    if (_bits(numbers) - 1) * abs(constant) > LIMITS.bits:
        raise InputError(_TOO_LARGE)
    if base.is_Rational and base < 0 and not exponent.is_Integer:
        raise InputError("a negative number to a fractional power is not real: use Abs")
    return checked(power(base, exponent))


def _exp(argument: Expr) -> Expr:
    """One exponential, as typed, since its factors alone may overflow.

    SymPy turns exp(c log b) into b**c, which must not escape the limits on powers.
    """
    if argument.is_number:
        _require_small(argument, 8 * LIMITS.exponent)
    factors = []
    others = []
    for term in sp.Add.make_args(argument):
        number, rest = term.as_independent(*term.free_symbols, as_Add=False)
        if term.is_number and term.has(sp.log):
            factors.append(HeldPower(sp.E, term))
        elif isinstance(rest, sp.log):
            factors.append(raise_to(rest.args[0], number))
        else:
            others.append(term)
    return sp.Mul(*factors, sp.exp(sp.Add(*others)))


def _gamma(argument: Expr) -> Expr:
    if argument.is_number:
        _require_small(argument, LIMITS.exponent)
    return sp.gamma(argument)


def _held(function: Callable[..., Expr]) -> Callable[..., Expr]:
    """SymPy's attempts to simplify a function take time that grows exponentially with nesting."""

    def build(*arguments: Expr) -> Expr:
        return function(
            *arguments, evaluate=sum(1 for a in arguments for _ in sp.preorder_traversal(a)) < 10
        )

    return build


def _log(argument: Expr, base: Expr = sp.E) -> Expr:
    return _held(sp.log)(argument) / _held(sp.log)(base)


def _special(function: Callable[..., Expr], usage: str) -> Callable[..., Expr]:
    def build(*arguments: Expr) -> Expr:
        if len(arguments) < 2:
            raise InputError(f"a function lacks an argument: write {usage}")
        value = function(*arguments)
        if isinstance(value, Special) and all(own.is_number for own in value.args[:-1]):
            value.of_ball(ball(sp.S.One))  # refuses parameters that are out of range
        return value

    return build


_PLAIN = (
    sp.sin,
    sp.cos,
    sp.tan,
    sp.sinh,
    sp.cosh,
    sp.tanh,
    sp.asin,
    sp.acos,
    sp.atan,
    sp.asinh,
    sp.erf,
    sp.erfc,
)
FUNCTIONS: dict[str, tuple[Callable[..., Expr], int]] = {
    **{f.__name__.lower(): (_held(f), 1) for f in (*_PLAIN, sp.Abs, sp.sign)},
    **{f"arc{f.__name__[1:]}": (_held(f), 1) for f in (sp.asin, sp.acos, sp.atan)},
    "cot": (lambda a: _held(sp.cos)(a) / _held(sp.sin)(a), 1),
    "sec": (lambda a: 1 / _held(sp.cos)(a), 1),
    "csc": (lambda a: 1 / _held(sp.sin)(a), 1),
    "sech": (lambda a: 1 / _held(sp.cosh)(a), 1),
    "exp": (_exp, 1),
    "log": (_log, 2),
    "ln": (_log, 1),
    "log10": (lambda a: _log(a, sp.Integer(10)), 1),
    "sqrt": (lambda a: raise_to(a, sp.S.Half), 1),
    "gamma": (_gamma, 1),
    "mittag_leffler": (_special(mittag_leffler.typed, "mittag_leffler(a, z)"), 3),
    **{f.__name__: (_special(f, f"{f.__name__}(n, z)"), 2) for f in Bessel.__subclasses__()},
    "heaviside": (lambda a, *_: (1 + _held(sp.sign)(a)) / 2, 2),
    "max": (_held(sp.Max), 20),
    "min": (_held(sp.Min), 20),
    "pow": (raise_to, 2),
}
"""Each function by its lower-case name, with the most arguments that it takes."""
_OTHER_NAMES = {
    "power": "pow",
    "mittagleffler": "mittag_leffler",
    "mittaglefflere": "mittag_leffler",
    **{f"{kind}v": f"bessel{kind}" for kind in "jyik"},
    "fabs": "abs",
    "absolute": "abs",
    "maximum": "max",
    "minimum": "min",
}
_OTHER_NAMES |= {f"d{name}": name for name in ("sin", "cos", "exp", "log", "sqrt", "abs")}
FUNCTIONS |= {other: FUNCTIONS[name] for other, name in _OTHER_NAMES.items()}
