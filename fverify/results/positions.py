"""Points that have moved with their displacement, taken back to where they started."""

from dataclasses import replace

import numpy as np

from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.results.table import Column
from fverify.results.ways import Expected, Way, chosen

_MOST_ROUNDING = 1e-4
"""Short numbers such as 0.25 are exact, so at most this share of the extent is put down to rounding."""
_LEAST_ROUNDING = 1e-13
_NOTE = "The points are current positions, so the displacement was taken off them."


def _on_lattice(column: Column) -> Column | None:
    """The coordinate, moved onto evenly spaced lines, if it lies on such lines to its digits."""
    values = column.values
    extent = float(np.ptp(values))
    slack = np.clip(2 * column.uncertainty.max(), _LEAST_ROUNDING * extent, _MOST_ROUNDING * extent)
    steps = int((np.diff(np.sort(values)) > 2 * slack).sum())
    if not steps or not np.isfinite(extent):
        return None
    line = np.round((values - values.min()) / extent * steps)
    slope, offset = np.polyfit(line, values, 1)
    even = offset + slope * line
    return replace(column, values=even) if np.abs(even - values).max() <= slack else None


def _less(place: Column, displacement: Column) -> Column:
    uncertainty = place.uncertainty + displacement.uncertainty
    return replace(place, values=place.values - displacement.values, uncertainty=uncertainty)


def _require_start_at_rest(way: Way, domain: Domain, expected: Expected) -> None:
    if way.table.positions != "relative" or domain.time is None:
        return
    some = way.sample(domain)
    start = Column.exact(np.full(len(some.rows), domain.time.ends[0]))
    first = replace(some, places={**some.places, "t": start}).exact(domain, expected)
    if any(np.abs(first[key]).max() > 2 * some.values[key].uncertainty.max() for key in first):
        raise InputError(
            f"{way.table.path}: it holds positions only, and the field is not zero at the start, so "
            "its first frame is no reference: write the displacements too"
        )


def in_reference(way: Way, domain: Domain, positions: str | None, expected: Expected) -> Way:
    """Points on a lattice have not moved, and those that are a lattice less the displacement have.

    Others have moved if the format says so, or if the values then clearly fit better.
    """
    pairs = dict(zip(domain.names[: domain.dimension], "uvw", strict=False))
    if not pairs or not set(pairs.values()) <= set(way.values):
        if positions == "current":
            raise InputError(
                "positions: the model has no displacement along each axis, so its points do not "
                "move: leave the option out"
            )
        return way
    _require_start_at_rest(way, domain, expected)
    if positions != "current" and (positions or all(_on_lattice(way.places[x]) for x in pairs)):
        return way
    if not all(np.isfinite(way.values[field].values).all() for field in pairs.values()):
        return way
    start = {axis: _less(way.places[axis], way.values[field]) for axis, field in pairs.items()}
    lattice = {axis: even for axis, column in start.items() if (even := _on_lattice(column))}
    is_lattice = len(lattice) == len(start)
    moved = replace(way, places={**way.places, **(lattice if is_lattice else start)}).noting(_NOTE)
    if positions or way.table.positions or is_lattice:
        return moved
    if 2 * len(moved.sample(domain).rows) < len(way.sample(domain).rows):
        return way  # a fit at the few points that are left, such as a support, shows nothing
    as_written = replace(way, trust="stated", flag="--positions reference")
    return chosen(
        [as_written, replace(moved, trust="guess", flag="--positions current")], domain, expected
    )
