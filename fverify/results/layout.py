"""What the user says of the layout of result files, where the files leave it open."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.results.choice import ColumnChoice, parse_choice

POSITIONS = ("reference", "current")


class Times(NamedTuple):
    """The time of the last level, or of each. If they `are_ends`, the levels spread from one to the other."""

    values: tuple[float, ...]
    are_ends: bool = False


def _times(given: float | Sequence[float] | str, domain: Domain) -> Times:
    if domain.time is None:
        raise InputError(
            "times: they are for a model in time, and the domain has no t: leave them out"
        )
    are_ends = isinstance(given, str) and ":" in given
    words = given.split(":" if are_ends else ",") if isinstance(given, str) else np.ravel(given)
    try:
        values = tuple(float(word) for word in words)
    except (TypeError, ValueError):
        values = ()
    is_rising = all(map(math.isfinite, values)) and (np.diff(values) > 0).all()
    if not values or not is_rising or (are_ends and len(values) != 2):
        raise InputError(
            f"times: {str(given)[:60]!r} is not understood: give the last level's time, as in 0.5, "
            "or each level's, as in 0,0.25,0.5, or the first and the last of even levels, as in 0:0.5"
        )
    return Times(values, are_ends)


def _axes(given: Sequence[str] | str, domain: Domain) -> tuple[str, ...]:
    axes = tuple(
        str(name).strip() for name in (given.split(",") if isinstance(given, str) else given)
    )
    if len(set(axes)) < len(axes) or not set(axes) <= set(domain.names):
        raise InputError(
            f"axes: {str(given)[:60]!r} is not understood: list {', '.join(domain.names)} in the "
            "order of the array's axes, with the slowest first"
        )
    return axes


@dataclass(frozen=True)
class Layout:
    """The options ``--columns``, ``--times``, ``--axes`` and ``--positions``."""

    columns: ColumnChoice = field(default_factory=dict)
    times: Times | None = None
    axes: tuple[str, ...] = ()
    positions: str | None = None

    @classmethod
    def read(
        cls,
        domain: Domain,
        columns: ColumnChoice | str | None,
        times: float | Sequence[float] | str | None,
        axes: Sequence[str] | str | None,
        positions: str | None,
    ) -> "Layout":
        if positions not in (None, *POSITIONS):
            raise InputError(f"positions is {str(positions)[:40]!r}: give {' or '.join(POSITIONS)}")
        return cls(
            parse_choice(columns),
            None if times is None else _times(times, domain),
            () if axes is None else _axes(axes, domain),
            positions,
        )

    def allows(self, order: Sequence[str]) -> bool:
        """Whether an array may have its axes in this order."""
        return [n for n in order if n in self.axes] == [n for n in self.axes if n in order]
