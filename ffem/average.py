"""The nonlocal average of a piecewise polynomial, one side at a time."""

from dataclasses import dataclass

import numpy as np

from ffem.integrals import element_integrals
from ffem.kernels.base import Kernel
from ffem.mesh import Mesh
from ffem.quadrature import Array, legendre, ranges


@dataclass(frozen=True)
class Side:
    """The part of the average to the left (direction −1) or right (+1) of a point.

    A point is an element and the fraction `t` of the way along it, which keeps its distance from
    the element's ends exact.
    """

    mesh: Mesh
    kernel: Kernel
    direction: int

    @property
    def horizon(self) -> float:
        """The horizon, or the length if that is shorter."""
        return min(self.kernel.horizons[self.direction > 0], self.mesh.length)

    def position(self, element: Array, t: Array) -> Array:
        """The coordinate of each point."""
        return self.mesh.nodes[element] + t * self.mesh.sizes[element]

    def _to_own_end(self, element: Array, t: Array) -> Array:
        """The distance to the element's end. At the structure's end it is tiny, to give the limit."""
        last = element == (len(self.mesh) - 1 if self.direction > 0 else 0)
        fraction = 1 - t if self.direction > 0 else t
        return np.maximum(fraction, 1e-60 * last) * self.mesh.sizes[element]

    def between(self, element: Array, source: Array) -> Array:
        """The length of the whole elements between two elements; minus its size if they are one."""
        nodes = self.mesh.nodes
        if self.direction > 0:
            return nodes[source] - nodes[element + 1]
        return nodes[element] - nodes[source + 1]

    def factor(self, element: Array, t: Array) -> Array:
        """What multiplies this side's integral at each point."""
        beyond = self.between(element, np.array(len(self.mesh) if self.direction > 0 else -1))
        reach = np.minimum(beyond + self._to_own_end(element, t), self.horizon)
        return self.kernel.factor(reach, self.position(element, t))

    def sources(self, element: Array) -> tuple[Array, Array]:
        """The start and stop of the elements that some point of each element reaches."""
        nodes = self.mesh.nodes
        if self.direction > 0:
            stop = np.searchsorted(nodes, nodes[element + 1] + self.horizon)
            return element, np.minimum(stop, len(self.mesh))
        start = np.searchsorted(nodes, nodes[element] - self.horizon, "right") - 1
        return np.maximum(start, 0), element + 1

    def parity(self, count: int) -> Array:
        """The signs that turn polynomials running away from the point into ones running right."""
        return float(self.direction) ** np.arange(count)

    def integrals(self, element: Array, t: Array, source: Array, count: int) -> Array:
        """The weight seen from each point, integrated against the polynomials of its `source`."""
        size = self.mesh.sizes[source]
        own = self._to_own_end(element, t)
        near = np.where(source == element, own - size, own + self.between(element, source))
        far = np.where(source == element, own, near + size)
        x = self.position(element, t)
        return element_integrals(
            self.kernel, self.horizon, near, far, size, x, count
        ) * self.parity(count)


def sides(mesh: Mesh, kernel: Kernel) -> list[Side]:
    """Both sides, or none for a local kernel."""
    return [] if kernel.is_local else [Side(mesh, kernel, -1), Side(mesh, kernel, 1)]


def local_share(kernel: Kernel) -> float:
    """The weight of the point itself."""
    return 1.0 if kernel.is_local else kernel.local_fraction


def local_values(coefficients: Array, element: Array, t: Array) -> Array:
    """Values of a piecewise Legendre series; at a node, the mean of its two sides."""
    values = (coefficients[element] * legendre(t, coefficients.shape[1])).sum(axis=1)
    at_node = (t == 0) & (element > 0)
    values[at_node] = (values[at_node] + coefficients[element[at_node] - 1].sum(axis=1)) / 2
    return values


def average(mesh: Mesh, kernel: Kernel, coefficients: Array, element: Array, t: Array) -> Array:
    """A e at points, where e has one row of Legendre `coefficients` an element."""
    result = local_share(kernel) * local_values(coefficients, element, t)
    for side in sides(mesh, kernel):
        start, stop = side.sources(element)
        step = max(1, 200_000 // int((stop - start).max(initial=1)))
        for first in range(0, len(t), step):
            part = slice(first, first + step)
            point, source = ranges(start[part], stop[part])
            terms = side.integrals(
                element[part][point], t[part][point], source, coefficients.shape[1]
            )
            sums = np.bincount(point, (terms * coefficients[source]).sum(axis=1))
            result[part] += side.factor(element[part], t[part]) * sums
    return result


def sampling_matrix(mesh: Mesh, kernel: Kernel | None, count: int, x: Array) -> Array:
    """One row a point, which takes a flattened series to its average there, or to its value."""
    element, t = mesh.locate(x)
    index = np.arange(len(x))
    matrix = np.zeros((len(x), len(mesh), count))
    shared = (t == 0) & (element > 0)
    matrix[index, element] = legendre(t, count) / (1 + shared[:, None])
    matrix[index[shared], element[shared] - 1] = 0.5
    if kernel is not None:
        matrix *= local_share(kernel)
        for side in sides(mesh, kernel):
            point, source = ranges(*side.sources(element))
            matrix[point, source] += side.factor(element, t)[point, None] * side.integrals(
                element[point], t[point], source, count
            )
    return matrix.reshape(len(x), -1)
