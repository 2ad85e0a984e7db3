"""An integral in double precision, by fixed rules that suit points at some distance from the boundary."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from fverify.exact.integrals.integral import Integral
from fverify.exact.integrals.levels import Arithmetic, Levels, Settled, settle
from fverify.exact.integrals.rules import in_doubles
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps, in_batches
from fverify.lazy import lazy

_GOAL_BITS = {1: 46, 2: 41, 3: 41}
"""By the number of axes. More axes make each bit dearer, and leave more round-off."""

_BATCH = 30_000
"""So many values of an integrand at a time keep its steps in the cache."""


def _at_nodes(integrand: Steps, rules: list[Array], arguments: list[Array]) -> Array:
    """With one axis for the points of flat arrays, and one for each rule."""
    count = len(rules)
    given = [own.reshape(-1, *[1] * count) for own in arguments]
    for axis, rule in enumerate(rules):
        shape = [-1 if k == axis else 1 for k in range(count)]
        given += [rule[0].reshape(shape), rule[1].reshape(shape)]
    return integrand(*given)


def _weighted(values: Array, weights: list[Array]) -> Array:
    with np.errstate(all="ignore"):
        for own in weights[::-1]:
            values = values @ own
    return values


@dataclass(frozen=True, eq=False)
class Sum:
    """A function of a test and the integral's symbols. It is 0 where the test is not positive.

    Its rules are tuned when they are first needed, at `probes` of this `clearance` and more. If it is
    `finer`, they are one level up.
    """

    integral: Integral
    integrand: Steps
    probes: list[Array]
    clearance: float
    finer: bool = False

    def _rules(self, levels: Levels) -> list[Array]:
        return [in_doubles(*pair) for pair in zip(self.integral.axes, levels, strict=True)]

    def _totals(self, levels: Levels) -> Array:
        rules = self._rules(levels)
        totals = []
        for point in zip(*self.probes, strict=True):
            values = _at_nodes(self.integrand, rules, [np.array([own]) for own in point])
            sizes = _weighted(np.abs(values), [np.abs(rule[2]) for rule in rules])
            totals.append([_weighted(values, [rule[2] for rule in rules])[0], sizes[0]])
        return np.transpose(totals)

    @lazy
    def settled(self) -> Settled:
        axes = self.integral.axes
        arithmetic = Arithmetic(cache(self._totals), _agreement, _GOAL_BITS[len(axes)])
        return settle(arithmetic, axes, self.integral.least_points)

    @lazy
    def rules(self) -> list[Array]:
        return self._rules(self.settled.finer if self.finer else self.settled.levels)

    def __call__(self, test: Any, *arguments: Any) -> Array:
        test, *arrays = np.broadcast_arrays(test, *arguments)
        result = np.zeros(test.shape)
        active = test > 0
        if active.any():
            weights = [rule[2] for rule in self.rules]

            def of_batch(*own: Array) -> Array:
                return _weighted(_at_nodes(self.integrand, self.rules, list(own)), weights)

            size = _BATCH // math.prod(map(len, weights)) + 1
            result[active] = in_batches(of_batch, [own[active] for own in arrays], size)
        return result


def _agreement(one: Array, two: Array) -> float:
    """At the worst probe that has a value, against its own terms or a typical probe's."""
    usable = np.isfinite(two).all(axis=0) & np.isfinite(one).all(axis=0)
    if not usable.any():
        return 0.0
    sizes = np.maximum(two[1, usable], np.median(two[1, usable]))
    gap = np.abs(one[0, usable] - two[0, usable]) / (sizes + 1e-300)
    return -math.log2(gap.max() + 1e-300)
