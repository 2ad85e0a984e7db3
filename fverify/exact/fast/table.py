"""Piecewise polynomials, and fitting them to round-off."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import ArrayLike

from fverify.errors import PrecisionError
from fverify.exact.fast.rules import gauss_rule, on_panels
from fverify.expression.doubles import Array
from fverify.expression.polynomials import Polynomials, to_powers
from fverify.lazy import lazy

_TERMS = 16
_TOLERANCE = 2e-14
_MOST_PANELS = 20_000
_CHUNK = 16_384


@dataclass(frozen=True, eq=False)
class Table(Polynomials):
    """With its derivatives, integrals and moments."""

    @property
    def terms(self) -> list[tuple[float, "Table"]]:
        """As for `Products`."""
        return [(1.0, self)]

    @classmethod
    def from_legendre(cls, edges: Array, series: Array) -> "Table":
        return cls(edges, series @ to_powers("Legendre", series.shape[1]))

    @lazy
    def scale(self) -> float:
        """The largest magnitude, away from the finest panels, where the function may be unbounded."""
        wide = np.diff(self.edges) >= min(1e-4 * self.edges[-1], np.diff(self.edges).max())
        return float(
            np.abs(
                self.powers[wide] @ np.vander([-1, -0.5, 0, 0.5, 1], self.powers.shape[1], True).T
            ).max()
        )

    def derivative(self, order: int, factor: float = 1.0) -> "Table":
        """A multiple of a derivative. Each order costs two or three digits."""
        powers = np.polynomial.polynomial.polyder(self.powers, order, axis=1)
        return Table(self.edges, powers * factor * (2 / np.diff(self.edges)[:, None]) ** order)

    def integral(self) -> "Table":
        """From the lower end."""
        powers = np.polynomial.polynomial.polyint(self.powers, lbnd=-1, axis=1)
        powers *= np.diff(self.edges)[:, None] / 2
        powers[1:, 0] += np.cumsum(powers.sum(axis=1))[:-1]
        return Table(self.edges, powers)

    def moments(self, nodes: Array, count: int) -> Array:
        """The exact integrals against the first Legendre polynomials of each element."""
        edges = np.union1d(nodes, self.edges[(self.edges > nodes[0]) & (self.edges < nodes[-1])])
        rule = gauss_rule((self.powers.shape[1] + count) // 2 + 1)
        result = np.zeros((len(nodes) - 1, count))
        for first in range(0, len(edges) - 1, _CHUNK):
            part = edges[first : first + _CHUNK + 1]
            element = np.searchsorted(nodes, part[:-1], "right") - 1
            x, w = on_panels(part, rule)
            offset = (part[:-1] - nodes[element])[:, None] + np.diff(part)[:, None] * rule[0]
            polynomials = legendre.legvander(
                2 * offset / (nodes[element + 1] - nodes[element])[:, None] - 1, count - 1
            )
            np.add.at(result, element, np.einsum("ik,ikj->ij", self(x) * w, polynomials))
        return result


def fit(
    function: Callable[[Array], ArrayLike], breaks: Array, cells: Array, noise: ArrayLike = 0.0
) -> list[Table]:
    """Interpolate at Chebyshev points, dividing panels until the series has decayed.

    The function gives one row of values for each table, and the tables share their edges. It is
    analytic between `breaks`, towards which panels shrink geometrically. Its rows may carry rounding
    errors in proportion to `noise`, a magnitude for each.
    """
    edges = distinct(np.concatenate([breaks, cells]), breaks)
    low = edges[:-1]
    high = edges[1:]
    places = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
    starts: list[Array] = []
    series = []
    scale = np.zeros(1)
    while len(low):
        width = high - low
        x = low[:, None] + width[:, None] * (1 + places) / 2
        values = np.reshape(function(x.ravel()), (-1, *x.shape)).transpose(1, 2, 0)
        # The points are rounded, which matters on narrow panels, so fit where they really are.
        matrix = chebyshev.chebvander(2 * (x - low[:, None]) / width[:, None] - 1, _TERMS - 1)
        found = np.linalg.solve(matrix, values)
        if not np.isfinite(found).all() or sum(map(len, starts)) + len(low) > _MOST_PANELS:
            raise PrecisionError(
                "the field cannot be resolved in double precision: choose a milder one"
            )
        scale = np.where(
            scale > 0, scale, np.maximum(np.median(np.abs(values), axis=1).max(axis=0), noise)
        )
        floor = _TOLERANCE * np.maximum(scale, np.abs(found).max(axis=1))
        # A function as steep as this is blurred by the rounding of x itself.
        inside = np.minimum(low, edges[-1] - high) > 1e-3 * edges[-1]
        floor += np.abs(found[:, 1]) * (1e-16 * high / width * inside)[:, None]
        finest = np.maximum(2e-12 * high, 1e-20 * edges[-1])
        done = (np.abs(found[:, -2:]).max(axis=1) <= floor).all(axis=1) | (width <= finest)
        starts.append(low[done])
        series.append(found[done])
        low, high = _divide(low[~done], high[~done], finest[~done], breaks)
    order = np.argsort(np.concatenate(starts))
    whole = np.concatenate(series)[order]
    needed = np.abs(whole) > _TOLERANCE / 20 * np.abs(whole).max(axis=1, keepdims=True)
    count = 1 + int(np.flatnonzero(needed.any(axis=(0, 2))).max(initial=0))
    edges = np.append(np.concatenate(starts)[order], edges[-1])
    return [
        Table(edges, rows @ to_powers("Chebyshev", count))
        for rows in whole[:, :count].transpose(2, 0, 1)
    ]


def shared(tables: Sequence[Table]) -> list[Table]:
    """The same functions on common edges, with equally many terms."""
    if all(np.array_equal(table.edges, tables[0].edges) for table in tables):
        count = max((table.powers.shape[1] for table in tables), default=0)
        return [
            Table(t.edges, np.pad(t.powers, ((0, 0), (0, count - t.powers.shape[1]))))
            for t in tables
        ]
    edges = np.concatenate([table.edges for table in tables])
    return fit(lambda x: [table(x) for table in tables], edges, edges, np.inf)


@dataclass(frozen=True, eq=False)
class Stack:
    """Tables on common edges. Points are sorted by panel, so that each panel is one product of matrices."""

    tables: Sequence[Table]

    @lazy
    def _powers(self) -> Array:
        return np.stack([table.powers for table in self.tables], axis=2)

    def __call__(self, x: Array) -> Array:
        """One row a point, and one column a table."""
        edges = self.tables[0].edges
        panel = self.tables[0].panel_of(x).astype(np.uint16)
        order = np.argsort(panel, kind="stable")
        panel = panel[order]
        t = 2 * (x[order] - edges[panel]) / np.diff(edges)[panel] - 1
        powers = np.polynomial.polynomial.polyvander(t, self._powers.shape[1] - 1)
        found = np.empty((len(x), len(self.tables)))
        starts = np.flatnonzero(np.diff(panel, prepend=-1))
        for first, last in pairwise([*starts, len(x)]):
            found[order[first:last]] = powers[first:last] @ self._powers[panel[first]]
        return found


def constant(value: float, length: float) -> Table:
    return Table(np.array([0.0, length]), np.full((1, 1), value))


def total(tables: Sequence[Table]) -> Table:
    """The sum."""
    alike = shared(tables)
    return Table(alike[0].edges, np.sum([table.powers for table in alike], axis=0))


def distinct(points: Array, keep: Array) -> Array:
    """Sorted points without near repeats; of those, one in `keep` stays."""
    gap = 1e-12 * np.abs(points)
    keep = np.unique(keep)
    keep = np.append(keep[:-1][np.diff(keep) > 1e-12 * keep[1:]], keep[-1])
    nearest = np.clip(np.searchsorted(keep, points), 1, len(keep) - 1)
    others = np.unique(
        points[np.minimum(abs(points - keep[nearest]), abs(points - keep[nearest - 1])) > gap]
    )
    return np.union1d(keep, others[np.diff(others, prepend=-np.inf) > 1e-12 * others])


def _divide(low: Array, high: Array, finest: Array, breaks: Array) -> tuple[Array, Array]:
    """Halve panels; those already small beside a break are halved towards it several times."""
    parts = [np.empty((0, 2))]
    for a, b, least in zip(low, high, finest, strict=True):
        times = int(np.clip(np.log2((b - a) / least), 1, 6)) if b - a < 1e-3 * breaks[-1] else 1
        steps = (b - a) * 0.5 ** np.arange(2, times + 1)
        cuts = np.unique(
            [
                a,
                (a + b) / 2,
                b,
                *(a + steps if a in breaks else ()),
                *(b - steps if b in breaks else ()),
            ]
        )
        parts.append(np.column_stack([cuts[:-1], cuts[1:]]))
    panels = np.concatenate(parts)
    return panels[:, 0], panels[:, 1]
