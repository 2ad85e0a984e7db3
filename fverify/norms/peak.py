"""The largest error of a field at any point, and how much of it the field's own roughness explains."""

from typing import NamedTuple

import numpy as np

from fverify.domain.base import Domain
from fverify.exact.manufactured import Manufactured
from fverify.exact.quantities import Quantity
from fverify.expression.doubles import Array
from fverify.results.points import Points

_NEAR = 3
"""A point's neighbourhood reaches so many spacings to each side."""


class Peak(NamedTuple):
    """Its `size` over the field's `scale`, the point `at` which it is, and the `spacings` there.

    `share` is that of the whole squared error in the rows and levels of points that pass near it.
    """

    size: float
    scale: float
    at: tuple[float, ...]
    spacings: tuple[float, ...]
    share: float

    def where(self, domain: Domain) -> str:
        return ", ".join(
            f"{name} = {at:.4g}" for name, at in zip(domain.names, self.at, strict=True)
        )


def _spacing(points: Points, axis: int, row: int) -> float:
    """The longer one to either side, or of scattered points the mean one."""
    domain = points.domain
    length = float(np.ptp(domain.spans[axis].ends))
    if axis < domain.dimension and not points.is_grid:
        return length / points.resolution
    values, rank = points.levels[axis]
    if len(values) <= 2 * _NEAR + 1:  # a few snapshots say nothing of the solver's own steps
        return 0.0
    return float(np.diff(values[max(rank[row] - 1, 0) : rank[row] + 2]).max(initial=0))


def peak_of(points: Points, errors: Array, scale: float) -> Peak:
    row = int(np.argmax(np.abs(errors)))
    spacings = tuple(_spacing(points, axis, row) for axis in range(len(points.at)))
    at = tuple(float(along[row]) for along in points.at)
    axes = zip(points.at, at, spacings, strict=True)
    is_near = np.any([np.abs(own - to) < _NEAR * step for own, to, step in axes], axis=0)
    squares = points.weights * errors**2
    share = float((squares * is_near).sum() / (squares.sum() or 1.0))
    return Peak(abs(float(errors[row])) / scale, scale, at, spacings, share)


def _lines_through(exact: Manufactured, peak: Peak) -> list[tuple[Array, ...]]:
    """Even points along each coordinate, which are moved off an end to stay within its span."""
    lines = []
    for axis, (span, spacing) in enumerate(zip(exact.domain.spans, peak.spacings, strict=True)):
        low, high = span.ends
        reach = min(_NEAR * spacing, (high - low) / 2)
        middle = np.clip(peak.at[axis], low + reach, high - reach)
        along = np.clip(middle + reach * np.linspace(-1, 1, 2 * _NEAR + 1), low, high)
        lines.append(np.broadcast_arrays(*peak.at[:axis], along, *peak.at[axis + 1 :]))
    return lines


def roughness(exact: Manufactured, name: str, peak: Peak) -> float:
    """The largest second difference of the field near the peak, over the field's size.

    No scheme resolves a rough start or a layer in its first few cells, and this is what it may miss there.
    """
    differences = [np.diff(exact.field_at(name, line), 2) for line in _lines_through(exact, peak)]
    return float(np.nan_to_num(np.abs(differences).max(), nan=np.inf)) / peak.scale


def has_singular_load(exact: Manufactured, name: str, peak: Peak) -> bool:
    """Whether the load is unbounded near the peak."""
    load = exact.on_arrays(Quantity("load", name))
    return not all(np.isfinite(load(*line)).all() for line in _lines_through(exact, peak))
