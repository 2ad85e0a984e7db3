"""Functions on a box in Tucker's form: a few tables along each axis, and a core that weighs their products."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fverify.errors import PrecisionError
from fverify.exact.fast.line import tabulate
from fverify.exact.fast.products import Products
from fverify.exact.fast.table import Table, fit, shared
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.surface import Surface
from fverify.expression.symbols import Expr
from fverify.lazy import lazy

_NEGLIGIBLE = 4e-15
"""A singular value below this share of the first is round-off."""
_MOST_RANK = 60
_MOST_SAMPLES = 1_000_000


def along_axes(tensor: Array, matrices: Sequence[Array]) -> Array:
    """Each matrix applied along its own axis. The tensor may have further axes before those."""
    for matrix in matrices:
        tensor = np.tensordot(tensor, matrix, (tensor.ndim - len(matrices), 1))
    return tensor


def unfolded(tensor: Array, axis: int) -> Array:
    """One row for each index along an axis."""
    return np.moveaxis(tensor, axis, 0).reshape(tensor.shape[axis], -1)


def without_round_off(core: Array, sizes: Sequence[Array]) -> Array:
    """`sizes` are those of the factors along each axis."""
    weighed = np.abs(along_axes(core, [np.diag(own) for own in sizes]))
    return np.where(weighed > _NEGLIGIBLE / 8 * weighed.max(initial=0), core, 0.0)


def mixed(tables: Sequence[Table], shares: Array) -> list[Table]:
    """A sum of the tables for each row of `shares`."""
    alike = shared(tables)
    powers = np.tensordot(shares, [table.powers for table in alike], 1)
    return [Table(alike[0].edges, own) for own in powers]


@dataclass(frozen=True, eq=False)
class Separated:
    """``Σ core[i, j, …] fᵢ(x) gⱼ(y) …``. `scales` are those of the rounding of the `tables`."""

    core: Array
    tables: Sequence[Sequence[Table]]
    scales: Sequence[Sequence[float]]

    @classmethod
    def of(cls, products: Products) -> "Separated":
        """On a rectangle."""
        shares, *tables = list(zip(*products.terms, strict=True)) or [(), (), ()]
        return cls(np.diag(shares), tables, [[table.scale for table in own] for own in tables])

    def on_grid(self, lines: Sequence[Array]) -> Array:
        values = [
            np.reshape([table(line) for table in own], (-1, len(line))).T
            for own, line in zip(self.tables, lines, strict=True)
        ]
        return along_axes(self.core, values)

    @lazy
    def products(self) -> Products:
        """One for each row of the core, which sums the tables of the last axis."""
        *leading, last = self.tables
        indices = [index for index in np.ndindex(self.core.shape[:-1]) if self.core[index].any()]
        sums = [index for index in indices if np.count_nonzero(self.core[index]) > 1]
        summed = mixed(last, np.array([self.core[index] for index in sums])) if sums else []
        tails = {index: (1.0, table) for index, table in zip(sums, summed, strict=True)}
        terms = []
        for index in indices:
            k = int(np.argmax(self.core[index] != 0))
            factor, tail = tails.get(index) or (float(self.core[index][k]), last[k])
            terms.append((factor, *(own[i] for own, i in zip(leading, index, strict=True)), tail))
        return Products(terms)


def _is_resolved(values: Array) -> bool:
    """Whether the Chebyshev series of values at the extreme points has decayed along each axis."""
    count = len(values)
    waves = values
    for axis in range(values.ndim):
        mirrored = np.concatenate(
            [waves, np.flip(waves, axis).take(range(1, count - 1), axis)], axis
        )
        waves = np.fft.rfft(mirrored, axis=axis).real
    tails = (np.abs(unfolded(waves, axis)[-4:]).max() for axis in range(values.ndim))
    return max(tails) <= 1e-14 * np.abs(waves).max()


class Factors:
    """A surface in Tucker's form, with the derivatives of each factor.

    What is no product is separated by singular values. Its factors are sums of the surface's own
    sections, so their derivatives are exact, and all have the rounding of the first.
    """

    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self._axes = range(len(surface.lengths))
        self._fields = [list(dict.fromkeys(surface.factors(axis))) for axis in self._axes]
        self._tables: dict[tuple[int, int], tuple[list[Table], list[float]]] = {}
        coupled = self._separate() if surface.coupled != 0 else np.zeros([0] * len(self._axes))
        self.core = np.pad(coupled, [(len(own), 0) for own in self._fields])
        for factors in surface.products:
            self.core[
                tuple(own.index(f) for own, f in zip(self._fields, factors, strict=True))
            ] += 1

    def _separate(self) -> Array:
        function = self._surface.coupled_derivative(0, 0)
        for count in (n for n in (24, 48, 96, 192) if n ** len(self._axes) <= _MOST_SAMPLES):
            t = (1 - np.cos(np.pi * np.arange(count) / (count - 1))) / 2
            self._grid = [t * to_float(length) for length in self._surface.lengths]
            with np.errstate(all="ignore"):
                values = function(*np.meshgrid(*self._grid, indexing="ij"))
            if not np.isfinite(values).all():
                break
            if not _is_resolved(values):
                continue
            parts = [np.linalg.svd(unfolded(values, a), full_matrices=False) for a in self._axes]
            ranks = [int((sizes > _NEGLIGIBLE * sizes[0]).sum()) for _, sizes, _ in parts]
            if max(ranks) <= _MOST_RANK:
                kept = list(zip(parts, ranks, strict=True))
                self._mixtures = [right[:r] for (_, _, right), r in kept]
                core = along_axes(values, [(left[:, :r] / s[:r]).T for (left, s, _), r in kept])
                return without_round_off(core, [s[:r] for (_, s, _), r in kept])
        raise PrecisionError(
            f"{str(self._surface.coupled)[:60]} is too rough to write as a sum of products: choose "
            "a smoother function, or a product of functions of one coordinate each"
        )

    def _sections(self, axis: int, order: int) -> Callable[[Array], Array]:
        function = self._surface.coupled_derivative(axis, order)

        def sections(t: Array) -> Array:
            lines = [t if a == axis else line for a, line in enumerate(self._grid)]
            values = function(*np.meshgrid(*lines, indexing="ij", sparse=True))
            whole = np.broadcast_to(values, [len(line) for line in lines])
            return self._mixtures[axis] @ unfolded(whole, axis).T

        return sections

    def tables(self, axis: int, order: int) -> tuple[list[Table], list[float]]:
        """A derivative of each factor along an axis, and the scale of its rounding."""
        if (axis, order) not in self._tables:
            tables = [tabulate(field, order) for field in self._fields[axis]]
            scales = [table.scale for table in tables]
            if self._surface.coupled != 0:
                sections = self._sections(axis, order)
                scale = float(np.abs(sections(self._grid[axis])).max())
                ends = self._grid[axis][[0, -1]]
                tables += fit(sections, ends, ends, scale)
                scales += [scale] * len(self._mixtures[axis])
            self._tables[axis, order] = tables, scales
        return self._tables[axis, order]

    def derivative(self, *orders: int) -> Separated:
        tables, scales = zip(
            *map(self.tables, self._axes, orders or [0] * len(self._axes)), strict=True
        )
        return Separated(self.core, tables, scales)


@lru_cache(maxsize=64)
def factors_of(expr: Expr, lengths: tuple[Expr, ...]) -> Products:
    """Of a coefficient, which many terms share."""
    return Factors(Surface(expr, lengths)).derivative().products
