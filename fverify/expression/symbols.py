"""The symbols that expressions share, and two SymPy atoms that keep exact numbers cheap."""

from typing import Any

import sympy as sp

Expr = Any
"""A SymPy expression. SymPy ships no type information."""

x, y, z, xi = sp.symbols("x y z xi", real=True)
r, h, L, l_f, alpha = sp.symbols("r h L l_f alpha", positive=True)


class HeldPower(sp.Function):
    """A positive number to a power, left as it is.

    SymPy factorises the base of 12**(99999999/100000000), and never finishes multiplying it out.
    """

    is_positive = True

    def _eval_evalf(self, prec: int) -> Expr:
        return sp.Pow(*(arg._eval_evalf(prec + 20) for arg in self.args))

    def _sympystr(self, printer: Any) -> str:
        return "({})**({})".format(*map(printer.doprint, self.args))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = printer._print(sp.Pow(*self.args, evaluate=False))
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sp.Pow(*self.args, evaluate=False))


class Root(sp.Function):
    """``Root(g, a, b)``: the one point of (a, b) at which g, a function of `Root.at`, changes sign."""

    at = sp.Symbol("t", real=True)
    is_real = True

    @property
    def free_symbols(self) -> set[Expr]:
        return set()


def power(base: Expr, exponent: Expr) -> Expr:
    """``base**exponent``, without factorising numbers under long decimal exponents."""
    constant = exponent.as_coeff_Add()[0]
    if not constant.is_Rational or constant.q == 1:
        return base**exponent
    factors = sp.Mul.make_args(base)
    number = sp.Mul(*(f for f in factors if f.is_number))
    bits = max((max(abs(n.p), n.q).bit_length() for n in number.atoms(sp.Rational)), default=0)
    if abs(number) in (0, 1) or constant.q * bits <= 4000:
        return base**exponent
    rest = sp.Mul(*(f for f in factors if not f.is_number))
    sign = -1 if number.is_negative else 1
    return HeldPower(sign * number, exponent) * (sign * rest) ** exponent


def as_typed(expr: Expr) -> str:
    """An expression as text that reads back the same, with every product and bracket shown."""
    return str(expr).replace("**", "^")
