"""G as a matrix, for any mesh and kernel."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import scipy.linalg

from ffem.average import Side, local_share, sides
from ffem.errors import SolveError
from ffem.gram.far import TERMS, far_series, is_far
from ffem.gram.outer import outer_rule
from ffem.mesh import Mesh
from ffem.problem import Problem
from ffem.quadrature import Array, legendre, ranges

_BLOCK = 24
_STRIP = 128


@dataclass(frozen=True)
class DenseGram:
    """A stored Gram matrix, factorised when first needed."""

    matrix: Array
    symmetric: bool

    def apply(self, strain: Array) -> Array:
        return self.matrix @ strain

    def solve(self, work: Array) -> Array:
        return self._solver(work)

    @cached_property
    def _solver(self) -> Callable[[Array], Array]:
        if not self.symmetric:
            scale = 1 / np.abs(self.matrix).max(axis=1)
            factors = scipy.linalg.lu_factor(self.matrix * scale[:, None])
            return lambda work: scipy.linalg.lu_solve(factors, work * scale)
        try:
            return partial(scipy.linalg.cho_solve, scipy.linalg.cho_factor(self.matrix))
        except np.linalg.LinAlgError:
            raise SolveError(
                "some strain on this mesh costs no energy, to working precision: add a "
                "local_fraction, raise alpha, or use a coarser or less graded mesh"
            ) from None


def assemble_dense(problem: Problem, mesh: Mesh, count: int) -> DenseGram:
    """Integrate G exactly, for `count` Legendre polynomials an element."""
    rule = outer_rule(mesh, problem.kernel, count, problem.breaks)
    matrix = np.zeros((len(mesh) * count,) * 2)
    for first in range(0, len(mesh), _BLOCK):
        block = np.arange(first, min(first + _BLOCK, len(mesh)))
        points = slice(*np.searchsorted(rule[0], [first, block[-1] + 1]))
        _add_block(matrix, problem, mesh, count, block, *(part[points] for part in rule))
    for row in range(len(matrix) if problem.is_symmetric else 0):
        matrix[row, :row] = matrix[:row, row]
    return DenseGram(matrix, problem.is_symmetric)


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
        row, source = row[~far], source[~far]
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
        start, far = self.columns.start, self.far.reshape(len(products), -1)
        for first in range(start, self.columns.stop, _STRIP):
            strip = far[:, first - start : first - start + _STRIP]
            used = slice(np.flatnonzero(strip.any(axis=1)).max(initial=0) + 1)
            rows = matrix[first : first + strip.shape[1], first:]
            rows += strip[used].T @ products[used, first - low :]


def _add_block(
    matrix: Array,
    problem: Problem,
    mesh: Mesh,
    count: int,
    block: Array,
    element: Array,
    t: Array,
    w: Array,
) -> None:
    parts = [_SideBlock(side, block, element, t, count) for side in sides(mesh, problem.kernel)]
    w = w * problem.stiffness_at(mesh.nodes[element] + t * mesh.sizes[element])
    smooth = legendre(t, max(TERMS, count))
    bounds = np.searchsorted(element, np.append(block, block[-1] + 1))
    low = min([block[0] * count, *(part.columns.start for part in parts)])
    high = max([(block[-1] + 1) * count, *(part.columns.stop for part in parts)])
    far_rows = np.empty((len(parts), TERMS, len(block), high - low))
    for i, own in enumerate(block):
        points = slice(bounds[i], bounds[i + 1])
        own_columns = np.arange(own * count, (own + 1) * count)
        columns = np.unique(
            np.concatenate([own_columns, *(p.near_columns[i].ravel() for p in parts)])
        )
        # The functions on this element: the near columns, then each side's smooth ones.
        basis = np.zeros((bounds[i + 1] - bounds[i], len(columns) + len(parts) * TERMS))
        basis[:, np.searchsorted(columns, own_columns)] = (
            local_share(problem.kernel) * smooth[points, :count]
        )
        terms = [
            slice(len(columns) + k * TERMS, len(columns) + (k + 1) * TERMS)
            for k in range(len(parts))
        ]
        for part, where in zip(parts, terms, strict=True):
            near = np.searchsorted(columns, part.near_columns[i].ravel())
            basis[:, near] += part.near[i].reshape(len(basis), -1)
            basis[:, where] = part.factor[points, None] * smooth[points, :TERMS]
        test, rows = (
            (basis, columns) if problem.is_symmetric else (smooth[points, :count], own_columns)
        )
        products = (test.T * w[points]) @ basis
        spread = np.zeros((len(products), high - low))
        for part, where in zip(parts, terms, strict=True):
            spread[:, part.columns.start - low : part.columns.stop - low] += (
                products[:, where] @ part.far[:, i]
            )
        spread[:, columns - low] += products[:, : len(columns)]
        matrix[rows, low:high] += spread[: len(rows)]
        if problem.is_symmetric:
            far_rows[:, :, i] = spread[len(rows) :].reshape(len(parts), TERMS, high - low)
    if problem.is_symmetric:
        for part, products in zip(parts, far_rows, strict=True):
            part.add_far_rows(matrix[:, :high], products.reshape(TERMS * len(block), -1), low)
