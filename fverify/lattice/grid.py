"""A run's values on a regular lattice, with the field's formula in the collar around it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fverify.exact.integrals.neighbours import Neighbours
from fverify.exact.manufactured import Manufactured
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.lazy import lazy
from fverify.results.run import Run
from fverify.results.table import Column

_EVEN = 0.01
"""Points within this share of a spacing of a lattice lie on it, as coordinates may have few digits."""

_ON_BOUNDARY = 1e-5
"""A point of the lattice within this share of the domain lies on its boundary, and a file may leave it out."""

_MOST_TERMS = 2e8
"""Sums of more terms take too long. A horizon then holds many spacings, or the files are huge."""

_ROUND_OFF = 1e-14
"""Of a value, as a share of the largest."""


class NoLattice(Exception):
    """Why a run cannot be put into a lattice's equations, as the end of a sentence."""


class Axis(NamedTuple):
    """Evenly spaced values of one coordinate."""

    first: float
    spacing: float
    size: int

    @property
    def values(self) -> Array:
        return self.first + self.spacing * np.arange(self.size)

    def widened(self, before: int, after: int) -> "Axis":
        return Axis(self.first - before * self.spacing, self.spacing, before + self.size + after)


def even_axis(line: Array) -> Axis | None:
    """The axis that has these rising values, if they are evenly spaced."""
    if len(line) < 2:
        return None
    spacing, first = np.polyfit(np.arange(len(line)), line, 1)
    axis = Axis(float(first), float(spacing), len(line))
    return axis if np.abs(axis.values - line).max() <= _EVEN * spacing else None


@dataclass(frozen=True, eq=False)
class Grid:
    """A box of lattice points at each of some `times`. All its arrays are flat, with time varying slowest.

    Attributes
    ----------
    rows
        Where each of the run's points lies.
    values, rates
        Each field, and those of its derivatives in time that the run holds, by field and order.
    is_present
        Which points a bond may reach.
    """

    neighbours: Neighbours
    axes: tuple[Axis, ...]
    times: Array
    rows: Array
    values: Mapping[str, Column]
    rates: Mapping[tuple[str, int], Column]
    is_present: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.times), *(axis.size for axis in self.axes)

    @property
    def level_size(self) -> int:
        return math.prod(self.shape[1:])

    @lazy
    def offsets(self) -> Array:
        """From a point to each of its neighbours."""
        strides = np.cumprod([1, *self.shape[:1:-1]])[::-1]
        return strides @ self.neighbours.steps

    def at(self, rows: Array) -> list[Array]:
        """The coordinates of space, and the time."""
        level, *places = np.unravel_index(rows, self.shape)
        return [*(a.values[k] for a, k in zip(self.axes, places, strict=True)), self.times[level]]

    def rerounded(self) -> "Grid":
        """With each value moved up or down by the most that its rounding can be."""
        chance = np.random.default_rng(0)

        def moved(column: Column) -> Column:
            signs = chance.choice([-1.0, 1.0], len(column.values))
            return replace(column, values=column.values + signs * column.uncertainty)

        return replace(
            self,
            values={name: moved(column) for name, column in self.values.items()},
            rates={key: moved(column) for key, column in self.rates.items()},
        )


def _with_start(times: Array, exact: Manufactured) -> Array:
    """Even levels that begin one step after the start are given the start too."""
    axis = even_axis(times)
    time = exact.domain.time
    if axis and time and abs(axis.first - axis.spacing - time.ends[0]) <= _EVEN * axis.spacing:
        return np.append(time.ends[0], times)
    return times


def _spread_out(column: Column, rows: Array, rest: Array) -> Column:
    """The column in its `rows` of an array that otherwise holds the `rest`."""
    values = rest.copy()
    values[rows] = column.values
    uncertainty = np.zeros(len(values))
    uncertainty[rows] = column.uncertainty + _ROUND_OFF * np.abs(column.values).max()
    return Column(values, uncertainty, column.digits)


def _empty_grid(exact: Manufactured, run: Run, depth: int) -> Grid:
    """It is wider than the run by so many horizons."""
    points = run.points
    bonds = exact.problem.bonds
    assert bonds
    axes = [axis for axis in map(even_axis, points.lines) if axis]
    if len(axes) < exact.problem.axes:
        raise NoLattice("the points are no regular lattice")
    spacings = np.array([axis.spacing for axis in axes])
    horizon = to_float(bonds.horizon)
    if len(points) * np.prod(2 * horizon / spacings + 1) > _MOST_TERMS:
        raise NoLattice("the lattice has too many bonds to sum")
    neighbours = Neighbours(spacings, horizon)
    if not neighbours.has_whole_cells:
        raise NoLattice("no neighbour's cell lies wholly within the horizon")

    margins = depth * np.abs(neighbours.steps).max(axis=1)
    wide = tuple(axis.widened(n, n) for axis, n in zip(axes, margins, strict=True))
    times = _with_start(points.times, exact)
    shape = len(times), *(axis.size for axis in wide)
    level = points.levels[-1].rank if exact.domain.time else np.zeros(len(points), dtype=int)
    ranks = [levels.rank + n for levels, n in zip(points.levels, margins, strict=False)]
    rows = np.ravel_multi_index((level + len(times) - len(points.times), *ranks), shape)
    return Grid(neighbours, wide, times, rows, {}, {}, np.ones(math.prod(shape), dtype=bool))


def grid_of(exact: Manufactured, run: Run, depth: int) -> Grid:
    """For bonds that nest to this `depth`."""
    domain = exact.domain
    grid = _empty_grid(exact, run, depth)
    is_missing = grid.is_present.copy()
    is_missing[grid.rows] = False
    missing = np.flatnonzero(is_missing)
    at = grid.at(missing)[: len(domain.spans)]
    is_inside = domain.without_time.clearance(at[: domain.dimension]) > _ON_BOUNDARY
    if (is_inside & (missing >= grid.rows.min() // grid.level_size * grid.level_size)).any():
        raise NoLattice("some points of the lattice are missing")

    values = {}
    rates = {}
    for name, nodal in run.fields.items():
        around = np.zeros(len(is_missing))
        around[missing] = exact.field(name)(*at)
        values[name] = _spread_out(nodal.column, grid.rows, np.nan_to_num(around))
        for order, column in nodal.rates.items():
            rates[name, order] = _spread_out(column, grid.rows, np.zeros(len(around)))
    is_present = ~is_missing if exact.problem.exterior == "none" else grid.is_present
    return replace(grid, values=values, rates=rates, is_present=is_present)
