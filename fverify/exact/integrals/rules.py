"""Quadrature rules on the unit interval, in levels of rising accuracy. Balls and doubles share them."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
import sympy as sp
from flint import arb, ctx

from fverify.domain.maps import Share
from fverify.exact.precise.rules import gauss_jacobi
from fverify.exact.tanh_sinh import Node, reach_for, tanh_sinh_node
from fverify.expression.balls import ball, precision, real_power, to_float
from fverify.expression.doubles import Array
from fverify.expression.symbols import Expr

_GROWTH = 1.4
"""Each level has this many times the points of the last, which gains enough to show the last one's error."""

_DOUBLE_BITS = 56
_NEAREST = 1e-50
"""In doubles, nearer points are moved here, so that a sixth power of the distance still has a value."""


class Level(NamedTuple):
    """A `step` in the sequence of Gauss rules, or of tanh-sinh rules if the integrand is `rough`."""

    step: int
    rough: bool = False

    @property
    def points(self) -> int:
        """An even number of points, or of points per unit of the tanh-sinh variable over two."""
        return 2 * round(2 * _GROWTH**self.step)

    @property
    def next(self) -> "Level":
        return Level(self.step + 1, self.rough)


class Axis(Protocol):
    """A variable of integration, with its weight."""

    def __hash__(self) -> int: ...

    @property
    def share(self) -> Share: ...

    def nodes(self, level: Level, goal: int) -> list[Node]:
        """At the working precision, for an integral that is wanted to `goal` bits."""


@dataclass(frozen=True)
class Weighted:
    """The weight ``near^p far^q``, for the `powers` p and q. The integrand is analytic in this `root` of far."""

    share: Share
    powers: tuple[Expr, Expr] = (sp.S.Zero, sp.S.Zero)
    root: int = 1

    def nodes(self, level: Level, goal: int) -> list[Node]:
        count = level.points
        if self.share.kind == "turn":
            return [
                Node(arb(k) / count, arb(count - k) / count, arb(1) / count) for k in range(count)
            ]
        if level.rough:
            return self._tanh_sinh(count, goal * (1 + level.step / 2))

        p, q = self.powers
        nodes = []
        for t, w in gauss_jacobi(count, p, self.root * (q + 1) - 1, ctx.prec):
            ratio = sum(((1 - t) ** k for k in range(self.root)), arb(0))
            nodes.append(
                Node(t * ratio, (1 - t) ** self.root, w * self.root * real_power(ratio, ball(p)))
            )
        return nodes

    def _tanh_sinh(self, count: int, depth: float) -> list[Node]:
        """It goes on until the weight has 2^−depth of its mass left.

        The depth grows with the level, so an integrand that is more singular than its weight shows.
        """
        step = 2 / count
        first, last = (
            math.ceil(reach_for(depth / min(to_float(power + 1), 1)) / step)
            for power in self.powers
        )
        p, q = map(ball, self.powers)
        nodes = []
        for k in range(-first, last + 1):
            near, far, slope = tanh_sinh_node(arb(2 * k) / count)
            nodes.append(
                Node(near, far, 2 * slope * real_power(near, p) * real_power(far, q) / count)
            )
        return nodes


@lru_cache(maxsize=256)
def _in_balls(axis: Axis, level: Level, goal: int, _: int) -> list[Node]:
    return axis.nodes(level, goal)


def in_balls(axis: Axis, level: Level, goal: int) -> list[Node]:
    return _in_balls(axis, level, goal, ctx.prec)


@lru_cache(maxsize=1024)
def in_doubles(axis: Axis, level: Level) -> Array:
    """Three rows: near, far and weight. The points of no account at each end are joined into one."""
    with precision(2 * _DOUBLE_BITS + 16):
        rule = np.array(
            [[float(part) for part in node] for node in axis.nodes(level, _DOUBLE_BITS)]
        ).T
    if not level.rough:
        return rule

    for end in (0, 1):
        share = np.cumsum(rule[2]) / rule[2].sum()
        joined = int(
            ((share < 2.0**-_DOUBLE_BITS) & (rule[end] < 0.5) | (rule[end] < _NEAREST)).sum()
        )
        rule[2, joined] += rule[2, :joined].sum()
        rule = rule[:, joined:][:, ::-1]
    return np.ascontiguousarray(rule)
