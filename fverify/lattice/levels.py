"""Derivatives in time from even levels, for any scheme of stepping.

The results of a consistent scheme solve its modified equation. There the p-th derivative is joined
by the higher ones, each times a power of the step τ and a number γ that is the scheme's own:

    ∂ᵖu + Σ γₖ τᵏ ∂ᵖ⁺ᵏu
"""

import math
from typing import NamedTuple

import numpy as np

from fverify.expression.doubles import Array
from fverify.lattice.grid import Grid, even_axis

STENCIL = 7
"""So many levels give six derivatives. What is then left of a usual scheme is far below its own error."""

_ENOUGH_LEVELS = (32, 12)
"""Differences over many short steps magnify rounding, so strides that leave about so many are tried too."""


class Differences(NamedTuple):
    """Over levels that are a `stride` of levels, and a `step` in time, apart."""

    stride: int
    step: float

    def places(self, grid: Grid, rows: Array) -> Array:
        """Where each row lies in its stencil. That is the middle, except near the first and last level."""
        level = rows // grid.level_size
        before = level // self.stride
        after = (len(grid.times) - 1 - level) // self.stride
        return np.clip(STENCIL // 2, STENCIL - 1 - after, before)

    def scaled(self, grid: Grid, name: str, rows: Array) -> Array:
        """``τᵏ ∂ᵏu`` with one row for each k from 0, by the polynomial through the stencil."""
        powers = np.arange(STENCIL)
        factorials = np.array([math.factorial(k) for k in powers])
        weights = np.linalg.inv((powers - powers[:, None])[..., None] ** powers / factorials)
        place = self.places(grid, rows)
        moves = (powers[:, None] - place) * self.stride * grid.level_size
        stencils = grid.values[name].values[rows + moves]
        found = np.empty(stencils.shape)
        for k in powers:
            found[:, place == k] = weights[k] @ stencils[:, place == k]
        return found


def differences_for(grid: Grid) -> list[Differences]:
    """There are none unless the levels are even, and more than one stencil."""
    axis = even_axis(grid.times)
    if axis is None or axis.size <= STENCIL:
        return []
    strides = sorted({1, *(max(axis.size // levels, 1) for levels in _ENOUGH_LEVELS)})
    return [Differences(stride, stride * axis.spacing) for stride in strides]
