"""The unknowns of a mesh, and the sparse maps from them to displacement and strain."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre as npl

from ffem.elements.base import Element
from ffem.errors import InputError
from ffem.loads import Work
from ffem.mesh import Mesh
from ffem.quadrature import Array, gauss, projector


def differentiate(series: Array, mesh: Mesh, times: int) -> Array:
    """The derivative in x of Legendre series, with elements along axis 0 and terms along axis 1."""
    sizes = mesh.sizes.reshape(-1, *[1] * (series.ndim - 1))
    return npl.legder(series, times, scl=2, axis=1) / sizes**times


@dataclass(frozen=True)
class Space:
    """Unknowns are numbered along the length: a node's, then those inside the next element."""

    mesh: Mesh
    element: Element
    order: int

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

    def at_end(self, end: int, derivative: int) -> int:
        """The number of an unknown at the left (0) or right (1) end."""
        if derivative not in self.shared:
            raise InputError("the supports hold an unknown that the element lacks: add it to dofs")
        return end * self._stride * len(self.mesh) + self.shared.index(derivative)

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
    def strain_matrix(self) -> Any:
        """B, which takes the unknowns to the Legendre coefficients of the strain."""
        import scipy.sparse

        blocks = differentiate(self.shapes, self.mesh, self.order)
        rows = np.arange(blocks[..., 0].size).reshape(*blocks.shape[:2], 1)
        rows, columns = np.broadcast_arrays(rows, self.numbers[:, None, :])
        return scipy.sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())))

    def gather(self, on_displacement: Array) -> Array:
        """The load vector of work that is done on the displacement."""
        terms = np.einsum("ej,eji->ei", on_displacement, self.shapes)
        return np.bincount(self.numbers.ravel(), terms.ravel(), self.size)

    def no_work(self) -> Work:
        """Zero work, to which loads add theirs."""
        count = self.element.degree + 1
        if count <= self.order:
            raise InputError("the shapes have no strain: raise their degree")
        return Work(
            np.zeros((len(self.mesh), count)), np.zeros((len(self.mesh), count - self.order))
        )
