"""The error of values at scattered points, in the part of them that lies in the domain."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.exact.integrals.solution import Solution
from fverify.expression.doubles import Array
from fverify.expression.steps import in_batches
from fverify.lazy import lazy
from fverify.norms.smooth import smooth_part
from fverify.results.cloud import Cloud
from fverify.results.table import Column

_SAME_PLACE = 1e-11
"""Coordinates that differ by this share of their span are one."""

_EVEN = 0.01
"""Spacings within this share of each other are one, as coordinates may have few digits."""

_ON_BOUNDARY = 1e-9
_MOST_GAP = 1.6
"""The points stop short of the domain if they end so many of their widest spacings from its boundary."""

_MOST_STRAYS = 0.3
"""Ghost points, or a last step past the end, may be this share. More means other units or another domain."""

_ROUND_DIGITS = 4
"""Coordinates with fewer digits than this are round numbers, and exact."""

_COMPARED = 400
_INSET = 0.03
"""Runs are compared at so many points, with this clearance, which a cloud of cell centres also reaches."""

_NO_SIZE = 1e-9
"""A field below this share of the largest has no size of its own to compare with."""

_ROUND_OFF = 2e-15


def _levels(column: Column, ends: tuple[float, float]) -> Column:
    """Coordinates that are evenly spaced to their digits are made exactly so, and ends are met."""
    low, high = ends
    uncertainty = column.uncertainty if column.digits >= _ROUND_DIGITS else 0 * column.uncertainty
    slack = np.minimum(1.01 * uncertainty, 1e-3 * (high - low)) + _ON_BOUNDARY * (high - low)
    values = column.values
    for end in ends:
        values = np.where(np.abs(values - end) <= slack, end, values)

    distinct = np.unique(values)
    step = np.ptp(distinct) / max(len(distinct) - 1, 1)
    if step:
        half = (high - low) / max(round(2 * (high - low) / step), 1)
        even = low + np.round((values - low) / half) * half
        if (np.abs(even - values) <= slack).all():
            return Column(np.where(np.abs(even - high) <= slack, high, even), 0 * uncertainty, 17)
    return Column(values, uncertainty, column.digits)


def _cell_widths(levels: Array) -> Array:
    middles = (levels[1:] + levels[:-1]) / 2
    return np.diff([levels[0], *middles, levels[-1]]) if levels[1:].size else np.ones(1)


@dataclass(frozen=True, eq=False)
class Sample:
    """The part of a `cloud` that lies in the domain, each point once. A cloud with no time is at the end."""

    cloud: Cloud
    domain: Domain
    coordinates: Sequence[Column]
    values: Mapping[str, Column]
    outside: int

    @property
    def points(self) -> list[Array]:
        return [column.values for column in self.coordinates]

    def __len__(self) -> int:
        return len(self.coordinates[0].values)

    @lazy
    def _ranks(self) -> list[tuple[Array, Array]]:
        """Each coordinate's distinct values, and which of them each point has."""
        found = []
        for span, own in zip(self.domain.spans, self.points, strict=True):
            _, first, rank = np.unique(
                _keys(own, span.ends), return_index=True, return_inverse=True
            )
            found.append((own[first], rank))
        return found

    @property
    def times(self) -> Array:
        return self._ranks[-1][0] if self.domain.time else np.zeros(1)

    @lazy
    def weights(self) -> Array:
        """The trapezoid rule's along each coordinate in which the points lie in rows. They add up to 1."""
        count = self.domain.dimension
        space = self._ranks[:count] if self._is_grid else []
        parts = [_cell_widths(levels)[rank] for levels, rank in (*space, *self._ranks[count:])]
        weights = reduce(np.multiply, parts, np.ones(len(self)))
        return weights / weights.sum()

    @property
    def _count_at_one_time(self) -> int:
        return int((self.points[-1] >= self.times[-1]).sum()) if self.domain.time else len(self)

    @property
    def _is_grid(self) -> bool:
        lines = self._ranks[: self.domain.dimension]
        return math.prod(len(levels) for levels, _ in lines) == self._count_at_one_time

    @lazy
    def resolution(self) -> float:
        """The spacings that fit along a side of space, in the mean."""
        space = self.domain.space
        if not space:
            return 1.0
        if self._is_grid:
            counts = [
                (len(levels) - 1) * np.ptp(span.ends) / np.ptp(levels)
                for span, (levels, _) in zip(space, self._ranks, strict=False)
            ]
            return float(math.prod(counts) ** (1 / len(space)))
        clearance = self.domain.without_time.clearance(self.points[: len(space)])
        on_boundary = float((clearance <= _ON_BOUNDARY).mean())
        return (self._count_at_one_time * (1 - on_boundary / 2)) ** (1 / len(space))

    @property
    def spacing(self) -> float:
        """Of a square lattice. It is 0 for any other cloud."""
        lines = self._ranks[: self.domain.dimension]
        steps = np.concatenate([np.empty(0), *(np.diff(levels) for levels, _ in lines)])
        is_square = self._is_grid and steps.size and np.ptp(steps) <= _EVEN * steps.mean()
        return float(steps.mean()) if is_square else 0.0

    def at_last_time(self) -> "Sample":
        rows = self.points[-1] >= self.times[-1]
        coordinates = [column[rows] for column in self.coordinates]
        values = {name: column[rows] for name, column in self.values.items()}
        return Sample(self.cloud, self.domain, coordinates, values, self.outside)

    def require_covering(self) -> None:
        for span, (levels, _) in zip(self.domain.space, self._ranks, strict=False):
            low, high = span.ends
            usual = (high - low) / max(self._count_at_one_time ** (1 / self.domain.dimension), 4)
            spacing = max(np.diff(levels).max(initial=0), usual)
            if len(levels) < 2 or max(levels[0] - low, high - levels[-1]) > _MOST_GAP * spacing:
                raise InputError(
                    f"{self.cloud.source}: its points in the domain run from {span.name} = "
                    f"{levels[0]:.6g} to {levels[-1]:.6g}, and the domain from {low:.6g} to "
                    f"{high:.6g}: check the units and model.domain, and give all points"
                )


def _keys(values: Array, ends: tuple[float, float]) -> Array:
    return np.round((values - ends[0]) / (ends[1] - ends[0]) / _SAME_PLACE)


def _distinct_rows(
    cloud: Cloud, domain: Domain, coordinates: Sequence[Column], rows: Array
) -> Array:
    keys = [_keys(c.values[rows], s.ends) for c, s in zip(coordinates, domain.spans, strict=True)]
    order = np.lexsort(keys)
    rows = rows[order]
    repeat = np.all([np.diff(key[order]) == 0 for key in keys], axis=0)
    for name, column in cloud.values.items():
        values = column.values[rows]
        allowed = 2 * column.uncertainty[rows][1:] + _SAME_PLACE * np.abs(values).max()
        if (clash := np.flatnonzero(repeat & (np.abs(np.diff(values)) > allowed))).size:
            row = rows[clash[0]]
            given = [(s.name, c) for s, c in zip(domain.spans, coordinates, strict=True)]
            where = ", ".join(
                f"{n} = {c.values[row]:g}" for n, c in given if n in cloud.coordinates
            )
            raise InputError(
                f"{cloud.source}: {where} comes twice, with another {name}: give one run a file, "
                f"with a column for each of {', '.join(domain.names)}, and enough digits"
            )
    return rows[np.append(True, ~repeat)]


def sample_of(cloud: Cloud, domain: Domain, *, may_reach_out: bool) -> Sample:
    """Points beyond the domain's space are refused, unless the operators reach there."""
    count = len(next(iter(cloud.values.values())).values)
    coordinates = [
        _levels(cloud.coordinates[span.name], span.ends)
        if span.name in cloud.coordinates
        else Column(np.full(count, span.ends[1]), np.zeros(count), 17)
        for span in domain.spans
    ]
    blur = max(
        float(c.uncertainty.max() / np.ptp(s.ends))
        for c, s in zip(coordinates, domain.spans, strict=True)
    )
    inside = domain.clearance([c.values for c in coordinates]) >= -_ON_BOUNDARY - 4 * blur
    if not inside.any() or (not may_reach_out and inside.mean() < 1 - _MOST_STRAYS):
        reach = ", ".join(
            f"{c.values.min():.6g} <= {name} <= {c.values.max():.6g}"
            for name, c in cloud.coordinates.items()
        )
        raise InputError(
            f"{cloud.source}: its points have {reach}, and the domain is {domain}: check the "
            "units and model.domain"
        )

    rows = _distinct_rows(cloud, domain, coordinates, np.flatnonzero(inside))
    values = {name: column[rows] for name, column in cloud.values.items()}
    sample = Sample(cloud, domain, [c[rows] for c in coordinates], values, int((~inside).sum()))
    sample.require_covering()
    return sample


class CloudError(NamedTuple):
    """Of one field on one run, over the field's size. `deviation` is at the places that all runs share."""

    l2: float
    noise: float
    missed: Array
    deviation: Array
    exact_there: Array


def _rms(weights: Array, values: Array) -> float:
    return float(np.sqrt(weights @ values**2))


def exact_at(solution: Solution, name: str, points: Sequence[Array]) -> Array:
    """A point that its digits put just outside the domain takes the value on the boundary."""
    return in_batches(solution.field(name, clamped=True), points, 65_536)


def field_sizes(solution: Solution) -> dict[str, float]:
    points = solution.domain.scattered(_COMPARED)
    names = solution.equation.fields
    sizes = {name: float(np.sqrt(np.mean(exact_at(solution, name, points) ** 2))) for name in names}
    largest = max(sizes.values()) or 1.0
    return {name: own if own > _NO_SIZE * largest else largest for name, own in sizes.items()}


def errors_of(sample: Sample, solution: Solution, name: str, size: float) -> CloudError:
    points, weights, column = sample.points, sample.weights, sample.values[name]
    exact = exact_at(solution, name, points)
    missed = (column.values - exact) / size
    uncertainty = column.uncertainty / 2
    for axis, own in enumerate(sample.coordinates):
        if own.uncertainty.any():
            moved = [*points[:axis], own.values + own.uncertainty / 2, *points[axis + 1 :]]
            uncertainty = uncertainty + np.abs(exact_at(solution, name, moved) - exact)

    at = solution.domain.scattered(_COMPARED)
    at = [own[solution.domain.clearance(at) > _INSET] for own in at]
    varying = len(points) if len(sample.times) > 1 else solution.domain.dimension
    at[varying:] = [np.full(len(at[0]), own[-1]) for own in points[varying:]]
    if len(sample.times) > 1:  # a run may keep only its later times
        low, high = solution.domain.spans[-1].ends
        at[-1] = sample.times[0] + (at[-1] - low) / (high - low) * np.ptp(sample.times)
    deviation = smooth_part(points[:varying], weights, missed, at[:varying]) if varying else missed
    there = exact_at(solution, name, at if varying else points) / size
    noise = _rms(weights, uncertainty) / size + _ROUND_OFF
    return CloudError(_rms(weights, missed), noise, missed, deviation, there)
