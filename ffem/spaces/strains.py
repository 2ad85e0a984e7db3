"""Strain variables: the values at x = 0, then the series of the highest derivative.

In nodal unknowns a beam's matrix has condition number h⁻⁴, and in these only h^(−2(1−α)).
"""

from collections.abc import Mapping
from functools import cache

import numpy as np
from numpy.polynomial import legendre as npl

from ffem.quadrature import Array
from ffem.spaces.base import Space


def _running_sum(terms: Array) -> Array:
    """Sums of all earlier terms, in blocks, so that round-off does not grow with their number."""
    *lead, count = terms.shape
    width = int(count**0.5) + 1
    blocks = np.zeros((*lead, width * width))
    blocks[..., 1 : count + 1] = terms
    blocks = blocks.reshape(*lead, width, width).cumsum(axis=-1)
    blocks[..., 1:, :] += blocks[..., :-1, -1].cumsum(axis=-1)[..., None]
    return blocks.reshape(*lead, -1)[..., :count]


@cache
def _integral(count: int) -> Array:
    return npl.legint(np.eye(count), lbnd=-1, scl=0.5)


class Strains(Space):
    """The unknowns of a `CompleteElement`, whose strains are all piecewise polynomials."""

    @property
    def size(self) -> int:
        return self.order + len(self.mesh) * self.count(self.order)

    def series(self, unknowns: Array, lowest: int = 0) -> dict[int, Array]:
        top = unknowns[..., self.order :].reshape(*unknowns.shape[:-1], len(self.mesh), -1)
        found = {self.order: top}
        for n in range(self.order - 1, lowest - 1, -1):
            scaled = found[n + 1] * self.mesh.sizes[:, None]
            found[n] = scaled @ _integral(scaled.shape[-1]).T
            found[n][..., 0] += unknowns[..., n, None] + _running_sum(scaled[..., 0])
        return found

    def pull(self, work: Mapping[int, Array]) -> Array:
        total = work[min(work)]
        forces = np.zeros((*total.shape[:-2], self.size))
        for n in range(min(work), self.order):
            means = total[..., 0]
            forces[..., n] = means.sum(axis=-1)
            total = total @ _integral(total.shape[-1] - 1)
            total[..., 0] += _running_sum(means[..., ::-1])[..., ::-1]
            total = total * self.mesh.sizes[:, None] + work.get(n + 1, 0.0)
        forces[..., self.order :] = total.reshape(*forces.shape[:-1], -1)
        return forces

    def end_row(self, end: int, derivative: int) -> Array:
        return super().end_row(end, derivative) if end else np.eye(1, self.size, derivative)[0]
