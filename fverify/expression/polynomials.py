"""Piecewise polynomials on an interval that starts at 0."""

import itertools
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import ArrayLike

from fverify.expression.doubles import Array
from fverify.lazy import lazy

_CHUNK = 16_384


@cache
def to_powers(family: str, count: int) -> Array:
    convert = legendre.leg2poly if family == "Legendre" else chebyshev.cheb2poly
    return np.array(
        [np.pad(convert(row[: i + 1]), (0, count - i - 1)) for i, row in enumerate(np.eye(count))]
    )


@dataclass(frozen=True, eq=False)
class Polynomials:
    """On panel i the function is ``Σⱼ powers[i, j] tʲ``, where t runs from −1 to 1."""

    edges: Array
    powers: Array
    _serial: int = field(default_factory=partial(next, itertools.count()), init=False)

    def __hash__(self) -> int:
        """Formulas sort their tables by this, so it must be the same on each run."""
        return self._serial

    @lazy
    def _columns(self) -> tuple[Array, Array, Array]:
        return self.edges[:-1], 2 / np.diff(self.edges), np.ascontiguousarray(self.powers.T[::-1])

    @lazy
    def _guide(self) -> Array:
        """The panel of each of many equal cells, or −1 where a cell holds an edge."""
        cells = np.linspace(0, self.edges[-1], _CHUNK + 1)
        low, high = (self.panel_of(cells + shift * self.edges[-1]) for shift in (-1e-15, 1e-15))
        return np.append(np.where(low[:-1] == high[1:], low[:-1], -1), -1)

    def panel_of(self, x: Array) -> Array:
        return np.searchsorted(self.edges[1:-1], x, "right")

    def __call__(self, x: ArrayLike) -> Array:
        """Values at points of the interval."""
        points = np.asarray(x, dtype=float)
        flat = points.ravel()
        result = np.empty(points.size)
        starts, scales, columns = self._columns
        for first in range(0, len(flat), _CHUNK):  # in pieces that stay in the cache
            part = flat[first : first + _CHUNK]
            panel = self._guide.take(
                (part * (_CHUNK / self.edges[-1])).astype(np.intp), mode="clip"
            )
            unsure = np.flatnonzero(panel < 0)
            panel[unsure] = self.panel_of(part[unsure])
            t = (part - starts.take(panel)) * scales.take(panel) - 1
            value = columns[0].take(panel)
            for column in columns[1:]:
                value *= t
                value += column.take(panel, mode="wrap")
            result[first : first + _CHUNK] = value
        return result.reshape(points.shape)[()]
