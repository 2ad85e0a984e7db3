"""Sums of products of values, to as many digits as are asked for."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from flint import arb

from fverify.exact.precise.value import SINGULAR, Value, between, evaluate, from_double
from fverify.expression.balls import Ball, precision

Factor = Callable[[int], Value]
"""From a number of digits to a value."""

_DIGITS_PER_BIT = 0.3
DOUBLE_DIGITS = 17


class NoValue(ArithmeticError):
    """A factor is singular or jumps at the point."""


def exact_ball(value: Value) -> Ball:
    """A value with its error."""
    if value.status != "finite":
        raise NoValue(value.text)
    return arb(value.text) + arb(0, str(value.error_text or 0))


def _total(products: Sequence[Sequence[Value]], side: int) -> Ball:
    """Factors that jump are taken from one `side`. A factor with no value is harmless beside a zero."""
    total = arb(0)
    for values in products:
        limits = [value.limits[side] if value.limits else value for value in values]
        if not any(value.text == "0" and not value.error for value in limits):
            total += math.prod(map(exact_ball, limits))
    return total


def sum_of_products(
    products: Sequence[Sequence[Factor]], digits: int, *, has_all_digits: bool
) -> Value:
    """Unless every factor `has_all_digits`, the result has only those that double precision leaves."""
    if len(products) == 1 and len(products[0]) == 1:
        return products[0][0](digits)

    used: list[Value] = []

    @cache
    def values(count: int) -> list[list[Value]]:
        found = [[factor(count) for factor in factors] for factors in products]
        used.extend(value for own in found for value in own)
        return found

    def from_side(side: int) -> Value:
        if has_all_digits:
            value = evaluate(lambda goal: _total(values(int(goal * _DIGITS_PER_BIT)), side), digits)
            return replace(value, proven=all(factor.proven for factor in used))
        with precision(128):
            total = _total(values(DOUBLE_DIGITS), side)
            return from_double(float(total), float(total.rad()), digits)

    try:
        return between([from_side(0), from_side(-1)])
    except NoValue:
        return SINGULAR
