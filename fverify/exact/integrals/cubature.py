"""Adaptive quadrature on the unit interval, square or cube, for many points at once.

Exports to Python copy these functions, so they use only NumPy. The other languages follow them.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fverify.expression.doubles import Array

ACCURACY = 1e-10
"""The share of the size of its terms by which a value may be wrong."""

TOLERANCE = 1e-12
"""Two rules must agree on each box to this share of the whole. The finer is then far better."""

NOISE_FACTOR = 8
"""Two rules may differ by this many times the estimate of their round-off."""


class Cubature(NamedTuple):
    """An `integrand` and its `round_off`, of some arguments and then each axis's distances from 0 and 1.

    `hiding` takes a box's ends in place of those. It gives the number, from 1, of an axis along which
    a feature could hide there, or else 0. Each axis has three `rules`: a sketch for the round-off, a
    rule, and a finer one. Their rows are the distances and the weights. Round-off is judged against
    the integral's `usual` size, if that is more than its own.
    """

    integrand: Callable[..., Array]
    round_off: Callable[..., Array]
    hiding: Callable[..., Array]
    rules: Sequence[Sequence[Array]]
    most_boxes: int
    usual: float


def product_rule(
    function: Callable[..., Array], rules: Sequence[Array], arguments: Array, boxes: Array
) -> Array:
    """The integral of a function and of its size, for each column of arguments.

    The `boxes` are indexed by axis, lower end or width, and column. One may serve all columns.
    """
    axes = len(rules)
    counts = [rule.shape[1] for rule in rules]
    batch = 30_000 // int(np.prod(counts)) + 1  # keeps the work in the cache
    totals = np.empty((2, arguments.shape[1]))
    for first in range(0, arguments.shape[1], batch):
        rows = slice(first, first + batch)
        given = list(arguments[:, rows].reshape(len(arguments), -1, *[1] * axes))
        own = boxes[..., rows] if boxes.shape[-1] > 1 else boxes
        for axis, (low, width) in enumerate(own.reshape(axes, 2, -1, *[1] * axes)):
            near, far, _ = rules[axis].reshape(3, *[-1 if k == axis else 1 for k in range(axes)])
            given += [low + width * near, (1 - low - width) + width * far]
        values = np.broadcast_to(function(*given), (len(given[0]), *counts))
        sizes = np.abs(values)
        for rule in rules[::-1]:
            values = values @ rule[2]
            sizes = sizes @ np.abs(rule[2])
        totals[:, rows] = values, sizes
    return totals * boxes[:, 1].prod(axis=0)


def on_boxes(plan: Cubature, arguments: Array, boxes: Array) -> tuple[Array, Array, Array, Array]:
    """Each integral, its size and its round-off, and the change that a finer rule makes along each axis."""
    sketches, rules, finer = ([own[k] for own in plan.rules] for k in range(3))
    value, size = product_rule(plan.integrand, rules, arguments, boxes)
    noise = product_rule(plan.round_off, sketches, arguments, boxes)[1]
    changes = np.empty((len(rules), len(value)))
    for axis in range(len(rules)):
        refined = [*rules[:axis], finer[axis], *rules[axis + 1 :]]
        changes[axis] = product_rule(plan.integrand, refined, arguments, boxes)[0] - value
    return value + changes.sum(axis=0), size, noise, np.abs(changes)


def halved(boxes: Array, axes: Array) -> Array:
    """The lower halves along each box's own axis, and then the upper ones."""
    columns = np.arange(len(axes))
    lower = boxes.copy()
    lower[axes, 1, columns] /= 2
    upper = lower.copy()
    upper[axes, 0, columns] += lower[axes, 1, columns]
    return np.concatenate([lower, upper], axis=-1)


def adaptive(plan: Cubature, arguments: Array) -> Array:
    """Halve each box that may hide a feature, or whose rules disagree.

    The rows are the integral, which is NaN where that fails, and its round-off.
    """
    count = arguments.shape[1]
    total, total_size, total_noise, used = np.zeros((4, count))
    owners = np.arange(count)
    boxes = np.tile([[0.0], [1.0]], (len(plan.rules), 1, count))
    while len(owners):
        ends = np.cumsum(boxes, axis=1).reshape(-1, len(owners))
        axes = np.zeros(len(owners), dtype=int)
        axes[:] = plan.hiding(*arguments[:, owners], *ends) - 1
        seen = axes < 0
        at = owners[seen]
        own = boxes[..., seen] if used.any() else boxes[..., :1]
        value, size, noise, changes = on_boxes(plan, arguments[:, at], own)
        whole = total_size + np.bincount(at, size, count)
        allowed = TOLERANCE * whole[at] + NOISE_FACTOR * noise
        agrees = ~(changes.sum(axis=0) > allowed) | ~np.isfinite(value)
        for sums, part in ((total, value), (total_size, size), (total_noise, noise)):
            sums += np.bincount(at[agrees], part[agrees], count)

        axes[seen] = changes.argmax(axis=0)
        left = ~seen
        left[seen] = ~agrees
        used += 2 * np.bincount(owners[left], minlength=count)
        total[used >= plan.most_boxes] = np.nan
        left &= np.isfinite(total[owners])
        boxes = halved(boxes[..., left], axes[left])
        owners = np.tile(owners[left], 2)
    is_known = total_noise <= ACCURACY * np.maximum(total_size, plan.usual)
    return np.array([np.where(is_known & np.isfinite(total), total, np.nan), total_noise])


def where_wanted(plan: Cubature, test: Array, *arguments: Array) -> Array:
    """The integral and its round-off where the test is positive, and 0 elsewhere."""
    test, *arrays = np.broadcast_arrays(test, *arguments)
    wanted = np.array([own[test > 0] for own in arrays], dtype=float)
    batch = min(2**20 // plan.most_boxes, 2**14)  # bounds the memory for boxes
    values = np.empty((2, wanted.shape[1]))
    with np.errstate(all="ignore"):
        for first in range(0, wanted.shape[1], batch):
            values[:, first : first + batch] = adaptive(plan, wanted[:, first : first + batch])
    result = np.zeros((2, *test.shape))
    result[:, test > 0] = values
    return result
