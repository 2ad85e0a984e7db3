"""The one kind of integral that every operator becomes: of a formula, over the unit interval, square or cube."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import arb

from fverify.domain.base import Domain
from fverify.domain.maps import PARAMETER, Share
from fverify.exact.integrals.rules import Axis, Weighted
from fverify.expression.balls import Ball, compiled, precision, sign_of, to_float
from fverify.expression.powers import by_powers, monomial
from fverify.expression.steps import Steps
from fverify.expression.symbols import Call, Expr, IfPositive, call
from fverify.lazy import lazy

_DEPTH = 160
"""A power is measured between the distances 2^−160 and 2^−320."""

_EXACTLY = 1e-9
"""A measured power this near a short fraction is that fraction."""

_BY_A_LOGARITHM = 0.05
"""Logarithms move a measured power by less than this."""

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

    If `least_points` are given, a rule of so many on the whole range misses no feature. Its steep
    functions are tested for thin features unless it is known that none `may_hide`. It is taken only
    `in_doubles` if its integrand is no more accurate, or if balls would take minutes. The `frame` has
    further symbols, each a cosine, with the values that it takes in turn.
    """

    integrand: Expr
    axes: tuple[Axis, ...]
    symbols: tuple[Expr, ...]
    guard: Expr
    least_points: int = 0
    may_hide: bool = True
    in_doubles: bool = False
    frame: tuple[tuple[Expr, tuple[float, ...]], ...] = ()

    @property
    def ends(self) -> list[Expr]:
        """Each axis's near and far."""
        return [end for axis in self.axes for end in (axis.share.near, axis.share.far)]

    @lazy
    def steps(self) -> Steps:
        """The integrand, of the symbols and then the `ends`."""
        return Steps(self.integrand, (*self.symbols, *self.ends))

    @lazy
    def varying_powers(self) -> dict[Expr, Expr]:
        """The integrand's factors that are powers of the `ends`, where those depend on the point."""
        powers = dict.fromkeys(self.ends, sp.S.Zero)
        for base, power in (f.as_base_exp() for f in sp.Mul.make_args(self.integrand)):
            if base in powers and not power.has(*self.ends):
                powers[base] += power
        return {end: power for end, power in powers.items() if power.free_symbols}

    def without_varying_powers(self, integrand: Expr) -> Expr:
        def is_one(base: Expr, power: Expr) -> bool:
            return base in self.varying_powers and not power.has(*self.ends)

        return sp.Mul(*(f for f in sp.Mul.make_args(integrand) if not is_one(*f.as_base_exp())))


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

    def _measured(self, expr: Expr, symbol: Expr, shares: Sequence[Share]) -> float:
        """The power of a symbol that an expression follows as that falls to zero, at an ordinary point."""

        def size(depth: int) -> Ball:
            values = {own: arb(value) for own, value in self.domain.probe.items()}
            values[symbol] = arb(2) ** -depth
            for share in shares:
                near = (
                    1 - values[symbol] if symbol == share.far else values.get(share.near, arb(0.37))
                )
                values |= {share.near: near, share.far: 1 - near}
            return abs(compiled(plain, tuple(values))(list(values.values())))

        if not expr.has(symbol):
            return 0.0
        plain = with_stand_ins(expr)
        with precision(16 * _DEPTH):
            outer = size(_DEPTH)
            inner = size(2 * _DEPTH)
            if not (outer > 0 and inner > 0):
                return 0.0
            return float((outer / inner).log()) / (_DEPTH * math.log(2))

    def named(
        self, integrand: Expr, axes: Sequence[Axis], guard: Expr = sp.S.One, **traits: Any
    ) -> Expr:
        """The integral as it is, as a function of the coordinates and margins that it depends on.

        The `traits` are its other attributes.
        """
        used = integrand.free_symbols | guard.free_symbols
        margins = [margin for margin in self.domain.margins if margin in used]
        used = used.union(*(self.domain.margins[margin].free_symbols for margin in margins))
        places = [
            symbol for symbol in self.domain.symbols if symbol in used
        ] or self.domain.symbols[:1]
        symbols = (*places, *margins, *dict(traits.get("frame", ())))
        return call(Integral(integrand, tuple(axes), symbols, guard, **traits), *symbols)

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

    def whole(self, term: Expr) -> Expr:
        """A term that is added to the integrals as it is."""
        return term

    def _term(
        self, shown: dict[Expr, Expr], rest: Expr, shares: Sequence[Share], guard: Expr
    ) -> Expr:
        margins = self.domain.margins
        powers = {}
        for end in (symbol for symbol in shown if symbol not in margins):
            power = shown[end]
            if power.free_symbols:
                rest *= end**power
                power = sp.S.Zero
            hidden = _hidden_power(self._measured(rest, end, shares), power)
            if any(own.base == end and own.exp.has(*shown) for own in rest.atoms(sp.Pow)):
                hidden = sp.S.Zero  # the power changes along another axis
            powers[end] = power + hidden
            rest /= end**hidden
            if sign_of(powers[end] + 1) <= 0:
                raise TooSingular(end, powers[end])

        zero = sp.S.Zero
        axes = [
            Weighted(s, (powers.get(s.near, zero), powers.get(s.far, zero)), _root(rest, s.far))
            for s in shares
        ]
        variables = [end for share in shares for end in (share.near, share.far)]
        factor = monomial(list(margins), [shown[margin] for margin in margins])
        if guard != 1:  # beyond the guard a factor may have no value
            constant, inside = (factor * rest).as_independent(*variables, *margins, as_Add=False)
            return constant * self.named(inside, axes, guard)

        outside, inside = rest.as_independent(*variables, as_Add=False)
        if inside == 1:
            return factor * outside * sp.Mul(*(beta(*axis.powers) for axis in axes))
        term = factor * outside * self.named(inside, axes)
        for margin in margins if len(set(shares) - {PARAMETER}) == 1 else ():
            if self._tends_to_zero(rest, margin, shown[margin], shares):
                term = IfPositive(margin, term, 0)
        return term

    def _tends_to_zero(
        self, rest: Expr, margin: Expr, shown: Expr, shares: Sequence[Share]
    ) -> bool:
        """Whether ``margin^shown · rest`` does so while one of the two is infinite."""
        if not shown.is_number:
            return False
        measured = self._measured(rest, margin, shares)
        powers = to_float(shown), measured
        return min(powers) < -_EXACTLY and sum(powers) > _BY_A_LOGARITHM


def _hidden_power(measured: float, shown: Expr) -> Expr:
    """What a function such as sin hides. A whole power, a logarithm or a varying power counts only if it must."""
    fraction = Fraction(measured).limit_denominator(1000)
    is_needed = measured < 0 or sign_of(shown + 1) <= 0
    if abs(measured - fraction) < _EXACTLY:
        return sp.Rational(fraction) if is_needed or fraction.denominator > 1 else sp.S.Zero
    return sp.Rational(round(10 * measured), 10) if is_needed else sp.S.Zero


def _root(expr: Expr, symbol: Expr) -> int:
    """The root of a symbol of which the expression holds only whole powers, if that is a low one."""
    exponents = [node.exp for node in expr.atoms(sp.Pow) if node.base == symbol]
    root = math.lcm(*(own.q for own in exponents if own.is_Rational))
    return root if root <= _HIGHEST_ROOT else 1


def beta(p: Expr, q: Expr) -> Expr:
    """``∫ near^p far^q``."""
    return sp.gamma(p + 1) * sp.gamma(q + 1) / sp.gamma(p + q + 2)
