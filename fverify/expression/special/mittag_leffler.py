"""The Mittag-Leffler function ``E_{a,b}(z) = Σ zᵏ / Γ(a k + b)`` and its derivatives.

The series is summed with as many more bits as it cancels. For a large z, Hankel's contour along
the rays ``arg s = ±θ`` gives

    E = Σ s^(1−b) eˢ / a − Σ z⁻ᵏ / Γ(b − a k) + R

over the roots of sᵃ = z between the rays, and over k from 1 to N. With p = a (N + 1) − b + 1 > 0,
and d the distance from z to the rays ``arg z = ±aθ``, the nth derivative of R is at most
``(N + 1)ₙ Γ(p) / (π |cos θ|ᵖ |z|ᴺ dⁿ⁺¹)``.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import mpmath
import sympy as sp
from flint import acb, acb_poly, arb, arb_poly, ctx

from fverify.expression.balls import Ball, ball, precision, to_float, whole_power
from fverify.expression.special.base import (
    ARGUMENT,
    NEGLIGIBLE,
    Tabulated,
    accurately,
    horner,
    narrower,
    tabulated,
    widened,
)
from fverify.expression.symbols import Expr, IfPositive, Maximum, Size
from fverify.lazy import lazy

_ORDERS = (sp.Rational(1, 100), sp.Integer(10))
_LARGEST_B = sp.Integer(30)
_ANGLES = (1.0, 0.875, 0.75, 0.625)
"""The choices of θ, over π."""
_BOUND_BITS = 64
_TERMS_IN_DOUBLES = 24
_STEP = 1.25
"""The factor between the numbers of terms that are tried, and between the arguments."""


class _Contour(NamedTuple):
    """θ over π, the number of `terms`, and the `bound` on what they leave out."""

    angle: float
    terms: int
    bound: Ball


def _tier(count: int) -> int:
    """A power of two, so that few sets of coefficients are computed."""
    return 1 << (count - 1).bit_length()


@dataclass(frozen=True)
class _Derivative:
    """The nth of E_{a,b}."""

    a: Expr
    b: Expr
    n: int

    @lazy
    def _floats(self) -> tuple[float, float]:
        return to_float(self.a), to_float(self.b)

    def _root(self, z: Ball) -> float:
        """An upper bound on |z|^(1/a). The series' largest term is about e to this power."""
        size = z.abs_upper()
        return float(size ** (1 / arb(self._floats[0]))) if size > 0 else 0.0

    def _coefficient(self, k: int) -> Ball:
        return arb(k + 1).rising(self.n) * ball(self.a * (k + self.n) + self.b).rgamma()

    def _inverse_coefficient(self, k: int) -> Ball:
        """That of z^(−k−n) in the expansion."""
        return (-1) ** (self.n + 1) * arb(k).rising(self.n) * ball(self.b - self.a * k).rgamma()

    @lru_cache(maxsize=256)  # noqa: B019
    def _coefficients(self, count: int, bits: int, *, of_inverse: bool) -> list[Ball]:
        with precision(bits):
            if of_inverse:
                return [self._inverse_coefficient(k + 1) for k in range(count)]
            return [self._coefficient(k) for k in range(count)]

    def _polynomial(self, count: int, at: Ball, *, of_inverse: bool = False) -> Ball:
        own = self._coefficients(_tier(count), _tier(ctx.prec), of_inverse=of_inverse)[:count]
        return (acb_poly if isinstance(at, acb) else arb_poly)(own)(at)

    def _series(self, z: Ball) -> Ball:
        """Once Γ's argument is positive the terms' ratios fall, so a geometric series bounds the tail."""
        a, b = self._floats
        size = z.abs_upper()
        small = arb(2) ** -ctx.prec
        count = _tier(max(8, math.ceil((self._root(z) + abs(b) + 1) / a)))
        with precision(ctx.prec + 3 * math.ceil(self._root(z))):
            while True:
                *_, before, last = self._coefficients(count, _tier(ctx.prec), of_inverse=False)
                ratio = size * last / before
                tail = last * whole_power(size, count - 1) * ratio / (1 - ratio)
                if ratio < 1 and tail <= small * abs(
                    ball(self.a * self.n + abs(self.b) + 1).rgamma()
                ):
                    return widened(self._polynomial(count, z), tail)
                count *= 2

    def _distance(self, z: Ball, angle: float) -> Ball:
        """A lower bound on that from the two rays."""
        turned = [acb(z) * acb(side * angle * ball(self.a)).exp_pi_i() for side in (-1, 1)]
        gaps = [w.abs_lower() if w.real <= 0 else w.imag.abs_lower() for w in turned]
        return gaps[0].min(gaps[1])

    def _bound(self, z: Ball, angle: float, terms: int, distance: Ball) -> Ball:
        p = ball(self.a) * (terms + 1) - ball(self.b) + 1
        below = abs(arb(angle).cos_pi()) ** p * z.abs_lower() ** terms * distance ** (self.n + 1)
        return (arb(terms + 1).rising(self.n) * p.gamma() / (arb.pi() * below)).upper()

    @lazy
    def _fewest_terms(self) -> int:
        a, b = self._floats
        return max(2, math.ceil(b / a))

    def _contour(self, z: Ball, wanted: Ball, most_terms: float) -> _Contour | None:
        """The first that leaves no more than is `wanted`, or else the best."""
        best = None
        with precision(_BOUND_BITS):
            for angle in _ANGLES:
                distance = self._distance(z, angle)
                terms = self._fewest_terms
                before = arb.pos_inf()
                while distance > 0 and terms <= most_terms:
                    bound = self._bound(z, angle, terms, distance)
                    if not bound < before:
                        break
                    if best is None or bound < best.bound:
                        best = _Contour(angle, terms, bound)
                    if bound <= wanted:
                        return best
                    before = bound
                    terms = math.ceil(terms * _STEP)
        return best

    def _turns(self, z: Ball, angle: float) -> list[int]:
        """The j for which the root of argument (arg z + 2πj) / a lies between the rays."""
        a = self._floats[0]
        own = float(acb(z.mid()).arg()) / math.pi
        turns = range(-math.ceil(a), math.ceil(a) + 1)
        return [j for j in turns if abs(own + 2 * j) < a * angle]

    @lazy
    def _factors(self) -> list[Expr]:
        """The cₘ in a residue's derivative, ``z⁻ⁿ eˢ Σ cₘ s^(1−b+m)``."""
        factors = [1 / self.a]
        for n in range(self.n):
            pairs = enumerate(zip([*factors, 0], [0, *factors], strict=True))
            factors = [((1 - self.b + m) * c + lower) / self.a - n * c for m, (c, lower) in pairs]
        return factors

    def _residues(self, z: Ball, angle: float) -> list[Ball]:
        middle = acb(z.mid())
        logarithm = middle.log() + (z / middle).log()
        factors = acb_poly([ball(c) for c in self._factors])
        found = []
        for j in self._turns(z, angle):
            log_s = (logarithm + acb(0, 2 * j * arb.pi())) / ball(self.a)
            s = log_s.exp()
            found.append((s + ball(1 - self.b) * log_s).exp() * factors(s) / acb(z) ** self.n)
        return found

    def _leading_size(self, z: Ball) -> Ball:
        """Of the expansion's largest parts, each of which may be absent."""
        firsts = self._coefficients(2, _BOUND_BITS, of_inverse=True)
        sizes = [abs(c) / abs(z) ** (k + self.n) for k, c in enumerate(firsts, 1)]
        return sum([*sizes, *map(abs, self._residues(z, _ANGLES[-1]))], arb(0)).abs_lower()

    def _expansion(self, z: Ball) -> Ball:
        if not z.abs_lower() > 0:
            return z * arb.nan()
        share = (arb(2) ** -ctx.prec).max(z.rad() / z.abs_upper())
        contour = self._contour(z, share * self._leading_size(z.mid()), math.inf)
        if contour is None:
            return z * arb.nan()
        inverse = 1 / z
        powers = self._polynomial(contour.terms, inverse, of_inverse=True)
        residues = sum(self._residues(z, contour.angle), acb(0))
        value = powers * whole_power(inverse, self.n + 1)
        return widened(value + (residues if isinstance(z, acb) else residues.real), contour.bound)

    def enclosure(self, z: Ball) -> Ball:
        """The expansion gives about 1.4 bits for each unit of the root, so the series serves below that."""
        root = self._root(z)
        if root > 2 * ctx.prec + 4 * abs(self._floats[1]):
            return self._expansion(z)
        series = self._series(z)
        return series if series.rel_accuracy_bits() > 0 else narrower(series, self._expansion(z))

    def at_point(self, z: Ball) -> Ball:
        return accurately(lambda: self.enclosure(z))

    def value(self, z: Ball) -> Ball:
        """By the mean value theorem, as the series would widen a ball by as much as it cancels."""
        middle = z.mid()
        value = self.at_point(middle)
        if z.is_exact():
            return value
        slope = _derivative(self.a, self.b, self.n + 1).enclosure(z)
        return widened(value, abs(slope) * abs(z - middle))

    def _far(self, sign: int) -> tuple[float, _Contour]:
        """From which size on a short expansion serves in doubles."""
        size = 1.0
        with precision(_BOUND_BITS):
            while True:
                size *= _STEP ** min(self._floats[0], 1) if sign > 0 else _STEP
                z = arb(sign * size)
                wanted = NEGLIGIBLE * self._leading_size(z)
                contour = self._contour(z, wanted, _STEP * self._fewest_terms + _TERMS_IN_DOUBLES)
                if contour and contour.bound <= wanted:
                    return size, contour

    def _expansion_formula(self, sign: int, size: Expr, contour: _Contour) -> Expr:
        root = size ** (1 / self.a)
        with precision(2 * _BOUND_BITS):
            terms = [float(self._inverse_coefficient(k + 1)) for k in range(contour.terms)]
        total = sign / size * horner(list(map(sp.Rational, terms)), sign / size)
        for j in self._turns(arb(sign), contour.angle):
            angle = sp.pi * (2 * j + (sign < 0)) / self.a
            cosine = sp.cos(angle, evaluate=(2 * angle / sp.pi).is_Integer)
            phase = root * sp.sin(angle, evaluate=angle == 0)
            for m, factor in enumerate(self._factors):
                power = 1 - self.b + m
                wave = sp.cos(phase + power * angle, evaluate=angle == 0)
                total += factor * root**power * sp.exp(root * cosine) * wave
        return total / (sign * size) ** self.n

    def on_half_line(self, sign: int) -> Expr:
        """For doubles."""
        end, contour = self._far(sign)
        size = Size(ARGUMENT)
        near = tabulated(lambda at: self.at_point(sign * at.mid()), end, size)
        far = self._expansion_formula(sign, Maximum(size, sp.Rational(end)), contour)
        return IfPositive(size - sp.Rational(end), far, near)


_derivative = lru_cache(maxsize=1024)(_Derivative)


class mittag_leffler(Tabulated):
    """``mittag_leffler(a, b, n, z)`` is the nth derivative of E_{a,b} at z."""

    is_steep = True
    is_entire = True
    is_real = True

    @classmethod
    def typed(cls, a: Expr, *rest: Expr) -> Expr:
        """From ``(a, z)`` or ``(a, b, z)``."""
        return cls(a, rest[0] if rest[1:] else sp.S.One, sp.S.Zero, rest[-1])

    @classmethod
    def eval(cls, a: Expr, b: Expr, n: Expr, z: Expr) -> Expr | None:
        if a == 1 and b == 1:
            return sp.exp(z)
        if n == 0 and b.is_Integer and -_LARGEST_B <= b <= 0 and a.is_positive:
            return z * cls(a, a + b, n, z)
        return None

    def slope(self) -> Expr:
        a, b, n, z = self.args
        return self.func(a, b, n + 1, z)

    def _own(self, more: int = 0) -> _Derivative:
        b = self.parameter(1, -_LARGEST_B, _LARGEST_B)
        return _derivative(self.parameter(0, *_ORDERS), b, int(self.args[2]) + more)

    def derivatives(self, at: Ball, count: int) -> list[Ball]:
        return [self._own(more).value(at) for more in range(count)]

    def formula(self) -> Expr:
        return IfPositive(ARGUMENT, self._own().on_half_line(1), self._own().on_half_line(-1))

    def without_derivative(self) -> Expr:
        """By ``a E'_{a,b} = E_{a,a+b−1} + (1 − b) E_{a,a+b}``."""
        a, b, n, z = self.args
        if n == 0:
            return self
        lowered = (self.func(a, a + b - 1, n - 1, z) + (1 - b) * self.func(a, a + b, n - 1, z)) / a
        return lowered.replace(lambda f: isinstance(f, self.func), self.func.without_derivative)

    def _shown(self, printer: Any, plain: str, brackets: str) -> str:
        a, b, n, z = self.args
        if n:
            return brackets.format(printer._print(self.without_derivative()))
        return plain.format(
            ", ".join(map(printer._print, (a, b)[: 1 + (b != 1)])), printer._print(z)
        )

    def _sympystr(self, printer: Any) -> str:
        return self._shown(printer, "mittag_leffler({}, {})", "({})")

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = self._shown(printer, r"E_{{{}}}\left({}\right)", r"\left({}\right)")
        return text if exp is None else f"{text}^{{{exp}}}"

    def _eval_evalf(self, prec: int) -> Expr:
        if self.free_symbols:
            return None
        exact = self.xreplace({number: sp.Rational(number) for number in self.atoms(sp.Float)})
        with precision(prec + _BOUND_BITS):
            mantissa, exponent = ball(exact).mid().man_exp()
        return sp.Float._new(mpmath.libmp.from_man_exp(int(mantissa), int(exponent), prec), prec)
