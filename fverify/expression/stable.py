"""A formula rewritten so that double precision neither overflows nor cancels in the usual ways."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import sympy as sp

from fverify.expression.intervals import Box
from fverify.expression.symbols import (
    Call,
    Expr,
    HeldPower,
    IfPositive,
    Maximum,
    Minimum,
    Size,
    free_in,
)
from fverify.lazy import lazy

_LARGE = 100
"""A product of a few exponentials of arguments below this stays within the range of a double."""

_FAR_TAIL = 6
_FRACTION_TERMS = 16
"""Beyond this argument, so many terms of its continued fraction give erfc to a double's precision."""

_SHIFT = 16
_STIRLING_TERMS = 10
"""From three quarters of this shift on, so many terms of Stirling's series do the same."""


def _polygamma(order: int, g: Expr) -> Expr:
    """Few languages have it. The recurrence shifts it to where Stirling's series has converged."""
    z = sp.Dummy()
    series = (z - sp.S.Half) * sp.log(z) - z
    for k in range(2, 2 * _STIRLING_TERMS + 1, 2):
        series += sp.bernoulli(k) / (k * (k - 1) * z ** (k - 1))
    shifted = sp.expand(series.diff(z, order + 1)).xreplace({z: g + _SHIFT})
    steps = sp.Add(*((g + k) ** (-order - 1) for k in range(_SHIFT)))
    return IfPositive(
        g + _SHIFT // 4, shifted - (-1) ** order * sp.factorial(order) * steps, sp.nan
    )


def _less_one(f: Expr) -> Expr | None:
    """f − 1 with no difference in it, if there is such a form."""
    if isinstance(f, sp.exp):
        return sp.tanh(f.args[0] / 2, evaluate=False) * (f + 1)
    if isinstance(f, sp.cos):
        return -2 * sp.sin(f.args[0] / 2, evaluate=False) ** 2
    if isinstance(f, sp.cosh):
        return 2 * sp.sinh(f.args[0] / 2, evaluate=False) ** 2
    if isinstance(f, sp.erf):
        return -sp.erfc(f.args[0], evaluate=False)
    if isinstance(f, sp.tanh):
        return -2 / (1 + sp.exp(2 * f.args[0]))
    if f.is_Pow and f.exp == 2 and isinstance(f.base, sp.tanh):
        return -(sp.cosh(f.base.args[0], evaluate=False) ** -2)
    return None


def _of_sum(node: Expr) -> Expr:
    """With the function whose factor cancels most of the constant as its difference from 1."""
    constant, rest = node.as_coeff_Add()
    for term in sp.Add.make_args(rest):
        factor, f = term.as_coeff_Mul()
        if isinstance(f, sp.erfc) and abs(constant + 2 * factor) < abs(constant):
            mirrored = sp.erfc(-f.args[0], evaluate=False)  # SymPy turns that into 2 − erfc
            return _of_sum(rest - term + (constant + 2 * factor)) - factor * mirrored
        if factor * constant > 0 and isinstance(f, sp.tanh | sp.erf):
            factor = -factor
            f = f.func(-f.args[0], evaluate=False)
        if abs(constant + factor) < abs(constant) / 2 and (difference := _less_one(f)) is not None:
            return rest - term + (constant + factor) + factor * difference
    return node


def _of_logarithm(node: Expr) -> Expr:
    constant, g = node.args[0].as_coeff_Add()
    if constant != 1 or g.has(sp.exp):  # Scaling keeps that from overflowing
        return node
    return 2 * sp.asinh(g / (2 * sp.sqrt(1 + g)), evaluate=False)


def without_cancellation(expr: Expr) -> Expr:
    """Differences from 1, such as ``1 − tanh²`` and ``exp − 1``, in forms that keep their digits."""

    @cache
    def walk(node: Expr) -> Expr:
        if node.is_Atom or isinstance(node, Call) or not free_in(node):
            return node
        node = _rebuilt(node, [walk(part) for part in node.args])
        if isinstance(node, sp.polygamma):
            return _polygamma(int(node.args[0]), node.args[1])
        if isinstance(node, sp.log):
            return _of_logarithm(node)
        return _of_sum(node) if node.is_Add else node

    return walk(expr)


def _rebuilt(node: Expr, parts: list[Expr]) -> Expr:
    if tuple(parts) == node.args:
        return node
    return node.func(*parts, evaluate=not node.is_Function)


class Scaled(NamedTuple):
    """``mantissa · exp(exponent)``, with a mantissa of moderate size."""

    mantissa: Expr
    exponent: Expr = sp.S.Zero

    @property
    def value(self) -> Expr:
        if self.exponent == 0:
            return self.mantissa
        return self.mantissa * sp.exp(self.exponent, evaluate=False)


def _scaled_erfc(g: Expr) -> Expr:
    """``exp(g²) erfc(g)`` for positive g, and erfc(g) for negative g."""
    near = Minimum(g, _FAR_TAIL)
    far = Maximum(g, _FAR_TAIL)
    fraction = far
    for k in range(_FRACTION_TERMS, 0, -1):
        fraction = far + sp.Rational(k, 2) / fraction
    direct = sp.exp(Maximum(near, 0) ** 2) * sp.erfc(near, evaluate=False)
    return IfPositive(g - _FAR_TAIL, 1 / (sp.sqrt(sp.pi) * fraction), direct)


@dataclass(frozen=True, eq=False)
class Scaling:
    """Joins the exponentials of a formula that are large somewhere in the `box`."""

    box: Box

    @lazy
    def _done(self) -> dict[Expr, Scaled]:
        return {}

    def _is_large(self, argument: Expr) -> bool:
        low, high = self.box.bounds(argument)
        return not -_LARGE < low <= high < _LARGE

    def of(self, node: Expr) -> Scaled:
        if node.is_Atom or isinstance(node, Call):
            return Scaled(node)
        if node not in self._done:
            self._done[node] = self._scaled(node)
        return self._done[node]

    def _scaled(self, node: Expr) -> Scaled:
        parts = [self.of(part) for part in node.args]
        exponents = list(dict.fromkeys(part.exponent for part in parts))
        first = parts[0]
        if exponents != [0]:
            if node.is_Mul:
                return Scaled(sp.Mul(*(m for m, _ in parts)), sp.Add(*(e for _, e in parts)))
            if node.is_Add:
                top = Maximum(*exponents) if exponents[1:] else exponents[0]
                return Scaled(sp.Add(*(Scaled(m, e - top).value for m, e in parts)), top)
            if node.func in (sp.Pow, HeldPower):
                power = parts[1].value
                return Scaled(first.mantissa**power, first.exponent * power)
            if isinstance(node, sp.log):
                return Scaled(sp.log(first.mantissa) + first.exponent)
        return self._of_function(_rebuilt(node, [part.value for part in parts]))

    def _of_function(self, node: Expr) -> Scaled:
        if not isinstance(node, sp.exp | sp.cosh | sp.sinh | sp.erfc):
            return Scaled(node)
        (g,) = node.args
        if isinstance(node, sp.erfc):
            tail = g if self.box.bounds(g)[0] >= 0 else Maximum(g, 0)
            if self._is_large(tail**2):
                return Scaled(_scaled_erfc(g), -(tail**2))
            # erfc is 2 below this, and SymPy now finds no sign to take out of its argument.
            return Scaled(sp.erfc(Maximum(g, -2 * _FAR_TAIL), evaluate=False))
        if not self._is_large(g):
            return Scaled(node)
        if isinstance(node, sp.exp):
            return Scaled(sp.S.One, g)
        even = (1 + sp.exp(-2 * Size(g))) / 2
        return Scaled(even if isinstance(node, sp.cosh) else even * sp.tanh(g), Size(g))


def stable(expr: Expr, box: Box) -> Scaled:
    """For symbols that lie in the box."""
    return Scaling(box).of(without_cancellation(expr))
