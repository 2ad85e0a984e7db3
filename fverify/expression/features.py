"""Where a formula may have a thin feature, such as a front or a bump, that samples could miss.

A wave or a kink shows in any samples. What can hide between them is a function that levels off or
dies away while its argument runs on, and a peak where a denominator is small.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
import sympy as sp

from fverify.expression.doubles import Array
from fverify.expression.intervals import Box, Ranges, Unbounded
from fverify.expression.symbols import Expr, HeldPower, Maximum, Special

_STEEP = (sp.exp, sp.sinh, sp.cosh, sp.tanh, sp.erf, sp.erfc, sp.atan)

POINTS_A_PART = 8
"""So many samples see all that there is in a part that can hide no feature."""
_WIDEST_STEP = 16
"""Where a steep function's argument passes 0, it may change by this. Eight samples then see e^−2 of a peak."""
_WIDEST_RATIO = 10**6
"""The inverse of a denominator may change by this factor, and a peak still shows in the samples beside it."""
_HIGH_POWER = 100
"""From here on, a power of a number near 1 is as steep as an exponential."""
_LEAST = sp.Rational(1, 10**300)

BESIDE_A_ZERO = 1e-6

_MOST_BOXES = 20_000
"""The search tests so many boxes at a time, which are the parts of the worst ones."""


def vanishes(at: Array, beside: Array) -> Array:
    """Whether values are zero but for round-off, from those at the share `BESIDE_A_ZERO` of a side away."""
    return (np.abs(at) <= BESIDE_A_ZERO**0.5 * np.abs(beside)) & np.isfinite(beside)


def denominators(expr: Expr) -> dict[Expr, Expr]:
    """The bases of the powers that may be negative, each with the highest power of its inverse."""
    found: dict[Expr, Expr] = {}
    for base, power in (node.args for node in expr.atoms(sp.Pow)):
        if not power.is_nonnegative:
            found[base] = max(found.get(base, 0), -power if power.is_Rational else sp.S.One)
    return found


def steep_arguments(expr: Expr) -> Iterator[Expr]:
    """Those of the functions that level off or die away."""
    yield from (node.args[-1] for node in expr.atoms(Special) if node.is_steep)
    yield from (node.args[0] for node in expr.atoms(*_STEEP))
    for base, power in (node.args for node in expr.atoms(sp.Pow, HeldPower)):
        if base.is_number:
            yield power * sp.log(base, evaluate=False)
        elif power.is_Rational and power >= _HIGH_POWER:
            yield power * Maximum(1 - base**2, 0) / 2


def _excesses(expr: Expr, ranges: Ranges, is_singular: Callable[[Expr], bool]) -> Iterator[Expr]:
    def varies(part: Expr) -> bool:
        return bool(part.free_symbols & ranges.of.keys())

    for argument in sorted(set(filter(varies, steep_arguments(expr))), key=sp.default_sort_key):
        with suppress(Unbounded):
            own = ranges.enclosure(argument)
            yield (own.high - own.low) / (_WIDEST_STEP + own.least_size)
    powers = denominators(expr)
    for base in sorted(filter(varies, powers), key=sp.default_sort_key):
        if not isinstance(base, sp.cosh) and not is_singular(base):
            with suppress(Unbounded):
                yield _spread(base, ranges) ** powers[base] / _WIDEST_RATIO


def _spread(base: Expr, ranges: Ranges) -> Expr:
    """The greatest size over the least. A steep function has its own test, and may overflow in this one."""
    steep = dict.fromkeys(base.atoms(sp.exp, sp.cosh), sp.S.One)
    own = ranges.enclosure(base.xreplace(steep) if base.is_positive else base).sizes
    return own.high / Maximum(own.low, _LEAST)


def excesses(expr: Expr, ranges: Ranges, is_singular: Callable[[Expr], bool]) -> list[Expr]:
    """Formulas that are over 1 if the ranges are wide enough to hide a feature.

    A denominator that `is_singular` vanishes at an end, where the quadrature expects that.
    """
    return list(_excesses(expr, ranges, is_singular))


def parts_needed(
    expr: Expr, box: Box, is_singular: Callable[[Expr], bool], most: int
) -> int | None:
    """Into how many parts each side of the box must be cut, so that none can hide a feature."""
    tests = excesses(expr, box.ranges, is_singular)
    if not tests:
        return 1
    worst = box.function(Maximum(*tests, 0))
    lows, highs = np.array(list(box.ends.values())).T
    corners = np.array(list(np.ndindex(*[2] * len(lows))))
    starts = np.zeros((1, len(lows)))
    for depth in range(most.bit_length()):
        share = 2.0**-depth
        ends = lows + (highs - lows) * np.stack([starts, starts + share], axis=1)
        excess = np.nan_to_num(worst(*ends.T.reshape(-1, len(starts))), nan=np.inf)
        ranked = np.argsort(-excess, kind="stable")[
            : min((excess > 1).sum(), _MOST_BOXES // len(corners))
        ]
        if not len(ranked):
            return 2**depth
        starts = (starts[ranked, None] + corners * share / 2).reshape(-1, len(lows))
    return None
