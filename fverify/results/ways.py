"""The ways in which a file may be meant, and the choice among them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.results.run import LARGEST, NotFinite, Reading
from fverify.results.table import Array, Column, Table
from fverify.results.tidy import Rows, needs_value

Expected = Callable[[str, Sequence[Array]], Array | None]
"""The exact values of a column at some points, by its key. It is `None` for a derivative."""

_CLEARLY = 3
"""One way is clearly the better if its distance from the exact field is so many times smaller."""
_NEAR = 0.5
"""A guess stands only if it misses the exact field by less than this share of it."""
_SAME = 1e-9
"""Ways whose distances agree to this share give the same errors, as for a symmetric field."""
_SAMPLE = 20_000


@dataclass(frozen=True, eq=False)
class Way:
    """Some `rows` of a table, as the coordinates `places` and the `values`.

    A ``stated`` way is what the file says, and a ``guess`` is ours. A ``rival`` is never taken, but
    casts doubt on the others if it fits better. `flag` is the option that states this way.
    """

    table: Table
    found: Mapping[str, int]
    reading: Reading
    places: Mapping[str, Column]
    values: Mapping[str, Column]
    rows: Array
    trust: Literal["stated", "guess", "rival"] = "stated"
    flag: str = ""

    def __getitem__(self, kept: Array) -> "Way":
        places, values = (
            {k: c[kept] for k, c in own.items()} for own in (self.places, self.values)
        )
        return replace(self, places=places, values=values, rows=self.rows[kept])

    @property
    def at(self) -> dict[str, Array]:
        return {name: column.values for name, column in self.places.items()}

    def noting(self, note: str) -> "Way":
        return replace(self, reading=replace(self.reading, notes=[*self.reading.notes, note]))

    def doubted(self, trust: Literal["guess", "rival"], flag: str) -> "Way":
        return replace(self, trust=trust, flag=f"{self.flag} {flag}".strip())

    def require_finite(self, keys: Sequence[str], marked: Array | bool = True) -> None:
        """Raise `NotFinite` for the first such value in the marked rows."""
        columns = {**self.places, **self.values}
        for key in keys:
            if (bad := self.rows[marked & ~(np.abs(columns[key].values) < LARGEST)]).size:
                cell = self.table.cells[self.found[key]][bad[0]]
                error = NotFinite(
                    f"{self.table.place(bad[0])}: {key} is {str(cell)[:40]}, which is "
                    "not a finite number of a sensible size."
                )
                error.reading = self.reading
                raise error

    def as_rows(self) -> Rows:
        table = self.table
        return Rows(
            str(table.path),
            self.places,
            self.values,
            lambda row: f"{table.row} {table.lines[self.rows[row]]}",
        )

    def sample(self, domain: Domain) -> "Way":
        """Rows in the domain, with the last one, that are few enough to evaluate the exact field at."""
        count = len(self.rows)
        picked = np.unique(np.linspace(0, count - 1, min(count, _SAMPLE)).round().astype(int))
        some = self[picked]
        return some[np.flatnonzero(needs_value(some.at, domain))]

    def exact(self, domain: Domain, expected: Expected) -> dict[str, Array]:
        """The exact values of the fields, by their columns."""
        count = len(self.rows)
        at = [self.at.get(span.name, np.full(count, span.ends[1])) for span in domain.spans]
        return {key: own for key in self.values if (own := expected(key, at)) is not None}

    def distance(self, domain: Domain, expected: Expected) -> float:
        """From the exact fields, as a share of them. It is infinite if no point lies in the domain."""
        some = self.sample(domain)
        if not len(some.rows):
            return np.inf
        exact = some.exact(domain, expected)
        given = np.concatenate([some.values[key].values for key in exact])
        wanted = np.concatenate(list(exact.values()))
        known = np.isfinite(wanted) & (np.abs(given) < LARGEST)
        gap = float(np.linalg.norm(given[known] - wanted[known]))
        return gap / (float(np.linalg.norm(wanted[known])) or 1 / LARGEST)


def chosen(ways: Sequence[Way], domain: Domain, expected: Expected) -> Way:
    """The file's own word stands unless another way clearly fits better. A guess must fit alone."""
    if len(ways) == 1 and ways[0].trust == "stated":
        return ways[0]
    distances = [way.distance(domain, expected) for way in ways]
    least = min(distances)
    fitting = [(d, way) for d, way in zip(distances, ways, strict=True) if d <= _CLEARLY * least]
    for _, way in fitting:
        if way.trust == "stated":
            return way
    guesses = [(distance, way) for distance, way in fitting if way.trust == "guess"]
    if guesses and least < _NEAR and np.ptp([distance for distance, _ in guesses]) <= _SAME * least:
        return guesses[0][1]
    offered = [way for way in ways if way.trust != "rival"] + [ways[distances.index(least)]]
    flags = list(dict.fromkeys(way.flag for way in offered if way.flag))
    raise InputError(
        f"{ways[0].table.path}: it does not say how its values lie in space and time, and they do not "
        f"settle it by their distance from the exact field: choose with {' or '.join(flags[:8])}"
    )
