"""The equations of a lattice at some of its points, as a function of what a code is free to choose."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fverify.exact.integrals.neighbours import exact_shares
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps
from fverify.lattice.grid import Grid
from fverify.lattice.levels import STENCIL, Differences
from fverify.lattice.model import Model
from fverify.lazy import lazy

_BATCH = 50_000
"""So many bonds at a time stay in the cache."""


class Unknowns(NamedTuple):
    """What the equations leave open.

    Attributes
    ----------
    factors
        Those of the outer sums, of the inner sums, and of the terms without bonds.
    shares
        Those of each class of cut cells.
    scheme
        The numbers γ of `levels.py`, for each order of derivative in turn.
    """

    factors: Array
    shares: Array
    scheme: Array

    @property
    def flat(self) -> Array:
        return np.concatenate(self)

    def like(self, flat: Array) -> "Unknowns":
        return Unknowns(*np.split(flat, np.cumsum([len(self.factors), len(self.shares)])))

    @property
    def by_class(self) -> Array:
        """The share of each class, from the whole cells on."""
        return np.append(1.0, self.shares)


@dataclass(frozen=True, eq=False)
class Equations:
    """At the `rows` of a grid. Rates are the run's own columns, unless they come from `differences` of its levels."""

    model: Model
    grid: Grid
    rows: Array
    differences: Differences | None

    @property
    def _orders(self) -> list[int]:
        return sorted({order for _, order in self.model.rates}) if self.differences else []

    @property
    def usual(self) -> Unknowns:
        """The model as it stands, with exact volumes."""
        neighbours = self.grid.neighbours
        shares = exact_shares(neighbours.cut, neighbours.horizon)
        return Unknowns(np.ones(3), shares, np.zeros(sum(STENCIL - 1 - n for n in self._orders)))

    @property
    def is_central(self) -> Array:
        """Which rows have rates that rounding disturbs least."""
        if not self.differences:
            return np.ones(len(self.rows), dtype=bool)
        return self.differences.places(self.grid, self.rows) == STENCIL // 2

    @property
    def _fields(self) -> list[Array]:
        return [column.values for column in self.grid.values.values()]

    def _sums(self, forces: Sequence[Steps], rows: Array, carried: Sequence[Array]) -> Array:
        """By force, class and row. `carried` holds what the forces take from both ends of a bond."""
        grid = self.grid
        cells = grid.neighbours.cells
        bond = [cells.lengths[:, None], *cells.centres[..., None]]
        at = grid.at(rows)
        sums = np.empty((len(forces), len(grid.neighbours.firsts), len(rows)))
        size = _BATCH // len(grid.offsets) + 1
        for first in range(0, len(rows), size):
            batch = slice(first, first + size)
            far = rows[batch] + grid.offsets[:, None]
            here = [*(own[batch] for own in at), *(own[rows[batch]] for own in carried)]
            arguments = [*bond, *here, *(own[far] for own in carried)]
            for total, force in zip(sums, forces, strict=True):
                values = np.where(grid.is_present[far], force(*arguments), 0.0)
                total[:, batch] = np.add.reduceat(values, grid.neighbours.firsts)
        return sums * cells.volume

    @lazy
    def _reached(self) -> Array:
        is_reached = np.zeros(len(self.grid.is_present), dtype=bool)
        for offset in (0, *self.grid.offsets):
            is_reached[self.rows + offset] = True
        return np.flatnonzero(is_reached)

    @lazy
    def _inner_sums(self) -> Array:
        return self._sums(self.model.inner_forces, self._reached, self._fields)

    @lazy
    def _plain_sums(self) -> Array:
        return self._sums(self.model.outer_forces, self.rows, self._fields)

    def _outer_sums(self, inner_weights: Array) -> Array:
        if not self.model.inner:
            return self._plain_sums
        inner = np.zeros((len(self.model.inner), len(self.grid.is_present)))
        inner[:, self._reached] = inner_weights @ self._inner_sums
        return self._sums(self.model.outer_forces, self.rows, [*self._fields, *inner])

    @lazy
    def _derivatives(self) -> dict[str, Array]:
        names = {name for name, _ in self.model.rates}
        assert self.differences
        return {name: self.differences.scaled(self.grid, name, self.rows) for name in names}

    def _rates(self, scheme: Array) -> list[Array]:
        if not self.differences:
            return [self.grid.rates[key].values[self.rows] for key in self.model.rates]
        parts = np.split(scheme, np.cumsum([STENCIL - 1 - n for n in self._orders]))
        higher = dict(zip(self._orders, parts, strict=False))
        step = self.differences.step
        return [
            np.append(1.0, higher[n]) @ self._derivatives[name][n:] / step**n
            for name, n in self.model.rates
        ]

    @lazy
    def _here(self) -> list[Array]:
        return [*self.grid.at(self.rows), *(own[self.rows] for own in self._fields)]

    def left_sides(self, unknowns: Unknowns) -> Array:
        """With one row a field."""
        outer, inner, local = unknowns.factors
        inner = inner if self.model.has_inner_constant else 1.0
        sums = outer * unknowns.by_class @ self._outer_sums(inner * unknowns.by_class)
        arguments = [*self._here, *self._rates(unknowns.scheme), *sums, local]
        return np.array([side(*arguments) for side in self.model.equations])
