"""The symbols that expressions share, and the few kinds of node that SymPy lacks."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from fverify.errors import InputError

Expr = Any
"""A SymPy expression. SymPy ships no type information."""

x, y, z, t, xi = sp.symbols("x y z t xi", real=True)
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

    at = sp.Symbol("t", extended_real=True)
    """Its assumption tells it from the time."""
    is_real = True

    @property
    def free_symbols(self) -> set[Expr]:
        return set()


class Atan2(sp.Function):
    """``Atan2(y, x)``: the angle of the point (x, y), which is 0 at the origin."""


class Minimum(sp.Function):
    """The least argument. SymPy's Min spends long on proofs, and does so again at every substitution."""

    @classmethod
    def eval(cls, *parts: Expr) -> Expr | None:
        return min(parts) if len(parts) == 1 or all(part.is_Rational for part in parts) else None


class Maximum(sp.Function):
    """The greatest argument."""

    @classmethod
    def eval(cls, *parts: Expr) -> Expr | None:
        return max(parts) if all(part.is_Rational for part in parts) else None


class Size(sp.Function):
    """The absolute value."""


class IfPositive(sp.Function):
    """``IfPositive(test, a, b)``: a where the test is positive, and b elsewhere."""


class Special(sp.Function):
    """A function of its last argument. The others are numbers. The families are in `special/`.

    Unless it `is_entire`, it is singular at 0. If it `is_steep`, it may die away between samples.
    """

    is_entire: Any = False
    is_steep: Any = False

    def at(self, argument: Expr) -> Expr:
        return self.func(*self.args[:-1], argument, evaluate=False)

    def slope(self) -> Expr:
        """The derivative by its argument."""
        raise NotImplementedError

    def of_ball(self, v: Any) -> Any:
        """At a real ball, a complex ball or a series."""
        raise NotImplementedError

    @property
    def routine(self) -> Any:
        """The `Steps` that compute it in doubles."""
        raise NotImplementedError

    def fdiff(self, argindex: int = 1) -> Expr:
        if argindex < len(self.args):
            raise InputError(f"a parameter of {type(self).__name__} varies: give a number")
        return self.slope()


class Opaque(sp.AtomicExpr):
    """Any hashable `thing`, as a constant of an expression. As a number, it has the method ``ball``."""

    is_commutative = True
    is_number = False
    thing: Any

    def __new__(cls, thing: Any) -> "Opaque":
        held = super().__new__(cls)
        held.thing = thing
        return held

    def _hashable_content(self) -> tuple[Any, ...]:
        return (_Identity(self.thing),)

    def _sympystr(self, _: Any) -> str:
        return f"{type(self.thing).__name__}{abs(hash(self.thing))}"


class _Identity(NamedTuple):
    """SymPy sorts the parts of a sum, so things need some order."""

    thing: Any

    def __lt__(self, other: Any) -> bool:
        return hash(self) < hash(other)

    def __gt__(self, other: Any) -> bool:
        return hash(self) > hash(other)


class Call(sp.Function):
    """``Call(Opaque(source), ...)``: a function that is no formula, such as an integral or a table."""

    is_number = False

    @property
    def source(self) -> Any:
        return self.args[0].thing


def call(source: Any, *arguments: Expr) -> Expr:
    return Call(Opaque(source), *arguments)


@lru_cache(maxsize=2**16)
def free_in(expr: Expr) -> frozenset[Expr]:
    """Its free symbols. SymPy would walk the whole tree again for each of its parts."""
    if expr.is_Atom or isinstance(expr, Root):
        return frozenset(expr.free_symbols)
    return frozenset().union(*map(free_in, expr.args))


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


def in_users_symbols(expr: Expr, given: Iterable[Any] = (), **standing_for: Any) -> Expr:
    """The expression in the caller's own symbols, or else in symbols without assumptions."""
    own = {s.name: s for value in given if isinstance(value, sp.Basic) for s in value.free_symbols}
    own |= {name: value for name, value in standing_for.items() if isinstance(value, sp.Symbol)}
    mapping = {s: own.get(s.name, sp.Symbol(s.name)) for s in expr.free_symbols}
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(
            *((f.xreplace(mapping), c.xreplace(mapping)) for f, c in expr.args), evaluate=False
        )
    return expr.xreplace(mapping)
