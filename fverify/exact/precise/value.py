"""Numbers whose printed digits are all right."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_HALF_EVEN, Context, Decimal, localcontext
from typing import Any, Literal

import mpmath
import sympy as sp
from flint import arb
from mpmath import libmp

from fverify.errors import InputError, PrecisionError
from fverify.exact.precise.rules import Divergent
from fverify.expression.balls import Ball, ball, precision
from fverify.expression.symbols import Expr

MOST_DIGITS = 1000
_BITS_PER_DIGIT = 3.33
_ERROR_FUNCTIONS = sp.erf | sp.erfc


@dataclass(frozen=True)
class Value:
    """A result, rounded to the digits that were asked for.

    Attributes
    ----------
    text
        The decimal digits, or the word ``singular`` or ``discontinuous``.
    error
        An estimate of the absolute error of `text`, rounding included.
    limits
        At a jump, the values from the left and from the right.
    proven
        Whether `error` is a proven bound.
    """

    text: str
    error: Any = mpmath.nan
    limits: tuple["Value", ...] = ()
    digits: int = 17
    proven: bool = False

    @property
    def status(self) -> Literal["finite", "singular", "discontinuous"]:
        """Whether there is a value."""
        if self.text == "singular":
            return "singular"
        return "discontinuous" if self.text == "discontinuous" else "finite"

    @property
    def value(self) -> Any:
        """An mpmath number that holds every digit; NaN where there is no value."""
        if self.status != "finite":
            return mpmath.nan
        bits = max(libmp.dps_to_prec(self.digits + 10), mpmath.mp.prec)
        return mpmath.mp.make_mpf(libmp.from_str(self.text, bits, "n"))

    @property
    def error_text(self) -> str | None:
        """The error estimate to two digits, rounded up."""
        if self.status != "finite":
            return None
        return str(libmp.to_str(mpmath.fmul(self.error, 1.06, prec=53)._mpf_, 2))

    def __float__(self) -> float:
        return float(self.text if self.status == "finite" else "nan")

    def __str__(self) -> str:
        return self.text


SINGULAR = Value("singular")


def require_digits(digits: int) -> None:
    """Refuse a number of digits that is out of range."""
    if not isinstance(digits, int) or not 1 <= digits <= MOST_DIGITS:
        raise InputError(f"digits is {digits}: give a whole number from 1 to {MOST_DIGITS}")


def _bound(value: Ball) -> Any:
    """An upper bound on the magnitude, whatever mpmath's precision is."""
    return mpmath.mp.make_mpf(libmp.from_man_exp(*map(int, value.abs_upper().man_exp()), 53, "u"))


def _decimal(exact: Ball, digits: int) -> Decimal:
    mantissa, _, exponent = exact.mid_rad_10exp(digits + 30)
    if abs(int(exponent)) > 10**15:
        raise PrecisionError("the result is too large or too small to print: rescale the input")
    with localcontext(Context(digits, ROUND_HALF_EVEN, -(10**16), 10**16, traps=[])):
        rounded = Decimal(int(mantissa)).scaleb(int(exponent))
        short = rounded.normalize()
        # A long run of zeros marks a terminating decimal; a short one is digits like any other.
        return short if len(short.as_tuple().digits) <= digits - 5 else rounded


def _rounded(value: Ball, digits: int, last_try: bool) -> Value | None:
    """The value, if both ends of its ball round to the same digits or it sits on a tie."""
    if not value.is_finite() or value.rel_accuracy_bits() < digits * _BITS_PER_DIGIT + 4:
        return None
    low = _decimal(value.lower(), digits)
    high = _decimal(value.upper(), digits)
    if low != high and not (last_try and value.rel_accuracy_bits() > digits * _BITS_PER_DIGIT + 50):
        return None
    text = format(high, "f" if -7 < high.adjusted() < digits else "e")
    error = value - arb(text)
    return Value(text, _bound(error), digits=digits)


def from_double(value: float, error: float, digits: int) -> Value:
    """A number of known accuracy, to the digits that this leaves, or to those asked for."""
    correct = min(
        digits, int(math.log10(abs(value) / (4 * error))) if abs(value) > 4 * error > 0 else 0
    )
    text = f"{value:#.{correct}g}".rstrip(".") if correct else "0"
    return Value(
        text,
        mpmath.mp.make_mpf(libmp.from_float(error + abs(float(text) - value))),
        digits=max(correct, 1),
    )


def spread_of(expressions: list[Expr], length: Expr = sp.S.One, steepest: int = 4000) -> int:
    """How many bits the constants of the input span: the most by which a result may be tiny.

    An exponential counts for at most the `steepest`.
    """
    bits = 0
    with precision(64):
        reach = max(1.0, float(ball(length)))
        for node in (node for expr in expressions for node in sp.preorder_traversal(expr)):
            if node.is_Rational:
                bits = max(bits, max(abs(node.p), node.q).bit_length())
            elif isinstance(node, sp.exp | sp.Pow | sp.sinh | sp.cosh | sp.tanh | _ERROR_FUNCTIONS):
                numbers = node.args[-1].atoms(sp.Rational)
                size = min(max((float(abs(n)) for n in numbers), default=1.0), 1e4)
                size *= reach if node.args[-1].free_symbols else 1
                bits = max(
                    bits, min(int(3 * size ** (1 + isinstance(node, _ERROR_FUNCTIONS))), steepest)
                )
            elif isinstance(node, sp.Expr) and node.is_number and abs(ball(node)) > 0:
                bits = max(bits, int(abs(float(abs(ball(node)).log())) * 1.5))
    return bits


def decimal_text(number: Expr, digits: int) -> str:
    """An exact constant in decimals: in full if it terminates, and otherwise to so many digits."""
    if number.is_Rational and 10**1200 % number.q == 0:
        with localcontext(Context(6000, traps=[])):
            exact = (Decimal(number.p) / Decimal(number.q)).normalize()
        return format(exact, "f" if -7 < exact.adjusted() < 21 else "e")
    return evaluate(lambda _: ball(number), digits).text


def evaluate(
    compute: Callable[[int], Ball], digits: int, spread: int = 0, certainty: int = 150
) -> Value:
    """Run ``compute(goal)`` at rising precision until its ball settles the digits.

    A ball that still holds zero when `certainty` bits, and twice the `spread` of the input, have been
    added is an exact zero. A first ball that is wider than 1 shows only that digits were lost.
    """
    goal = first = int(digits * _BITS_PER_DIGIT) + 36
    spare = 32
    zero_width = None
    for attempt in range(7):
        with precision(32 * ((goal + spare) // 32 + 1)):
            try:
                value = compute(goal)
            except Divergent:
                return SINGULAR
            if value.is_zero():
                return Value("0", mpmath.mpf(0))
            if (result := _rounded(value, digits, attempt > 0)) is not None:
                return result
            if value.is_finite() and value.contains(0):
                zero_width = zero_width or value.rad().min(1)
                if value.rad() < zero_width * arb(2) ** -(certainty + 2 * spread):
                    return Value("0", _bound(value))
                goal += certainty + 20 + 2 * spread if attempt else 40
            else:
                missing = first - value.rel_accuracy_bits() if value.is_finite() else 0
                goal += 32 * (1 + min(max(missing, 0), goal) // 32)
        spare = goal * (2 ** min(attempt + 1, 4) - 1)
        if goal > 3 * first + 400 + 4 * spread:
            break
    raise PrecisionError(
        f"{digits} digits cannot be vouched for, because of cancellation or a strong singularity: "
        "ask for fewer, or move the point"
    )


def precisely(number: Expr, digits: int) -> Value:
    """An exact constant."""
    return evaluate(lambda _: ball(number), digits, spread_of([number]))


def between(limits: Sequence[Value]) -> Value:
    """The value at a point, from its limits from each side."""
    if any(limit.status == "singular" for limit in limits):
        return SINGULAR
    if len({limit.text for limit in limits}) == 1:
        return replace(limits[0], proven=all(limit.proven for limit in limits))
    other = next(limit for limit in reversed(limits) if limit.text != limits[0].text)
    return Value("discontinuous", limits=(limits[0], other))
