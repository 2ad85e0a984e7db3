"""G as a matrix, for any mesh and kernel."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ffem.average import Side, local_share, sides
from ffem.energy import Measure, Pair, Terms
from ffem.gram.base import Demand, Operator
from ffem.gram.far import TERMS, far_series, is_far
from ffem.gram.outer import outer_rule
from ffem.kernels.base import Kernel
from ffem.mesh import Mesh
from ffem.quadrature import Array, legendre, ranges

_BLOCK = 24
_STRIP = 128


class DenseGram:
    """Exactly integrated matrices. Those of constant coefficients are kept for the next call."""

    def __init__(self, mesh: Mesh, kernel: Kernel, demand: Demand, breaks: Sequence[float]) -> None:
        self.mesh = mesh
        self.kernel = kernel
        self.demand = demand
        self.element, self.t, self.weights = self._rule(breaks)
        self.x = mesh.nodes[self.element] + self.t * mesh.sizes[self.element]
        self._starts = np.searchsorted(self.element, np.arange(len(mesh)))
        self._kept: list[_Block] = []
        self._units: dict[bool, Array] = {}

    def _rule(self, breaks: Sequence[float]) -> tuple[Array, Array, Array]:
        return outer_rule(self.mesh, self.kernel, self.demand.exactness, breaks)

    def _blocks(self) -> Iterator["_Block"]:
        blocks = (
            _Block(self, np.arange(first, min(first + _BLOCK, len(self.mesh))))
            for first in range(0, len(self.mesh), _BLOCK)
        )
        if self.demand.sampled and not self._kept:
            self._kept = list(blocks)
        yield from self._kept or blocks

    def _assemble(self, wanted: list[tuple[Array, bool, Array]]) -> None:
        """Fill matrices, given whether their test functions are averaged too, and their weights."""
        for block in self._blocks():
            for matrix, twice, w in wanted:
                block.add_to(matrix, w, twice=twice)
        for matrix, twice, _ in wanted:
            for row in range(len(matrix) * twice):
                matrix[row, :row] = matrix[:row, row]

    def _plain(self, coefficient: float | Array, rows: int, columns: int) -> Array:
        elements = len(self.mesh)
        own = np.arange(len(self.mesh))
        matrix = np.zeros((elements, rows, elements, columns))
        if np.ndim(coefficient):
            values = legendre(self.t, max(rows, columns))
            products = (values[:, :rows] * (self.weights * coefficient)[:, None])[
                :, :, None
            ] * values[:, None, :columns]
            matrix[own, :, own] = np.add.reduceat(products, self._starts)
        else:
            unit = np.eye(rows, columns) / (2 * np.arange(columns) + 1)
            matrix[own, :, own] = coefficient * self.mesh.sizes[:, None, None] * unit
        return matrix

    def matrices(self, terms: Terms) -> dict[Pair, Array]:
        """For each term, entry [element, i, element, j] pairs test polynomial i with polynomial j."""
        elements = len(self.mesh)
        counts = self.demand.counts
        size = self.demand.averaged
        plain = max(counts.values())
        wanted = []

        def new(twice: bool, coefficient: float | Array) -> Array:
            matrix = np.zeros((elements * (size if twice else plain), elements * size))
            wanted.append((matrix, twice, self.weights * coefficient))
            return matrix.reshape(elements, -1, elements, size)

        whole: dict[Pair, Array] = {}
        for (test, trial), coefficient in terms.items():
            twice = test.averaged and trial.averaged
            if not (test.averaged or trial.averaged):
                continue
            if not np.ndim(coefficient):
                if twice not in self._units:
                    self._units[twice] = new(twice, 1.0)
                whole[test, trial] = self._units[twice]
            elif (trial, test) in whole and np.array_equal(coefficient, terms[trial, test]):
                whole[test, trial] = whole[trial, test]
            else:
                whole[test, trial] = new(twice, coefficient)
        if wanted:
            self._assemble(wanted)
        found = {}
        for (test, trial), coefficient in terms.items():
            if (matrix := whole.get((test, trial))) is None:
                found[test, trial] = self._plain(coefficient, counts[test], counts[trial])
                continue
            matrix = matrix if trial.averaged else matrix.transpose(2, 3, 0, 1)
            factor = 1.0 if np.ndim(coefficient) else coefficient
            found[test, trial] = factor * matrix[:, : counts[test], :, : counts[trial]]
        return found

    def operator(self, terms: Terms) -> Operator:
        return partial(multiply, self.matrices(terms))

    def sample(self, measure: Measure, series: Array) -> Array:
        if not measure.averaged:
            return (series[self.element] * legendre(self.t, series.shape[1])).sum(axis=1)
        padded = np.pad(series, ((0, 0), (0, self.demand.averaged - series.shape[1]))).ravel()
        return np.concatenate(
            [values for block in self._blocks() for values in block.sample(padded)]
        )

    def gather(self, measure: Measure, values: Array) -> Array:
        count = self.demand.counts[measure]
        values = values * self.weights
        if not measure.averaged:
            return np.add.reduceat(values[:, None] * legendre(self.t, count), self._starts)
        work = np.zeros((len(self.mesh), self.demand.averaged))
        for block in self._blocks():
            block.gather(values, work.reshape(-1))
        return work[:, :count]


def multiply(
    matrices: Mapping[Pair, Array], series: Mapping[Measure, Array]
) -> dict[Measure, Array]:
    """`DenseGram.matrices` as an `Operator`."""
    work: dict[Measure, Array] = {}
    for (test, trial), matrix in matrices.items():
        work[test] = np.tensordot(matrix, series[trial]) + work.get(test, 0.0)
    return work


class _SideBlock:
    """One side's averaged basis on a block of elements.

    Near sources are sampled at every outer point. Far ones are short Legendre series, so that
    their cost does not depend on the number of points.
    """

    def __init__(self, side: Side, block: Array, element: Array, t: Array, count: int) -> None:
        start, stop = side.sources(block)
        self.columns = slice(start.min() * count, stop.max() * count)
        row, source = ranges(start, stop)
        far = is_far(side, block[row], source)
        series = np.zeros((TERMS, len(block), stop.max() - start.min(), count))
        np.moveaxis(series, 0, 2)[row[far], source[far] - start.min()] = far_series(
            side, block[row[far]], source[far], count
        )
        self.far = series.reshape(TERMS, len(block), -1)
        self.factor = side.factor(element, t)
        row = row[~far]
        source = source[~far]
        pairs = np.searchsorted(row, np.arange(len(block) + 1))
        own = element - block[0]
        point, pair = ranges(pairs[own], pairs[own + 1])
        values = side.integrals(element[point], t[point], source[pair], count)
        values *= self.factor[point, None]
        self.near = np.split(values, np.searchsorted(own[point], np.arange(1, len(block))))
        self.near_columns = np.split(source[:, None] * count + np.arange(count), pairs[1:-1])

    def add_far_rows(self, matrix: Array, products: Array, low: int) -> None:
        """Add the far sources' rows of the upper triangle. `products` starts at column `low`.

        Remote sources have short series, so each strip of rows uses only the terms that it has.
        """
        start = self.columns.start
        far = self.far.reshape(len(products), -1)
        for first in range(start, self.columns.stop, _STRIP):
            strip = far[:, first - start : first - start + _STRIP]
            used = slice(np.flatnonzero(strip.any(axis=1)).max(initial=0) + 1)
            rows = matrix[first : first + strip.shape[1], first:]
            rows += strip[used].T @ products[used, first - low :]


class _Block:
    """A few elements. On each, the functions are the near columns, then each side's smooth ones."""

    def __init__(self, gram: DenseGram, block: Array) -> None:
        count = gram.demand.averaged
        bounds = np.searchsorted(gram.element, np.append(block, block[-1] + 1))
        element, t = (part[bounds[0] : bounds[-1]] for part in (gram.element, gram.t))
        self.block = block
        self.points = [slice(*ends) for ends in pairwise(bounds)]
        self.parts = [
            _SideBlock(side, block, element, t, count) for side in sides(gram.mesh, gram.kernel)
        ]
        self.low = min([block[0] * count, *(part.columns.start for part in self.parts)])
        self.high = max([(block[-1] + 1) * count, *(part.columns.stop for part in self.parts)])
        cuts = bounds[1:-1] - bounds[0]
        self.smooth = np.split(legendre(t, max(TERMS, *gram.demand.counts.values())), cuts)
        factors = [np.split(part.factor[:, None], cuts) for part in self.parts]
        self.elements = len(gram.mesh)
        self.columns = []
        self.bases = []
        for i, (own, smooth) in enumerate(zip(block, self.smooth, strict=True)):
            own_columns = np.arange(own * count, (own + 1) * count)
            columns = np.unique(
                np.concatenate([own_columns, *(p.near_columns[i].ravel() for p in self.parts)])
            )
            near = np.zeros((len(smooth), len(columns)))
            near[:, np.searchsorted(columns, own_columns)] = (
                local_share(gram.kernel) * smooth[:, :count]
            )
            for part in self.parts:
                near[:, np.searchsorted(columns, part.near_columns[i].ravel())] += part.near[
                    i
                ].reshape(len(near), -1)
            self.columns.append(columns)
            self.bases.append(
                np.hstack([near, *(factor[i] * smooth[:, :TERMS] for factor in factors)])
            )

    def _spread(self, i: int, products: Array) -> Array:
        """From products with element i's functions to products with the columns `low` to `high`."""
        columns = self.columns[i]
        spread = np.zeros((len(products), self.high - self.low))
        for k, part in enumerate(self.parts):
            far = products[:, len(columns) + k * TERMS :][:, :TERMS] @ part.far[:, i]
            spread[:, part.columns.start - self.low : part.columns.stop - self.low] += far
        spread[:, columns - self.low] += products[:, : len(columns)]
        return spread

    def add_to(self, matrix: Array, w: Array, *, twice: bool) -> None:
        """Add this block's integrals; if the test function is averaged too, to the upper triangle."""
        count = len(matrix) // self.elements
        width = self.high - self.low
        far_rows = np.empty((len(self.parts) * twice, TERMS, len(self.block), width))
        for i, (own, basis) in enumerate(zip(self.block, self.bases, strict=True)):
            test = basis if twice else self.smooth[i][:, :count]
            rows = self.columns[i] if twice else np.arange(own * count, (own + 1) * count)
            spread = self._spread(i, (test.T * w[self.points[i]]) @ basis)
            matrix[rows, self.low : self.high] += spread[: len(rows)]
            far_rows[:, :, i] = spread[len(rows) :].reshape(len(far_rows), TERMS, width)
        for part, products in zip(self.parts, far_rows, strict=False):
            part.add_far_rows(matrix[:, : self.high], products.reshape(-1, width), self.low)

    def sample(self, series: Array) -> Iterator[Array]:
        far = [part.far @ series[part.columns] for part in self.parts]
        for i, (columns, basis) in enumerate(zip(self.columns, self.bases, strict=True)):
            yield basis @ np.concatenate([series[columns], *(terms[:, i] for terms in far)])

    def gather(self, values: Array, work: Array) -> None:
        for i, basis in enumerate(self.bases):
            work[self.low : self.high] += self._spread(i, values[None, self.points[i]] @ basis)[0]
