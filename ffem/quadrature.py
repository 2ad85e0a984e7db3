"""Rules on the unit interval, and the Legendre polynomials that they integrate."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre as npl
from numpy.typing import NDArray

Array = NDArray[Any]
Function = Callable[[Array], Any]


@cache
def gauss(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre points and weights on (0, 1)."""
    points, weights = npl.leggauss(count)
    return (points + 1) / 2, weights / 2


@cache
def tanh_sinh(density: int) -> tuple[Array, Array]:
    """A rule on (0, 1) for bounded integrands with algebraic singularities at the ends."""
    steps = np.arange(-int(3.1 * density), int(3.1 * density) + 1) / density
    inner = np.pi / 2 * np.sinh(steps)
    return 1 / (1 + np.exp(-2 * inner)), np.pi / 4 / density * np.cosh(steps) / np.cosh(inner) ** 2


def legendre(t: Array, count: int) -> Array:
    """The first `count` Legendre polynomials of (0, 1) at `t`, along a new last axis."""
    return npl.legvander(2 * np.asarray(t) - 1, count - 1)


@cache
def projector(points: int, count: int) -> Array:
    """The matrix that takes values at Gauss points to Legendre coefficients."""
    t, w = gauss(points)
    return w[:, None] * legendre(t, count) * (2 * np.arange(count) + 1)


def terms_needed(clearance: Array) -> Array:
    """Legendre terms that resolve a function singular `clearance` interval lengths away."""
    return 35 / np.arccosh(1 + 2 * np.maximum(clearance, 1e-3))


def groups(keys: Array) -> Iterator[tuple[int, Array]]:
    """Each distinct small whole number in `keys`, with the indices that hold it."""
    for key in np.flatnonzero(np.bincount(keys)):
        yield int(key), np.flatnonzero(keys == key)


def ranges(start: Array, stop: Array) -> tuple[Array, Array]:
    """All pairs (i, j) with start[i] <= j < stop[i], ordered by i."""
    counts = np.maximum(stop - start, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (start - np.cumsum(counts) + counts)[owner]


def sample(function: Function | float, x: Array) -> Array:
    """Values of a function or a constant, in the shape of `x`."""
    return np.broadcast_to(
        np.asarray(function(x) if callable(function) else function, float), x.shape
    )
