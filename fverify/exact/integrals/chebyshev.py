"""A smooth function on a box, as a product Chebyshev series."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from fverify.expression.doubles import Array
from fverify.expression.steps import in_batches

Box = tuple[tuple[float, float], ...]

_COUNTS = (12, 18, 27, 40, 64, 100, 160, 256)
_MOST_TERMS = 150_000
_TAIL = 3
"""So many last terms must be negligible. One or two may vanish by symmetry."""

_SLICES = (0.31, 0.83)
"""The shares of the other sides at which each side is tried alone."""

_BATCH = 2_000_000
_MOST_POINTS = 8192
"""The partial sums, and the points, that are held at a time."""


@dataclass(frozen=True, eq=False)
class Chebyshev:
    """A function of a test and a point. It is 0 where the test is not positive.

    `error` estimates how far it is from the function that it was fitted to.
    """

    box: Box
    terms: Array
    error: float = 0.0

    def __call__(self, test: Any, *points: Any) -> Array:
        size = min(_BATCH * len(self.terms) // self.terms.size, _MOST_POINTS)
        return np.where(test > 0, in_batches(self._at, points, size), 0.0)

    def _at(self, *points: Array) -> Array:
        bases = [
            chebyshev.chebvander(np.clip((2 * own - low - high) / (high - low), -1, 1), count - 1)
            for own, (low, high), count in zip(points, self.box, self.terms.shape, strict=True)
        ]
        values = bases[0] @ self.terms.reshape(len(self.terms), -1)
        for basis in bases[1:]:
            values = np.matmul(basis[:, None, :], values.reshape(*basis.shape, -1))[:, 0]
        return values[:, 0]


def combined(parts: Sequence[tuple[float, Chebyshev]]) -> Chebyshev:
    """A sum of multiples of series on one box."""
    terms = np.zeros(np.max([series.terms.shape for _, series in parts], axis=0))
    for factor, series in parts:
        terms[tuple(map(slice, series.terms.shape))] += factor * series.terms
    error = sum(abs(factor) * series.error for factor, series in parts)
    return Chebyshev(parts[0][1].box, terms, error)


def _angles(count: int) -> Array:
    return np.pi * (np.arange(count) + 0.5) / count


def _nodes(ends: tuple[float, float], count: int) -> Array:
    return ends[0] + (ends[1] - ends[0]) * np.cos(_angles(count) / 2) ** 2


def _transform(count: int) -> Array:
    """From the values at the nodes to the terms."""
    transform = np.cos(np.outer(np.arange(count), _angles(count))) * 2 / count
    transform[0] /= 2
    return transform


def _series(function: Callable[..., Array], lines: Sequence[Array], axes: Sequence[int]) -> Array:
    terms = function(*np.meshgrid(*lines, indexing="ij"))
    for axis in axes:
        transform = _transform(len(lines[axis]))
        with np.errstate(all="ignore"):
            terms = np.moveaxis(np.tensordot(transform, terms, (1, axis)), 0, axis)
    return terms


def _needed(terms: Array, axis: int, tolerance: float) -> int:
    """How many terms along an axis matter."""
    sizes = np.abs(np.moveaxis(terms, axis, 0)).reshape(terms.shape[axis], -1).max(axis=1)
    return int(np.flatnonzero(~(sizes <= tolerance * sizes.max())).max(initial=0)) + 1


def _count_along(
    function: Callable[..., Array], box: Box, axis: int, tolerance: float
) -> int | None:
    lines = [low + (high - low) * np.array(_SLICES) for low, high in box]
    for count in _COUNTS:
        lines[axis] = _nodes(box[axis], count)
        terms = _series(function, lines, [axis])
        needed = _needed(terms, axis, tolerance)
        if needed <= count - _TAIL:
            return needed + _TAIL
        if (
            not np.isfinite(terms).all()
            or _needed(terms, axis, tolerance ** (count / _COUNTS[-1] / 2)) == count
        ):
            break
    return None


def fitted(
    function: Callable[..., Array], box: Box, tolerance: float, least: int
) -> Chebyshev | None:
    """`None` if the series does not fall to the `tolerance` soon enough. It has at least so many points a side."""
    counts = []
    for axis in range(len(box)):
        count = _count_along(function, box, axis, tolerance)
        if count is None:
            return None
        counts.append(max(count, least))

    axes = range(len(box))
    while math.prod(counts) <= _MOST_TERMS and max(counts) <= _COUNTS[-1] + _TAIL:
        terms = _series(function, list(map(_nodes, box, counts)), axes)
        if not np.isfinite(terms).all():
            return None
        needed = [_needed(terms, axis, tolerance) for axis in axes]
        if all(n <= count - _TAIL + 1 for n, count in zip(needed, counts, strict=True)):
            kept = terms[tuple(slice(n + 1) for n in needed)].copy()
            left_out = np.abs(terms).sum() - np.abs(kept).sum()
            return Chebyshev(box, kept, float(left_out + tolerance * np.abs(kept).max()))
        counts = [
            max(count, n + n // 4 + _TAIL) if n > count - _TAIL + 1 else count
            for n, count in zip(needed, counts, strict=True)
        ]
    return None


def cardinal_functions(ends: tuple[float, float], count: int) -> list[tuple[float, Chebyshev]]:
    """Chebyshev points, each with the polynomial that is 1 there and 0 at the others."""
    return [
        (float(node), Chebyshev((ends,), terms))
        for node, terms in zip(_nodes(ends, count), _transform(count).T.copy(), strict=True)
    ]
