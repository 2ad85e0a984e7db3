"""The points at which a solver gives its values. They need be no mesh."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from fverify.domain.base import Domain
from fverify.lazy import lazy
from fverify.results.table import Array, Column

ON_BOUNDARY = 1e-9
"""A point within this share of a span of its end lies on the boundary."""

_SAME_PLACE = 1e-11
_SAME_PLACE_AT_AN_END = 1e-13
"""Coordinates that differ by this share of their span are one. Graded meshes are finer at an end."""
_EVEN = 0.01
"""Spacings within this share of each other are one, as coordinates may have few digits."""


class Levels(NamedTuple):
    """A coordinate's distinct `values` in rising order, and the `rank` of each point's among them."""

    values: Array
    rank: Array


def levels_of(coordinate: Array, ends: tuple[float, float]) -> Levels:
    values, rank = np.unique(coordinate, return_inverse=True)
    from_an_end = np.abs(values[1:, None] - ends).min(axis=1)
    same = _SAME_PLACE_AT_AN_END * (ends[1] - ends[0]) + 2 * _SAME_PLACE * from_an_end
    is_new = np.append(True, np.diff(values) > same)
    return Levels(values[is_new], (np.cumsum(is_new) - 1)[rank])


def _cell_widths(levels: Array) -> Array:
    middles = (levels[1:] + levels[:-1]) / 2
    return (
        np.diff(np.concatenate([levels[:1], middles, levels[-1:]]))
        if levels[1:].size
        else np.ones(1)
    )


@dataclass(frozen=True, eq=False)
class Points:
    """Distinct points of a domain, with one of the `columns` for each coordinate. The first varies slowest."""

    domain: Domain
    columns: Sequence[Column]

    @property
    def at(self) -> list[Array]:
        return [column.values for column in self.columns]

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def __getitem__(self, rows: Array) -> "Points":
        return Points(self.domain, [column[rows] for column in self.columns])

    @lazy
    def levels(self) -> list[Levels]:
        return [
            levels_of(at, span.ends) for span, at in zip(self.domain.spans, self.at, strict=True)
        ]

    @property
    def lines(self) -> list[Array]:
        """The distinct values of each coordinate of space."""
        return [levels.values for levels in self.levels[: self.domain.dimension]]

    @property
    def times(self) -> Array:
        return self.levels[-1].values if self.domain.time else np.zeros(1)

    @property
    def is_last(self) -> Array:
        """Which of them are at the last time."""
        return self.at[-1] >= self.times[-1] if self.domain.time else np.ones(len(self), dtype=bool)

    @property
    def is_grid(self) -> bool:
        """Whether those at one time are the product of their `lines`."""
        return math.prod(map(len, self.lines)) == int(self.is_last.sum())

    @property
    def is_whole_mesh(self) -> bool:
        """Whether they are a grid that reaches both ends of each axis."""
        lines = zip(self.domain.space, self.lines, strict=True)
        return self.is_grid and all(tuple(line[[0, -1]]) == span.ends for span, line in lines)

    @lazy
    def on_boundary(self) -> Array:
        """Which of them lie on the boundary of space."""
        space = self.domain.without_time
        if not space.space:
            return np.zeros(len(self), dtype=bool)
        return np.abs(space.clearance(self.at[: space.dimension])) <= ON_BOUNDARY

    @lazy
    def weights(self) -> Array:
        """The trapezoid rule's along each coordinate in which the points lie in rows. They add up to 1."""
        in_rows = self.levels if self.is_grid else self.levels[self.domain.dimension :]
        widths = [_cell_widths(values)[rank] for values, rank in in_rows]
        weights = reduce(np.multiply, widths, np.ones(len(self)))
        return weights / weights.sum()

    @lazy
    def resolution(self) -> float:
        """The spacings that fit along a side of space, in the mean."""
        space = self.domain.space
        if not space:
            return 1.0
        if self.is_grid:
            lines = zip(space, self.lines, strict=True)
            counts = [(len(line) - 1) * np.ptp(span.ends) / np.ptp(line) for span, line in lines]
            return float(math.prod(counts) ** (1 / len(space)))
        return float((self.is_last.sum() * (1 - self.on_boundary.mean() / 2)) ** (1 / len(space)))

    @property
    def spacing(self) -> float:
        """Of a square lattice. It is 0 for any other points."""
        steps = np.concatenate([np.empty(0), *map(np.diff, self.lines)])
        is_square = self.is_grid and steps.size and np.ptp(steps) <= _EVEN * steps.mean()
        return float(steps.mean()) if is_square else 0.0
