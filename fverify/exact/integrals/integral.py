"""The one kind of integral that every operator becomes: of a formula, over the unit interval, square or cube."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp
from flint import arb

from fverify.domain.base import Domain
from fverify.domain.maps import Share
from fverify.exact.integrals.rules import Axis, Weighted
from fverify.expression.balls import Ball, compiled, precision, sign_of, to_float
from fverify.expression.powers import by_powers, monomial
from fverify.expression.steps import Steps
from fverify.expression.symbols import Call, Expr, call
from fverify.lazy import lazy

_DEPTH = 160
"""A power is measured between the distances 2^−160 and 2^−320."""

_EXACTLY = 1e-9
"""A measured power this near a short fraction is that fraction."""

_HIGHEST_ROOT = 10
"""Up to this root, Gauss rules in it need fewer points than the tanh-sinh rule."""


class TooSingular(ArithmeticError):
    """The integrand follows `power` at the end where `symbol` vanishes."""

    def __init__(self, symbol: Expr, power: Expr) -> None:
        self.symbol = symbol
        self.power = power


@dataclass(frozen=True)
class Integral:
    """A function of `symbols`, which are coordinates and margins. It is zero unless `guard` is positive.

    A rule of fewer than `least_points` could miss a feature of the integrand.
    """

    integrand: Expr
    axes: tuple[Axis, ...]
    symbols: tuple[Expr, ...]
    guard: Expr
    least_points: int

    @lazy
    def steps(self) -> Steps:
        """The integrand, of the symbols and then each axis's near and far."""
        ends = [end for axis in self.axes for end in (axis.share.near, axis.share.far)]
        return Steps(self.integrand, (*self.symbols, *ends))


def with_stand_ins(expr: Expr) -> Expr:
    """Each inner integral replaced by a cheap function that is as smooth, and small."""
    calls = sorted(expr.atoms(Call), key=str)
    sources = list(dict.fromkeys(node.source for node in calls))
    return expr.xreplace(
        {
            node: sp.sin(
                sources.index(node.source) + sum(a / (k + 1) for k, a in enumerate(node.args[1:]))
            )
            / 1000
            for node in calls
        }
    )


@dataclass(frozen=True)
class Builder:
    """Makes the integrals of one domain."""

    domain: Domain
    least_points: int = 0

    @lazy
    def _probe(self) -> dict[Expr, float]:
        place = {
            s: float(own[0])
            for s, own in zip(self.domain.symbols, self.domain.scattered(1), strict=True)
        }
        exact = {symbol: sp.Rational(value) for symbol, value in place.items()}
        return place | {
            m: to_float(value.xreplace(exact)) for m, value in self.domain.margins.items()
        }

    def _measured(self, expr: Expr, symbol: Expr, shares: Sequence[Share]) -> float:
        """The power of a symbol that an expression follows as that falls to zero, at an ordinary point."""

        def size(depth: int) -> Ball:
            values = {own: arb(value) for own, value in self._probe.items()}
            values[symbol] = arb(2) ** -depth
            for share in shares:
                near = (
                    1 - values[symbol] if symbol == share.far else values.get(share.near, arb(0.37))
                )
                values |= {share.near: near, share.far: 1 - near}
            return abs(compiled(expr, tuple(values))(list(values.values())))

        if not expr.has(symbol):
            return 0.0
        with precision(16 * _DEPTH):
            outer = size(_DEPTH)
            inner = size(2 * _DEPTH)
            if not (outer > 0 and inner > 0):
                return 0.0
            return float((outer / inner).log()) / (_DEPTH * math.log(2))

    def _hidden_power(self, expr: Expr, symbol: Expr, shown: Expr, shares: Sequence[Share]) -> Expr:
        """What a function such as sin hides. A logarithm or a varying power counts only if it must."""
        measured = self._measured(with_stand_ins(expr), symbol, shares)
        fraction = Fraction(measured).limit_denominator(1000)
        if abs(measured - fraction) < _EXACTLY:
            return sp.Rational(fraction)
        if measured < 0 or sign_of(shown + 1) <= 0:
            return sp.Rational(round(10 * measured), 10)
        return sp.S.Zero

    def named(self, integrand: Expr, axes: Sequence[Axis], guard: Expr = sp.S.One) -> Expr:
        """The integral as it is, as a function of the coordinates and margins that it depends on."""
        used = integrand.free_symbols | guard.free_symbols
        margins = [margin for margin in self.domain.margins if margin in used]
        used = used.union(*(self.domain.margins[margin].free_symbols for margin in margins))
        places = [
            symbol for symbol in self.domain.symbols if symbol in used
        ] or self.domain.symbols[:1]
        symbols = (*places, *margins)
        return call(Integral(integrand, tuple(axes), symbols, guard, self.least_points), *symbols)

    def integral(self, integrand: Expr, shares: Sequence[Share], guard: Expr = sp.S.One) -> Expr:
        """A sum of integrals that are as smooth as they can be made.

        Powers of the shares go into the weights. Powers of the margins, and all other factors that
        can, go outside.
        """
        ends = [end for share in shares if share.kind == "open" for end in (share.near, share.far)]
        margins = list(self.domain.margins)
        total = sp.S.Zero
        for powers, rest in by_powers(integrand, [*ends, *margins]):
            shown = dict(zip([*ends, *margins], powers, strict=True))
            total += self._term(shown, rest, shares, guard)
        return total

    def _term(
        self, shown: dict[Expr, Expr], rest: Expr, shares: Sequence[Share], guard: Expr
    ) -> Expr:
        margins = self.domain.margins
        powers = {}
        for symbol, power in shown.items():
            if symbol not in margins and power.free_symbols:
                rest *= symbol**power
                power = sp.S.Zero
            is_plain = symbol not in margins or (len(shares) == 1 and guard == 1)
            hidden = (
                self._hidden_power(rest, symbol, power if power.is_number else sp.S.Zero, shares)
                if is_plain
                else 0
            )
            powers[symbol] = power + hidden
            rest /= symbol**hidden
            if symbol not in margins and sign_of(powers[symbol] + 1) <= 0:
                raise TooSingular(symbol, powers[symbol])

        zero = sp.S.Zero
        axes = [
            Weighted(s, (powers.get(s.near, zero), powers.get(s.far, zero)), _root(rest, s.far))
            for s in shares
        ]
        variables = [end for share in shares for end in (share.near, share.far)]
        factor = monomial(list(margins), [powers[margin] for margin in margins])
        if guard != 1:  # beyond the guard a factor may have no value
            constant, inside = (factor * rest).as_independent(*variables, *margins, as_Add=False)
            return constant * self.named(inside, axes, guard)

        outside, inside = rest.as_independent(*variables, as_Add=False)
        if inside == 1:
            return factor * outside * sp.Mul(*(beta(*axis.powers) for axis in axes))
        return factor * outside * self.named(inside, axes)


def _root(expr: Expr, symbol: Expr) -> int:
    """The root of a symbol of which the expression holds only whole powers, if that is a low one."""
    exponents = [node.exp for node in expr.atoms(sp.Pow) if node.base == symbol]
    root = math.lcm(*(own.q for own in exponents if own.is_Rational))
    return root if root <= _HIGHEST_ROOT else 1


def beta(p: Expr, q: Expr) -> Expr:
    """``∫ near^p far^q``."""
    return sp.gamma(p + 1) * sp.gamma(q + 1) / sp.gamma(p + q + 2)
