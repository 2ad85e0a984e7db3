"""The lattice whose equations a run satisfies, if there is one."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fverify.exact.integrals.neighbours import Neighbours
from fverify.exact.manufactured import Manufactured
from fverify.exact.quantities import Quantity
from fverify.expression.doubles import Array
from fverify.lattice.equations import Equations, Unknowns
from fverify.lattice.grid import Grid, NoLattice, grid_of
from fverify.lattice.least_squares import (
    Estimate,
    best_satisfied,
    estimated,
    rms,
    solved,
)
from fverify.lattice.levels import STENCIL, Differences, differences_for
from fverify.lattice.model import Model
from fverify.lazy import lazy
from fverify.results.run import Run

_HELD = 1.5
"""A value within this many times its rounding of the field is held, and has no equation."""

_EQUATIONS_PER_UNKNOWN = 2
"""With fewer, too little is left over to test the fit."""

_FITTED_BONDS = 150_000
_FITTED_POINTS = (300, 5000)
"""The fit uses a sample of points with about so many bonds, within these counts. All are then tested."""

_ROUNDINGS = 4
"""At a point, the residual may be this many times what one rounding did there and on average."""

_TESTED_AT_ONCE = 100_000
_FEW_POINTS = 20


class Residuals(NamedTuple):
    """At each point that has an equation, what rounding cannot explain, as a share of the load's size."""

    at: list[Array]
    excess: Array


@dataclass(frozen=True, eq=False)
class _System:
    """Some equations with their `loads`. `is_free` marks, by field and point, those that apply."""

    equations: Equations
    loads: Array
    is_free: Array

    def __getitem__(self, kept: Array | slice) -> "_System":
        equations = replace(self.equations, rows=self.equations.rows[kept])
        return _System(equations, self.loads[:, kept], self.is_free[:, kept])

    def on(self, grid: Grid) -> "_System":
        return replace(self, equations=replace(self.equations, grid=grid))

    def by_point(self, unknowns: Unknowns) -> Array:
        return np.where(self.is_free, self.equations.left_sides(unknowns) - self.loads, 0.0)

    def residual(self, unknowns: Unknowns) -> Array:
        return self.by_point(unknowns)[self.is_free]


@dataclass(frozen=True, eq=False)
class LatticeFit:
    """The least-squares fit of one run."""

    exact: Manufactured
    _system: _System

    @property
    def model(self) -> Model:
        return self._system.equations.model

    @property
    def neighbours(self) -> Neighbours:
        return self._grid.neighbours

    @property
    def _grid(self) -> Grid:
        return self._system.equations.grid

    @lazy
    def _rerounded(self) -> Grid:
        return self._grid.rerounded()

    @lazy
    def _sample(self) -> _System:
        count = int(np.clip(_FITTED_BONDS // len(self._grid.offsets), *_FITTED_POINTS))
        central = np.flatnonzero(self._system.equations.is_central)
        chosen = np.random.default_rng(0).permutation(central)[:count]
        return self._system[np.sort(chosen)]

    @lazy
    def _rerounded_sample(self) -> _System:
        return self._sample.on(self._rerounded)

    @lazy
    def _noise(self) -> float:
        usual = self._system.equations.usual
        return rms(self._rerounded_sample.residual(usual) - self._sample.residual(usual))

    @lazy
    def _unknowns(self) -> Unknowns:
        return solved(self._sample.residual, self._system.equations.usual, self._noise)

    @lazy
    def estimate(self) -> Estimate:
        return estimated(self._sample.residual, self._rerounded_sample.residual, self._unknowns)

    @lazy
    def _load_size(self) -> float:
        return rms(self._system.loads[self._system.is_free])

    def _residuals(self, unknowns: Unknowns) -> Residuals:
        rows = self._system.equations.rows
        excess = np.empty(len(rows))
        for first in range(0, len(rows), _TESTED_AT_ONCE):
            batch = slice(first, first + _TESTED_AT_ONCE)
            part = self._system[batch]
            left = part.by_point(unknowns)
            noise = np.abs(part.on(self._rerounded).by_point(unknowns) - left)
            allowed = _ROUNDINGS * (noise + rms(noise[part.is_free]))
            excess[batch] = np.maximum(np.abs(left) - allowed, 0).max(axis=0)
        at = self._grid.at(rows)[: len(self.exact.domain.spans)]
        return Residuals(at, np.nan_to_num(excess / self._load_size, nan=np.inf))

    @property
    def misfit(self) -> float:
        """The sample's residual, as a share of the load."""
        return rms(self._sample.residual(self._unknowns)) / self._load_size

    @property
    def rounding(self) -> float:
        """What the results' digits may add to that."""
        return self._noise / self._load_size

    @lazy
    def residuals(self) -> Residuals:
        return self._residuals(self._unknowns)

    @lazy
    def local_residuals(self) -> Residuals:
        """Those of the lattice that fits most points best, so that a fault at the others stands out."""
        sample = self._sample
        residual = sample.residual
        space = self.exact.domain.without_time
        clearance = space.clearance(self._grid.at(sample.equations.rows)[: space.dimension])
        depths = np.broadcast_to(clearance, sample.is_free.shape)[sample.is_free]
        usual = self._system.equations.usual
        kept = best_satisfied(residual, usual, self._noise, depths)
        return self._residuals(solved(lambda own: residual(own)[kept], usual, self._noise))

    def left_sides(self, unknowns: Unknowns, model: Model) -> Array:
        """Those of any model with these bonds, at a few points."""
        count = len(self._system.equations.rows)
        few = self._system[:: count // _FEW_POINTS + 1]
        return replace(few.equations, model=model).left_sides(unknowns).ravel()

    @lazy
    def start_error(self) -> float:
        """The error of the initial values and velocities, as a share of their size over all times.

        It is 0 for a steady model, and infinite unless the run holds every level from the start.
        A velocity may be off by as much as a start of second order leaves.
        """
        grid = self._grid
        time = self.exact.domain.time
        differences = self._system.equations.differences
        if not self.model.rates:
            return 0.0
        if not (differences and time and grid.times[0] == time.ends[0]):
            return np.inf
        step = differences.step
        start = np.unique(grid.rows % grid.level_size)
        at = grid.at(start)
        errors = []
        for name, order in self.model.rates:
            found = differences.scaled(grid, name, start)
            noise = np.abs(differences.scaled(self._rerounded, name, start) - found).max(axis=1)
            for k in range(order):
                missed = found[k] - step**k * self.exact.field_at(name, at, "t" * k)
                allowed = _ROUNDINGS * noise[k] + k * np.abs(found[k + 2]).max()
                size = max(rms(differences.scaled(grid, f, grid.rows)[k]) for f in grid.values)
                errors.append(max(np.abs(missed).max() - allowed, 0) / size)
        return float(max(errors))


def _systems(exact: Manufactured, model: Model, grid: Grid) -> list[_System]:
    """One for each way in which the run gives the rates."""
    ways: list[Differences | None] = [*differences_for(grid)] if model.rates else []
    if set(model.rates) <= set(grid.rates):
        ways.append(None)
    if not ways:
        wanted = ", ".join(f"{name}_{'t' * order}" for name, order in model.rates)
        raise NoLattice(f"the run holds neither {wanted} nor {STENCIL + 1} evenly spaced levels")
    at = grid.at(grid.rows)[: len(exact.domain.spans)]
    is_free = np.array(
        [
            np.abs(column[grid.rows].values - exact.field_at(name, at))
            > _HELD * column.uncertainty[grid.rows]
            for name, column in grid.values.items()
        ]
    )
    kept = is_free.any(axis=0)
    equations = [Equations(model, grid, grid.rows[kept], way) for way in ways]
    fewest = min(is_free[:, kept][:, own.is_central].sum() for own in equations)
    if fewest < _EQUATIONS_PER_UNKNOWN * len(equations[0].usual.flat):
        raise NoLattice("too few points differ from the field")
    free_at = [along[kept] for along in at]
    loads = np.array([exact.on_arrays(Quantity("load", name))(*free_at) for name in grid.values])
    if not (np.isfinite(loads).all() and loads[is_free[:, kept]].any()):
        raise NoLattice("the load is zero, or is singular at some point")
    return [_System(own, loads, is_free[:, kept]) for own in equations]


def lattice_fits(exact: Manufactured, model: Model, run: Run) -> list[LatticeFit]:
    """The fit to the levels, and that to the run's own rates, as far as it has them. It may raise `NoLattice`."""
    grid = grid_of(exact, run, 2 if model.inner else 1)
    fits = [LatticeFit(exact, system) for system in _systems(exact, model, grid)]
    finite = [fit for fit in fits if np.isfinite(fit.rounding)]
    if not finite:
        raise NoLattice("a bond's force or a rate is not finite")
    return finite
