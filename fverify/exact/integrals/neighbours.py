"""The cells of a lattice that a horizon reaches, and the share of each that the usual rules count."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from fverify.expression.doubles import Array
from fverify.lazy import lazy

ON_RIM = 1e-6
"""A neighbour within this share of a spacing of the horizon lies on it, as codes arrange."""

SUB_CELLS = (2, 3, 4, 5, 6, 8, 10)
"""The usual counts along a cell, where a code finds its part of the ball by counting."""

_CHORDS = 1024
"""So many chords give a cell's part of the ball to about three digits."""


class Cells(NamedTuple):
    """Their `centres`, with one column a cell, and the `spacings` along each axis."""

    centres: Array
    spacings: Array

    @property
    def lengths(self) -> Array:
        return np.linalg.norm(self.centres, axis=0)

    @property
    def volume(self) -> float:
        return float(self.spacings.prod())

    @property
    def spacing(self) -> float:
        return self.volume ** (1 / len(self.spacings))

    def depths(self, horizon: float) -> Array:
        """By how many spacings each centre lies inside the horizon."""
        return (horizon - self.lengths) / self.spacing


def _full(cells: Cells, horizon: float) -> Array:
    return 1.0 * (cells.depths(horizon) >= -ON_RIM)


def _without_rim(cells: Cells, horizon: float) -> Array:
    return 1.0 * (cells.depths(horizon) > ON_RIM)


def _extended(cells: Cells, horizon: float) -> Array:
    return np.clip(0.5 + cells.depths(horizon), 0, 1)


def _partial(cells: Cells, horizon: float) -> Array:
    return _extended(cells, horizon) * _full(cells, horizon)


def exact_shares(cells: Cells, horizon: float) -> Array:
    """The part of each cell that lies in the ball, from chords along the axis on which it is furthest out."""
    order = np.argsort(-np.abs(cells.centres), axis=0)
    along, *across = np.take_along_axis(np.abs(cells.centres), order, axis=0)
    length, *widths = cells.spacings[order]
    count = round(_CHORDS ** (1 / max(len(across), 1)))
    places = np.meshgrid(*[(np.arange(count) + 0.5) / count - 0.5] * len(across))
    squares = np.zeros((1, len(along)))
    for centre, width, place in zip(across, widths, places, strict=True):
        squares = squares + (centre + width * place.reshape(-1, 1)) ** 2
    rim = np.sqrt(np.maximum(horizon**2 - squares, 0))
    return np.clip(0.5 + (rim - along) / length, 0, 1).mean(axis=0)


def _truncated_exact(cells: Cells, horizon: float) -> Array:
    return exact_shares(cells, horizon) * _full(cells, horizon)


def counted_shares(count: int, cells: Cells, horizon: float) -> Array:
    """The share of each cell's sub-cells, so many along an axis, whose centres lie in the ball."""
    places = (np.arange(count) + 0.5) / count - 0.5
    shares = np.zeros(len(cells.lengths))
    for move in product(places, repeat=len(cells.spacings)):
        centres = cells.centres + np.multiply(move, cells.spacings)[:, None]
        shares += np.linalg.norm(centres, axis=0) < horizon
    return shares / count ** len(cells.spacings)


Rule = Callable[[Cells, float], Array]
"""From the cells and the horizon to the share of each cell that counts."""

VOLUMES: Mapping[str, Rule] = {
    "full": _full,
    "partial": _partial,
    "extended partial": _extended,
    "exact": exact_shares,
    "truncated exact": _truncated_exact,
    "strictly inner": _without_rim,
}


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The cells around a point that have a part within the `horizon`.

    They are sorted into classes. Class 0 holds all that lie wholly inside. Each other class holds
    those cut cells that a symmetry of the lattice turns into each other.
    """

    spacings: Array
    horizon: float

    @lazy
    def _sorted(self) -> tuple[Array, Array]:
        reach = (self.horizon / self.spacings + 1).astype(int)
        lines = [np.arange(-n, n + 1) for n in reach]
        steps = np.reshape(np.meshgrid(*lines, indexing="ij"), (len(lines), -1))
        sizes = np.abs(steps)
        nearest = np.linalg.norm(np.maximum(sizes - 0.5, 0).T * self.spacings, axis=1)
        furthest = np.linalg.norm((sizes + 0.5).T * self.spacings, axis=1)
        margin = ON_RIM * self.spacings.min()
        is_reached = (nearest < self.horizon - margin) & steps.any(axis=0)
        keys = self._shapes(sizes) * (furthest > self.horizon + margin)
        classes = np.unique(np.append(0, keys[is_reached]), return_inverse=True)[1][1:]
        order = np.argsort(classes, kind="stable")
        return steps[:, is_reached][:, order], classes[order]

    def _shapes(self, sizes: Array) -> Array:
        """One number for all cells that are alike by symmetry."""
        is_square = np.ptp(self.spacings) <= ON_RIM * self.spacings.max()
        sizes = np.sort(sizes, axis=0) if is_square else sizes
        return np.ravel_multi_index(tuple(sizes), (sizes.max() + 1,) * len(sizes))

    @property
    def steps(self) -> Array:
        """The whole spacings to each, with one row an axis."""
        return self._sorted[0]

    @property
    def classes(self) -> Array:
        return self._sorted[1]

    @lazy
    def cells(self) -> Cells:
        return Cells(self.steps * self.spacings[:, None], self.spacings)

    @lazy
    def firsts(self) -> Array:
        """Where each class starts."""
        return np.searchsorted(self.classes, np.arange(self.classes.max(initial=0) + 1))

    @lazy
    def cut(self) -> Cells:
        """One cell of each class of cut cells."""
        return Cells(np.abs(self.cells.centres[:, self.firsts[1:]]), self.spacings)

    @property
    def spacings_in_horizon(self) -> float:
        return self.horizon / self.cells.spacing

    @property
    def has_whole_cells(self) -> bool:
        return bool((self.classes == 0).any())
