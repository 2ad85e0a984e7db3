"""Exact numbers from user input, with their ranges checked."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fverify.errors import InputError, naming
from fverify.expression.balls import sign_of, to_float
from fverify.expression.lists import split_top_level
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr

MOST_POINTS = 10**6


def shown(number: Expr) -> str:
    """A number for a message."""
    return f"{to_float(number):.12g}"


def positive(key: str, value: Any, names: Mapping[str, Expr]) -> Expr:
    """A positive number of a size that doubles can work with."""
    with naming(key):
        number = expression(value, names)
        if sign_of(number) <= 0:
            raise InputError(f"{shown(number)} is not positive: give a number above 0")
        if not 1e-30 <= to_float(number) <= 1e30:
            raise InputError("it is out of range: use units that put it between 1e-30 and 1e30")
    return number


def finite(key: str, value: Any, names: Mapping[str, Expr]) -> float:
    """A number of either sign."""
    with naming(key):
        number = to_float(expression(value, names))
        if not abs(number) <= 1e100:
            raise InputError("it is out of range: use units that put it below 1e100")
    return number


def order_in_range(key: str, low: Expr, high: Expr, most: int = 1) -> None:
    """Refuse an order outside 0 < α ≤ `most`."""
    if sign_of(low) <= 0 or sign_of(high - most) > 0:
        bad = low if sign_of(low) <= 0 else high
        raise InputError(
            f"{key}: {shown(bad)} is out of range: give an order with 0 < alpha <= {most}"
        )


def points(
    key: str, given: Any, length: Expr, names: Mapping[str, Expr], hint: str = ""
) -> list[Expr]:
    """Points of [0, length], from a number, a sequence or comma-separated text.

    `hint` is further advice for a point beyond the length.
    """
    items = (
        split_top_level(given)
        if isinstance(given, str)
        else np.asarray(given, dtype=object).ravel()
    )
    with naming(key):
        if len(items) > MOST_POINTS:
            raise InputError(f"there are more than {MOST_POINTS} points: give fewer")
        exact = [expression(item, names) for item in items]
        for point in exact:
            if sign_of(point) < 0 or (length.is_number and sign_of(point - length) > 0):
                top = shown(length) if length.is_number else "L"
                raise InputError(
                    f"x = {shown(point)} is outside the structure: use 0 <= x <= {top}"
                    + hint * (sign_of(point) > 0)
                )
    return exact
