"""The integration scheme behind Table 2 of Patnaik, Sidhardh and Semperlotti.

Each outer Gauss point takes its own element exactly, and N − 1 whole elements on each side by a
Gauss rule, where N is the horizon in elements, rounded. The normalising factors stay exact. The
scheme converges to the exact operator, but only at the order 1 − α: a fixed Gauss rule on the next
element misses a fixed share of a weight of size h^(1−α). The rounded horizon adds an error of first
order, which is the larger one on coarse meshes.
"""

from collections.abc import Sequence

import numpy as np

from ffem.average import local_share, sides
from ffem.gram.dense import DenseGram
from ffem.quadrature import Array, gauss, legendre


class PublishedGram(DenseGram):
    """Rules of one point more than the strain has terms: three for the cubic element."""

    def _rule(self, breaks: Sequence[float]) -> tuple[Array, Array, Array]:
        t, w = gauss(self.demand.averaged + 1)
        mesh = self.mesh
        return (
            np.repeat(np.arange(len(mesh)), len(t)),
            np.tile(t, len(mesh)),
            np.outer(mesh.sizes, w).ravel(),
        )

    def _assemble(self, wanted: list[tuple[Array, bool, Array]]) -> None:
        mesh = self.mesh
        kernel = self.kernel
        count = self.demand.averaged
        t, w = gauss(count + 1)
        both = sides(mesh, kernel)
        x = self.x.reshape(len(mesh), -1)
        polynomials = legendre(t, count)
        sizes = mesh.sizes[:, None]
        factors = [side.factor(self.element, self.t).reshape(*x.shape, 1) for side in both]
        own_part = np.tile(local_share(kernel) * polynomials, (len(mesh), 1, 1))
        for side, factor in zip(both, factors, strict=True):
            own_part += factor * side.integrals(self.element, self.t, self.element, count).reshape(
                own_part.shape
            )
        middles = mesh.nodes[:-1] + mesh.sizes / 2
        left, right = kernel.horizons
        starts = np.searchsorted(middles, mesh.nodes[1:] - left * bool(both))
        stops = np.searchsorted(middles, mesh.nodes[:-1] + right * bool(both), "right")
        for own in range(len(mesh)):
            start = min(starts[own], own)
            stop = max(stops[own], own + 1)
            at = x[own, :, None, None]
            blocks = [own_part[own, :, None]]
            for factor, others in zip(
                factors, (slice(start, own), slice(own + 1, stop)), strict=False
            ):
                values = kernel.weight(np.abs(x[others] - at), at) * sizes[others] * w
                blocks.insert(
                    len(blocks) * (others.start > own),
                    factor[own, :, None] * (values @ polynomials),
                )
            trial = np.hstack(blocks).reshape(len(t), -1)
            columns = slice(start * count, stop * count)
            for matrix, twice, weights in wanted:
                terms = len(matrix) // len(mesh)
                test = trial if twice else legendre(t, terms)
                rows = columns if twice else slice(own * terms, (own + 1) * terms)
                matrix[rows, columns] += (test.T * weights.reshape(x.shape)[own]) @ trial
