"""Quadrature rules on the unit interval, in ladders of rising accuracy. Balls and doubles share them."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
import sympy as sp
from flint import arb, ctx

from fverify.domain.maps import Share
from fverify.exact.precise.rules import gauss_jacobi
from fverify.expression.balls import Ball, ball, precision, real_power, to_float
from fverify.expression.doubles import Array
from fverify.expression.symbols import Expr

Node = tuple[Ball, Ball, Ball]
"""A point's distances from 0 and from 1, and its weight."""

_GROWTH = 1.4
"""Each rung has this many times the points of the last, which gains enough to show the last one's error."""

_DOUBLE_BITS = 56
_NEAREST = 1e-50
"""In doubles, nearer points are moved here, so that a sixth power of the distance still has a value."""


class Rung(NamedTuple):
    """A `step` up the ladder of Gauss rules, or of tanh-sinh rules if the integrand is `rough`."""

    step: int
    rough: bool = False

    @property
    def points(self) -> int:
        """An even number of points, or of points per unit of the tanh-sinh variable over two."""
        return 2 * round(2 * _GROWTH**self.step)

    @property
    def next(self) -> "Rung":
        return Rung(self.step + 1, self.rough)


class Axis(Protocol):
    """A variable of integration, with its weight."""

    def __hash__(self) -> int: ...

    @property
    def share(self) -> Share: ...

    def nodes(self, rung: Rung, goal: int) -> list[Node]:
        """At the working precision, for an integral that is wanted to `goal` bits."""


@dataclass(frozen=True)
class Weighted:
    """The weight ``near^p far^q``, for the `powers` p and q. The integrand is analytic in this `root` of far."""

    share: Share
    powers: tuple[Expr, Expr] = (sp.S.Zero, sp.S.Zero)
    root: int = 1

    def nodes(self, rung: Rung, goal: int) -> list[Node]:
        count = rung.points
        if self.share.kind == "turn":
            return [(arb(k) / count, arb(count - k) / count, arb(1) / count) for k in range(count)]
        if rung.rough:
            return self._tanh_sinh(count, goal * (1 + rung.step / 2))

        p, q = self.powers
        nodes = []
        for t, w in gauss_jacobi(count, p, self.root * (q + 1) - 1, ctx.prec):
            ratio = sum(((1 - t) ** k for k in range(self.root)), arb(0))
            nodes.append(
                (t * ratio, (1 - t) ** self.root, w * self.root * real_power(ratio, ball(p)))
            )
        return nodes

    def _tanh_sinh(self, count: int, depth: float) -> list[Node]:
        """It goes on until the weight has 2^−depth of its mass left.

        The depth grows up the ladder, so an integrand that is more singular than its weight shows.
        """
        step = 2 / count
        first, last = (
            math.ceil(math.asinh(depth * math.log(2) / math.pi / min(to_float(p + 1), 1)) / step)
            for p in self.powers
        )
        p, q = (ball(power + 1) for power in self.powers)
        nodes = []
        for k in range(-first, last + 1):
            sinh, cosh = (arb(2 * k) / count).sinh_cosh()
            odds = (arb.pi() * sinh).exp()
            far = 1 / (1 + odds)
            near = odds * far
            weight = 2 * arb.pi() * cosh * real_power(near, p) * real_power(far, q) / count
            nodes.append((near, far, weight))
        return nodes


@lru_cache(maxsize=256)
def _in_balls(axis: Axis, rung: Rung, goal: int, _: int) -> list[Node]:
    return axis.nodes(rung, goal)


def in_balls(axis: Axis, rung: Rung, goal: int) -> list[Node]:
    return _in_balls(axis, rung, goal, ctx.prec)


@lru_cache(maxsize=1024)
def in_doubles(axis: Axis, rung: Rung) -> Array:
    """Three rows: near, far and weight. The points of no account at each end are joined into one."""
    with precision(2 * _DOUBLE_BITS + 16):
        rule = np.array(
            [[float(part) for part in node] for node in axis.nodes(rung, _DOUBLE_BITS)]
        ).T
    if not rung.rough:
        return rule

    for end in (0, 1):
        share = np.cumsum(rule[2]) / rule[2].sum()
        joined = int(
            ((share < 2.0**-_DOUBLE_BITS) & (rule[end] < 0.5) | (rule[end] < _NEAREST)).sum()
        )
        rule[2, joined] += rule[2, :joined].sum()
        rule = rule[:, joined:][:, ::-1]
    return np.ascontiguousarray(rule)
