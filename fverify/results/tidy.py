"""From a solver's rows, in any order and perhaps with repeats and ghost points, to its values in the domain."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from fverify.domain.base import Domain
from fverify.domain.span import Span
from fverify.errors import InputError
from fverify.results.points import ON_BOUNDARY, Levels, Points, levels_of
from fverify.results.table import Array, Column
from fverify.theory.problem import Problem

T = TypeVar("T")

OVERSHOOT = 1e-6
"""A point that round-off puts outside by up to this share of the domain must still have a value."""

_ROUND_DIGITS = 4
"""Coordinates with fewer digits than this are round numbers, and exact."""
_MOST_MOVE = 0.05
_MOST_MOVE_TO_AN_END = 1e-3
"""Rounding is undone by at most this share of a spacing, and at an end by this share of the span."""
_MOST_GAP = 1.6
"""The points stop short of the domain if they end so many of their widest spacings from its boundary."""
_MOST_STRAYS = 0.3
"""Ghost points, or a last step past the end, may be this share. More means other units or another domain."""
_GHOST_LAYERS = 2
"""The most that a difference stencil of a beam needs."""
_ON_GRID = 0.02
"""A gap is a whole number of half spacings if it is within this share of one."""
_FEWEST_ELEMENTS = 3
"""One repeated point may be a slip. It takes so many elements to show two traces at every inner end."""
_SAME_VALUE = 1e-11
"""A repeated point may differ in its values by this share of the largest, beyond their digits."""


class Rows(NamedTuple):
    """Columns by coordinate and by quantity. `name` says where a row stands in the `source`."""

    source: str
    coordinates: Mapping[str, Column]
    values: Mapping[str, Column]
    name: Callable[[int], str]


class Tidy(NamedTuple):
    """The `points` in the domain with their `values`, and how many lay `outside` it.

    Where a point had two traces it has their mean. `jump` is their largest relative difference.
    """

    points: Points
    values: Mapping[str, Column]
    outside: int
    jump: float = 0.0

    def by(self, keys: Mapping[T, str]) -> dict[T, Column]:
        """Those of some columns that are there, under other keys."""
        return {key: self.values[name] for key, name in keys.items() if name in self.values}


def _unrounded(column: Column, span: Span) -> tuple[Column, Levels]:
    """Coordinates that are evenly spaced to their digits are made exactly so, and the ends are met."""
    low, high = span.ends
    length = high - low
    values, rank = levels_of(column.values, span.ends)
    rounding = np.zeros(len(values))
    rounding[rank] = 1.01 * column.uncertainty
    step = np.ptp(values) / max(len(values) - 1, 1) or length
    slack = np.minimum(rounding, _MOST_MOVE * step) + ON_BOUNDARY * length
    for end in span.ends:
        k = np.argmin(np.abs(values - end))
        if abs(values[k] - end) <= min(slack[k], _MOST_MOVE_TO_AN_END * length):
            values[k] = end
    halves = max(round(2 * length / step), 1)
    shares = np.round((values - low) / length * halves) / halves
    even = np.where(shares == 1, high, low + shares * length)
    is_even = (np.abs(even - values) <= slack).all() and (np.diff(even) > 0).all()
    if is_even and np.isin(even[np.isin(even, span.ends)], values).all():
        return Column.exact(even[rank]), Levels(even, rank)
    if column.digits < _ROUND_DIGITS:
        return Column.exact(values[rank]), Levels(values, rank)
    return Column(values[rank], column.uncertainty, column.digits), Levels(values, rank)


def _misfit(source: str, span: Span, values: Array) -> InputError:
    low, high = span.ends
    return InputError(
        f"{source}: the mesh runs from {span.name} = {values.min():.9g} to {values.max():.9g}, and "
        f"the domain from {low:.9g} to {high:.9g}: check the units of {span.name} and the case's "
        "length or model.domain, and give all points"
    )


def _fits_both_ends(line: Array, span: Span) -> bool:
    """Whether a mesh stops short of both ends or passes both, or misses one by a few half spacings.

    Otherwise it is a mesh of another length.
    """
    gaps = np.array([line[0] - span.ends[0], span.ends[1] - line[-1]])
    gaps[np.abs(gaps) <= ON_BOUNDARY * np.ptp(span.ends)] = 0
    halves = 2 * gaps / np.diff(line)[[0, -1]]
    is_on_grid = (np.abs(halves - halves.round()) <= _ON_GRID) & (
        halves >= -2 * _GHOST_LAYERS - _ON_GRID
    )
    is_on_grid &= (gaps == 0) | (halves.round() != 0)
    is_centred = np.isclose(gaps[0], gaps[1], rtol=_ON_GRID, atol=0)
    return bool(is_on_grid.all() or (gaps > 0).all() or is_centred)


def _require_covering(source: str, points: Points) -> None:
    domain = points.domain
    for span, line in zip(domain.space, points.lines, strict=True):
        low, high = span.ends
        usual = (high - low) / max(points.is_last.sum() ** (1 / domain.dimension), 4)
        spacing = max(np.diff(line).max(initial=0), usual)
        if len(line) < 2 or max(line[0] - low, high - line[-1]) > _MOST_GAP * spacing:
            raise _misfit(source, span, line)


def _is_inside(source: str, problem: Problem, columns: list[Column], levels: list[Levels]) -> Array:
    """Many points beyond the domain are refused, unless the operators reach there."""
    domain = problem.domain
    spans = list(zip(domain.spans, columns, levels, strict=True))
    rounding = max(float(c.uncertainty.max() / np.ptp(span.ends)) for span, c, _ in spans)
    inside = domain.clearance([c.values for c in columns]) >= -ON_BOUNDARY - 4 * rounding
    if not inside.any() or (problem.exterior == "none" and inside.mean() < 1 - _MOST_STRAYS):
        span, column, _ = max(
            spans, key=lambda s: np.abs(s[1].values - np.mean(s[0].ends)).max() / np.ptp(s[0].ends)
        )
        raise _misfit(source, span, column.values)
    if problem.dirichlet and problem.exterior == "none":
        for span, _, (line, _) in spans[: domain.dimension]:
            if len(line) < 2 or not _fits_both_ends(line, span):
                raise _misfit(source, span, line)
    return inside


def _are_traces(is_repeat: Array, domain: Domain, levels: list[Levels], kept: Array) -> bool:
    """Whether a line's rows are those of discontinuous elements, which each have both their ends."""
    if domain.dimension != 1 or not is_repeat.any():
        return False
    place = levels[0].rank[kept]
    counts = np.bincount(place) / len(np.unique(levels[-1].rank[kept]) if domain.time else [0])
    counts = counts[counts > 0]
    ends = np.array([0, *np.flatnonzero(counts == 2), len(counts) - 1])
    is_regular = np.ptp(np.diff(ends)) == 0 and ends[1] > 0
    return bool(len(ends) > _FEWEST_ELEMENTS and is_regular and np.isin(counts, (1, 2)).all())


def _require_one_value(rows: Rows, domain: Domain, kept: Array, is_repeat: Array) -> None:
    for name, column in rows.values.items() if is_repeat.any() else ():
        values = column.values[kept]
        allowed = 2 * column.uncertainty[kept][1:] + _SAME_VALUE * np.abs(values).max()
        if (clash := np.flatnonzero(is_repeat & (np.abs(np.diff(values)) > allowed))).size:
            first, second = kept[clash[0] : clash[0] + 2]
            where = ", ".join(f"{n} = {c.values[first]:g}" for n, c in rows.coordinates.items())
            raise InputError(
                f"{rows.source}, {rows.name(second)}: {where} is on {rows.name(first)} too, with "
                f"another {name}: give one mesh a file, with a column for each of "
                f"{', '.join(domain.names)}, and coordinates with enough digits"
            )


def _with_mean_traces(found: Tidy, rows: Rows, seconds: Array, is_twice: Array) -> Tidy:
    """`seconds` are the rows of the second traces, at the points that `is_twice` marks."""
    values = {}
    jumps = []
    for name, column in found.values.items():
        gaps = np.zeros(len(is_twice))
        gaps[is_twice] = rows.values[name].values[seconds] - column.values[is_twice]
        values[name] = replace(column, values=column.values + gaps / 2)
        beyond_rounding = np.abs(gaps) - 2 * column.uncertainty
        jumps.append(beyond_rounding.max() / (np.abs(column.values).max() or 1.0))
    return found._replace(values=values, jump=float(max([0.0, *jumps])))


def tidy(rows: Rows, problem: Problem) -> Tidy:
    """Rows with no time are at the last."""
    domain = problem.domain
    count = len(next(iter(rows.coordinates.values())).values)
    columns = []
    levels = []
    for span in domain.spans:
        given = rows.coordinates.get(span.name) or Column.exact(np.full(count, span.ends[1]))
        column, distinct = _unrounded(given, span)
        columns.append(column)
        levels.append(distinct)
    inside = _is_inside(rows.source, problem, columns, levels)
    kept = np.flatnonzero(inside)
    kept = kept[np.lexsort([rank[kept] for _, rank in levels[::-1]])]
    is_repeat = np.all([np.diff(rank[kept]) == 0 for _, rank in levels], axis=0)
    has_traces = _are_traces(is_repeat, domain, levels, kept)
    if not has_traces:
        _require_one_value(rows, domain, kept, is_repeat)
    is_first = np.append(True, ~is_repeat)
    points = Points(domain, columns)[kept[is_first]]
    _require_covering(rows.source, points)
    values = {name: column[kept[is_first]] for name, column in rows.values.items()}
    found = Tidy(points, values, int((~inside).sum()))
    if not has_traces:
        return found
    return _with_mean_traces(found, rows, kept[~is_first], np.append(is_repeat, False)[is_first])


def needs_value(coordinates: Mapping[str, Array], domain: Domain) -> Array:
    """Which points lie in the domain. Beyond it a solver may leave a field without a value."""
    clearance = domain.clearance([coordinates.get(s.name, s.ends[1]) for s in domain.spans])
    return clearance >= -OVERSHOOT


def on_first_or_side(coordinates: Mapping[str, Array], domain: Domain) -> Array:
    """Which points lie on the boundary of space, or at the start of time."""
    return (
        domain.clearance_from_start([coordinates.get(s.name, s.ends[1]) for s in domain.spans])
        <= OVERSHOOT
    )
