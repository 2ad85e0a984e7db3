"""Nodal unknowns, which multiply shape functions that are used exactly as given."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre as npl

from ffem.errors import InputError
from ffem.mesh import Mesh
from ffem.quadrature import Array, gauss, projector
from ffem.spaces.base import Space


def differentiate(series: Array, mesh: Mesh, times: int) -> Array:
    """The derivative in x of Legendre series, with elements along axis 0 and terms along axis 1."""
    sizes = mesh.sizes.reshape(-1, *[1] * (series.ndim - 1))
    return npl.legder(series, times, scl=2, axis=1) / sizes**times


class Nodal(Space):
    """Unknowns are numbered along the length: a node's, then those inside the next element."""

    @cached_property
    def shared(self) -> list[int]:
        """The orders of the derivatives that neighbours share."""
        left, right = (sorted(n for n, at in self.element.dofs if at == end) for end in (0, 1))
        if left != right or len(set(self.element.dofs)) != len(self.element.dofs):
            raise InputError("dofs must be distinct, and the same at xi = 0 and xi = 1")
        return left

    @property
    def _stride(self) -> int:
        return len(self.element.dofs) - len(self.shared)

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return self._stride * len(self.mesh) + len(self.shared)

    @cached_property
    def numbers(self) -> Array:
        """The number of each element's unknowns, one row an element."""
        dofs = list(self.element.dofs)
        ranked = sorted(dofs, key=lambda dof: dof[::-1])
        return self._stride * np.arange(len(self.mesh))[:, None] + [
            ranked.index(dof) for dof in dofs
        ]

    def end_row(self, end: int, derivative: int) -> Array:
        if derivative not in self.shared:
            raise InputError("the supports hold an unknown that the element lacks: add it to dofs")
        number = end * self._stride * len(self.mesh) + self.shared.index(derivative)
        return np.eye(1, self.size, number)[0]

    def dofs(self) -> tuple[Array, Array]:
        """The position of each unknown, and the order of the derivative that it is."""
        orders, places = np.transpose(self.element.dofs)
        x = np.empty(self.size)
        derivative = np.empty(self.size, int)
        x[self.numbers] = self.mesh.nodes[:-1, None] + np.outer(self.mesh.sizes, places)
        derivative[self.numbers] = orders
        return x, derivative

    @cached_property
    def shapes(self) -> Array:
        """Entry [element, j, i]: the coefficient of Pⱼ in shape function i."""
        count = self.element.degree + 1
        given = self.element.shapes(gauss(count)[0][None, :], self.mesh.sizes[:, None])
        if len(given) != len(self.element.dofs):
            raise InputError(
                f"{len(given)} shapes for {len(self.element.dofs)} dofs: give one for each"
            )
        values = np.stack([np.broadcast_to(v, (len(self.mesh), count)) for v in given], axis=2)
        return projector(count, count).T @ values

    @cached_property
    def _matrices(self) -> list[Any]:
        """For each derivative, the sparse map from the unknowns to its series."""
        import scipy.sparse

        matrices = []
        for n in range(self.order + 1):
            blocks = differentiate(self.shapes, self.mesh, n)
            rows = np.arange(blocks[..., 0].size).reshape(*blocks.shape[:2], 1)
            rows, columns = np.broadcast_arrays(rows, self.numbers[:, None, :])
            matrices.append(
                scipy.sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())))
            )
        return matrices

    def series(self, unknowns: Array, lowest: int = 0) -> dict[int, Array]:
        shape = (*unknowns.shape[:-1], len(self.mesh), -1)
        return {
            n: (self._matrices[n] @ unknowns.T).T.reshape(shape)
            for n in range(lowest, self.order + 1)
        }

    def pull(self, work: Mapping[int, Array]) -> Array:
        parts = [self._matrices[n].T @ w.reshape(*w.shape[:-2], -1).T for n, w in work.items()]
        return np.sum(parts, axis=0).T
