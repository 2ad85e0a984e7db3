"""The adjoint of a piecewise polynomial on the whole length; see derivations/adjoint.py.

The result is a sum of polynomials times a few special functions. It is kept as a dictionary from
each special function to its polynomial, so that differentiating it needs no simplification.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from math import comb
from typing import Any

import sympy as sp

from fverify.exact.closed.sides import moment
from fverify.expression.fractions import in_lowest_terms
from fverify.expression.symbols import Expr, power, x

Pieces = list[tuple[Expr, Expr, Expr]]
"""The start, stop and formula of each piece."""


@dataclass(frozen=True)
class _Special:
    """``v^(1−α−drop)``, or if `is_log`, ``B_v(1−α, 0)``; v is linear in x."""

    v: Expr
    drop: int = 0
    is_log: bool = False

    def formula(self, alpha: Expr) -> Expr:
        if self.is_log:
            return (
                power(self.v, 1 - alpha)
                * sp.hyper([1, 1 - alpha], [2 - alpha], self.v)
                / (1 - alpha)
            )
        return power(self.v, 1 - alpha - self.drop)


_Sum = dict[_Special, Expr]


@lru_cache(maxsize=256)
def _coefficients(g: Expr) -> list[Expr]:
    """Of each power of x in a polynomial, from the lowest."""
    found, denominator = in_lowest_terms(g, x)
    return [found.get(n, sp.S.Zero) / denominator for n in range(max(found, default=-1) + 1)]


def _taylor(g: Expr) -> list[Expr]:
    """Each derivative of a polynomial, over its factorial."""
    own = list(enumerate(_coefficients(g)))
    return [sp.Add(*(comb(n, k) * c * x ** (n - k) for n, c in own[k:])) for k, _ in own]


def _rightward(
    pieces: Pieces, alpha: Expr, horizon: Expr, at: Any, size: Callable[[Expr], Any]
) -> _Sum:
    """``(1−α) ∫ r^−α min(y, l_f)^(α−1) g(y) dr`` with y = x + r, for x about `at`.

    `size` gives the number that stands for a length, to order points by.
    """
    total: _Sum = defaultdict(lambda: sp.S.Zero)
    for start, stop, g in pieces:
        for end, sign in ((stop, 1), (start, -1)):
            if size(end) <= at or size(start) >= at + size(horizon):
                continue
            if size(stop) <= size(horizon):
                _add_cut(total, sign * g, alpha, end)
                continue
            reach = horizon if size(end) >= at + size(horizon) else end - x
            series = sum(c * reach**k * moment(k, alpha) for k, c in enumerate(_taylor(g)))
            total[_Special(reach / horizon)] += sign * series
    return total


def _add_cut(total: _Sum, g: Expr, alpha: Expr, end: Expr) -> None:
    """Add ``(1−α) ∫ₓ^end (y−x)^−α y^(α−1) g(y) dy``, by the recurrence in the power of y."""
    v = 1 - x / end
    plain = sp.S.Zero
    logarithmic = sp.S.One
    for n, coefficient in enumerate(_coefficients(g)):
        if n:
            step = (n - 1 + alpha) * x / n
            plain = end**n / n + step * plain
            logarithmic = step * logarithmic
        total[_Special(v)] += (1 - alpha) * coefficient * plain
        total[_Special(v, is_log=True)] += (1 - alpha) * coefficient * logarithmic


def _differentiate(terms: _Sum, alpha: Expr) -> _Sum:
    total: _Sum = defaultdict(lambda: sp.S.Zero)
    for special, factor in terms.items():
        total[special] += sp.diff(factor, x)
        inner = 1 / (1 - special.v) if special.is_log else 1 - alpha - special.drop
        total[_Special(special.v, special.drop + 1)] += factor * inner * sp.diff(special.v, x)
    return total


def adjoint_near(
    pieces: Pieces,
    alpha: Expr,
    horizon: Expr,
    at: Any,
    size: Callable[[Expr], Any],
    derivative: int,
) -> Expr:
    """A derivative of A* g, on the stretch between breaks that holds the number `at`."""
    length = pieces[-1][1]
    mirrored = [
        (length - stop, length - start, g.xreplace({x: length - x}))
        for start, stop, g in reversed(pieces)
    ]
    total: _Sum = _rightward(pieces, alpha, horizon, at, size)
    for special, factor in _rightward(mirrored, alpha, horizon, size(length) - at, size).items():
        total[_Special(special.v.subs(x, length - x), is_log=special.is_log)] += factor.xreplace(
            {x: length - x}
        )
    for _ in range(derivative):
        total = _differentiate(total, alpha)
    return sp.Add(
        *(
            _collected(factor / 2) * special.formula(alpha)
            for special, factor in total.items()
            if factor != 0
        )
    )


def _collected(factor: Expr) -> Expr:
    """A rational function of x, with its numerator in powers of x."""
    coefficients, denominator = in_lowest_terms(factor, x)
    constant, rest = sp.factor(denominator).as_independent(x, as_Add=False)
    return sp.Add(*(c / constant * x**n for n, c in coefficients.items())) / rest
