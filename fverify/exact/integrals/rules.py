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
from fverify.expression.balls import Ball, ball, precision, real_power, to_float, whole_power
from fverify.expression.doubles import Array
from fverify.expression.symbols import Expr
from fverify.lazy import lazy

_GROWTH = 1.4
"""Each level has this many times the points of the last, which gains enough to show the last one's error."""

_DOUBLE_BITS = 56
_CUT_BITS = 46
"""In doubles, a tanh-sinh rule stops where 2^−46 of its weight is left, or at the cube of that distance.

Each level goes two bits further, so that what is left out shows when two levels are compared.
"""


class Level(NamedTuple):
    """A `step` in the sequence of Gauss rules, or of tanh-sinh rules if the integrand is `rough`."""

    step: int
    rough: bool = False

    @property
    def points(self) -> int:
        """An even number of points, or of points per unit of the tanh-sinh variable over two."""
        return 2 * round(2 * _GROWTH**self.step)

    @classmethod
    def with_points(cls, count: float) -> "Level":
        """The first Gauss rule that has so many."""
        level = cls(0)
        while level.points < count:
            level = level.next
        return level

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

        rule = gauss_jacobi(count, *self.jacobi_powers, ctx.prec)
        return [self.from_root(t, 1 - t, w) for t, w in rule]

    @lazy
    def jacobi_powers(self) -> tuple[Expr, Expr]:
        """Of the weight in t, where far is (1 − t) to the power `root`."""
        p, q = self.powers
        return p, self.root * (q + 1) - 1

    def from_root(self, t: Ball, rest: Ball, weight: Ball) -> Node:
        """From a node in t, whose `rest` is 1 − t."""
        if self.root == 1:
            return Node(t, rest, weight)
        ratio = arb(1)
        for _ in range(self.root - 1):
            ratio = 1 + rest * ratio
        factor = self.root * power_of(ratio, self.powers[0])
        return Node(t * ratio, whole_power(rest, self.root), weight * factor)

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


def power_of(base: Ball, exponent: Expr) -> Ball:
    if exponent.is_Integer:
        return whole_power(base, int(exponent))
    return real_power(base, ball(exponent))


@dataclass(frozen=True)
class Panel:
    """The part of a `whole` axis that starts at `low`, in the variable t in which that is analytic."""

    whole: Weighted
    low: Expr = sp.S.Zero
    width: Expr = sp.S.One

    @lazy
    def _gaps(self) -> tuple[Expr, Expr]:
        """From the axis's two ends."""
        return self.low, 1 - self.low - self.width

    @property
    def distances(self) -> list[Expr]:
        """The least and greatest near, those of far, and the width."""
        fars = [(self._gaps[1] + own) ** self.whole.root for own in (0, self.width)]
        return [1 - fars[1], 1 - fars[0], *fars, self.width]

    @lazy
    def open_ends(self) -> list[int]:
        """Those of its ends, 0 and 1, at which an integrand may be singular."""
        return [end for end in (0, 1) if self._gaps[end] == 0 and self.whole.share.kind == "open"]

    @lazy
    def own(self) -> Weighted:
        """Its own unit interval, with the powers of the ends that it has."""
        whole = self.whole
        p, q = (whole.jacobi_powers[e] if e in self.open_ends else sp.S.Zero for e in (0, 1))
        is_smooth = self.width < 1 and not self.open_ends
        return Weighted(whole.share._replace(kind="smooth") if is_smooth else whole.share, (p, q))

    @property
    def share(self) -> Share:
        return self.own.share

    @property
    def halves(self) -> list["Panel"]:
        half = self.width / 2
        return [Panel(self.whole, self.low, half), Panel(self.whole, self.low + half, half)]

    def placed(self, near: Ball, far: Ball, weight: Ball) -> Node:
        """A node of its `own` interval, as a node in the whole axis's t."""
        if self.width == 1:
            return Node(near, far, weight)
        width = ball(self.width)
        near, far = (
            ball(gap) + width * own for gap, own in zip(self._gaps, (near, far), strict=True)
        )
        for end, distance in enumerate((near, far)):
            weight *= power_of(
                width if end in self.open_ends else distance, self.whole.jacobi_powers[end]
            )
        return Node(near, far, weight * width)

    def nodes(self, level: Level, goal: int) -> list[Node]:
        return [
            self.whole.from_root(*self.placed(*node)) for node in in_balls(self.own, level, goal)
        ]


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

    cut = 2.0 ** -(_CUT_BITS + 2 * level.step)
    for end in (0, 1):
        share = np.cumsum(rule[2]) / rule[2].sum()
        joined = int(((share < cut) & (rule[end] < 0.5) | (rule[end] < cut**3)).sum())
        rule[2, joined] += rule[2, :joined].sum()
        rule = rule[:, joined:][:, ::-1]
    return np.ascontiguousarray(rule)
