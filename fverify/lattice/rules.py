"""Which volume rule, with which horizon, gives the shares that were fitted."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fverify.exact.integrals.neighbours import SUB_CELLS, VOLUMES, Cells, Neighbours, counted_shares
from fverify.expression.doubles import Array
from fverify.lattice.fit import LatticeFit
from fverify.lazy import lazy

_SAME_SHARE = 0.03
"""Counting sub-cells, or a horizon of 3.015 spacings for 3, moves a share by up to this."""

_EXACT_SHARE = 0.002
"""Our own exact shares are good to this."""

_SHIFTS = np.linspace(-1, 1, 201)
"""In spacings. A horizon that is further off reaches other cells, and does not fit at all."""

_RIM = 2
"""Those shifts change no cell that lies so many spacings inside."""

_NEARLY_BEST = 4
"""A horizon is plausible if its rule is at most this many times as far off as the nearest."""


class Interval(NamedTuple):
    low: float
    high: float

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


def overlap(intervals: list[Interval]) -> Interval | None:
    common = Interval(max(own.low for own in intervals), min(own.high for own in intervals))
    return common if common.low <= common.high else None


@dataclass(frozen=True, eq=False)
class Shares:
    """Those of a `fit`, on all cells near the rim."""

    fit: LatticeFit

    @lazy
    def _near_rim(self) -> tuple[Cells, Array, Array]:
        """The cells, their shares, and the uncertainty of those."""
        own = self.fit.neighbours
        estimate = self.fit.estimate
        wider = Neighbours(own.spacings, own.horizon + own.cells.spacing)
        kept = (wider.steps >= 0).all(axis=0) & (wider.cells.depths(own.horizon) < _RIM)
        known = dict(zip(map(tuple, own.steps.T), own.classes, strict=True))
        classes = [known.get(tuple(step), -1) for step in wider.steps.T[kept]]
        shares = np.array([1, *estimate.unknowns.shares, 0])[classes]
        uncertainties = np.array([0, *estimate.uncertainties.shares, 0])[classes]
        return Cells(wider.cells.centres[:, kept], own.spacings), shares, uncertainties

    def gaps(self, rule: str, shift: float = 0.0) -> Array:
        """From a rule's shares, if its horizon is longer by a `shift` in spacings."""
        cells, shares, _ = self._near_rim
        horizon = self.fit.neighbours.horizon + shift * cells.spacing
        return np.abs(VOLUMES[rule](cells, horizon) - shares)

    def _misfit(self, rule: str, shift: float = 0.0) -> float:
        return float((self.gaps(rule, shift) - self._near_rim[2]).max(initial=0))

    @lazy
    def rules(self) -> list[str]:
        """Those that the shares agree with, at the case's horizon."""
        return [rule for rule in VOLUMES if self._misfit(rule) <= _SAME_SHARE]

    @property
    def follow_a_rule(self) -> bool:
        """Whether one gives them exactly, as far as they are known, and some are known well."""
        is_known = (self.fit.estimate.uncertainties.shares <= _SAME_SHARE).any()
        return bool(is_known) and any(self._misfit(rule) <= _EXACT_SHARE for rule in self.rules)

    def are_counted_by(self, sub_cells: int) -> bool:
        """Whether counting so many sub-cells along an axis gives them, at the case's horizon."""
        cells, shares, uncertainties = self._near_rim
        counted = counted_shares(sub_cells, cells, self.fit.neighbours.horizon)
        return bool((np.abs(counted - shares) <= uncertainties + _EXACT_SHARE).all())

    @lazy
    def shifts(self) -> Interval:
        """Those of the horizon at which some rule is about as near as any can be."""
        misfits = np.array([min(self._misfit(rule, by) for rule in VOLUMES) for by in _SHIFTS])
        plausible = _SHIFTS[misfits <= _NEARLY_BEST * misfits.min() + _SAME_SHARE]
        half_step = (_SHIFTS[1] - _SHIFTS[0]) / 2
        return Interval(plausible[0] - half_step, plausible[-1] + half_step)

    @property
    def horizons(self) -> Interval:
        own = self.fit.neighbours
        return Interval(*(own.horizon + shift * own.cells.spacing for shift in self.shifts))


def volume_rule(shares: list[Shares]) -> str | None:
    """The nearest of the rules that agree with every grid."""
    common = [rule for rule in VOLUMES if all(rule in own.rules for own in shares)]
    if len(common) == len(VOLUMES):
        return None
    return min(common, key=lambda rule: sum(s.gaps(rule).mean() for s in shares), default=None)


def other_horizon(shares: list[Shares]) -> float | None:
    """The one that the shares of all grids follow, unless one rule gives them all at the case's."""
    if any(all(rule in own.rules for own in shares) for rule in VOLUMES):
        return None
    if any(all(own.are_counted_by(count) for own in shares) for count in SUB_CELLS):
        return None
    common = overlap([own.horizons for own in shares])
    if common is None or common.low <= shares[0].fit.neighbours.horizon <= common.high:
        return None
    return common.middle
