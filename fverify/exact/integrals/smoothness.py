"""Whether a formula is analytic inside a domain."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import sympy as sp

from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.intervals import Box
from fverify.expression.pieces import SWITCHES, critical, split
from fverify.expression.stable import stable
from fverify.expression.steps import Steps
from fverify.expression.symbols import Call, Expr, as_typed, r
from fverify.theory.operators import Operator

_OPAQUE = (Call, Operator)
_SAMPLES = 3000
_NEAR = 1e-7
"""The clearance of the samples that are nearest to the boundary."""


@lru_cache(maxsize=16)
def samples(domain: Domain, collar: Expr) -> list[Array]:
    """Points of the domain, and of the `collar` round it."""
    points = [
        np.concatenate(own)
        for own in zip(domain.scattered(_SAMPLES), domain.near_boundary(_NEAR), strict=True)
    ]
    if collar == 0:
        return points
    steps = np.random.default_rng(0).normal(size=(domain.dimension, len(points[0])))
    steps *= to_float(collar) / np.linalg.norm(steps, axis=0)
    beside = [
        *(own + step for own, step in zip(points, steps, strict=False)),
        *points[domain.dimension :],
    ]
    return [np.concatenate(own) for own in zip(points, beside, strict=True)]


def _sign(expr: Expr, symbols: Sequence[Expr], points: Sequence[Array]) -> int | None:
    """`None` if it changes."""
    values = Steps(expr, tuple(symbols))(*points)
    if (values > 0).any() and (values < 0).any():
        return None
    return -1 if (values < 0).any() else 1


def _branch(node: Expr, signs: dict[Expr, int]) -> Expr:
    if isinstance(node, sp.Piecewise):
        for value, condition in node.args:
            truths = {c: c.func(signs[c.lhs - c.rhs], 0) for c in condition.atoms(sp.Rel)}
            if condition.xreplace(truths) == sp.true:
                return value
        raise InputError("no branch of a Piecewise holds: end it with (value, True)")
    if isinstance(node, sp.Max | sp.Min):
        better = 1 if isinstance(node, sp.Max) else -1
        best = node.args[0]
        for other in node.args[1:]:
            best = best if signs[best - other] == better else other
        return best
    return signs[node.args[0]] * (node.args[0] if isinstance(node, sp.Abs) else sp.S.One)


def without_switches(expr: Expr, symbols: Sequence[Expr], points: Sequence[Array]) -> Expr:
    """Each Abs, Max or Piecewise of the symbols that never switches at the points, as its branch."""
    if not expr.has(*SWITCHES):
        return expr
    node = expr.func(*(without_switches(arg, symbols, points) for arg in expr.args))
    if not isinstance(node, SWITCHES):
        return node
    tests = critical(node)
    if any(test.free_symbols - set(symbols) or test.has(*_OPAQUE) for test in tests):
        return node
    signs = {test: sign for test in tests if (sign := _sign(test, symbols, points)) is not None}
    return _branch(node, signs) if len(signs) == len(set(tests)) else node


def _refuse(node: Expr) -> InputError:
    return InputError(
        f"{as_typed(node)[:60]} has a kink, a jump or a pole where it is used. Fields and "
        "operands must be smooth, but for powers at the boundary and for kinks at fixed values of "
        "one coordinate of a box: choose such ones"
    )


def require_smooth(expr: Expr, symbols: Sequence[Expr], points: Sequence[Array]) -> None:
    """Refuse kinks and poles, and values that are not real, at the points."""
    if switches := expr.atoms(*SWITCHES):
        raise _refuse(min(switches, key=str))
    box = Box({s: (own.min(), own.max()) for s, own in zip(symbols, points, strict=True)})
    values = Steps(stable(expr, box).mantissa, tuple(symbols))(*points)
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        where = ", ".join(
            f"{s} = {own[bad[0]]:.4g}" for s, own in zip(symbols, points, strict=True)
        )
        raise InputError(
            f"{as_typed(expr)[:60]} has no real value at {where}: keep roots and logarithms to "
            "positive arguments, in a collar or a history too"
        )
    for node in expr.atoms(sp.Pow, sp.tan, sp.cot):
        if node.free_symbols and any(
            _sign(test, symbols, points) is None for test in critical(node)
        ):
            raise _refuse(node)


def one_branch(force: Expr, horizon: Expr) -> Expr:
    """A force that is integrated as it is must not switch within the horizon."""
    lengths = np.linspace(_NEAR, 1 - _NEAR, _SAMPLES) * to_float(horizon)
    force = without_switches(force, [r], [lengths])
    if force.has(*SWITCHES):
        raise InputError(
            "the bond force has a kink or a jump. That is supported only in the profile, for a "
            "linear force with a collar: use a smooth force"
        )
    return force


@lru_cache(maxsize=256)
def require_one_piece(expr: Expr, symbol: Expr, low: Expr, high: Expr) -> None:
    """Refuse a function of one symbol with a kink or a pole that samples do not show, as in 1/x²."""
    if len(split(expr, symbol, low, high)) > 1:
        raise _refuse(expr)


def require_smooth_along(expr: Expr, symbol: Expr, domain: Domain) -> None:
    """The same along one coordinate, on a line near the domain's middle."""
    middle = {
        s.symbol: s.low + s.length * sp.Rational(50 + k, 103) for k, s in enumerate(domain.spans)
    }
    del middle[symbol]
    require_one_piece(expr.xreplace(middle), symbol, *domain.through_middle(symbol))
