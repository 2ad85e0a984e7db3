"""A solved box."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from ffem.box.problem import Box, BoxMeasure, coefficient_at
from ffem.box.sampling import stress
from ffem.box.space import BoxSpace
from ffem.box.tensors import contracted
from ffem.energy import Measure
from ffem.errors import InputError
from ffem.kernels.base import Kernel
from ffem.mesh import Mesh
from ffem.quadrature import Array

_MOST_VALUES = 4_000_000
"""Of an array on the way from the coefficients to the points."""


@dataclass(frozen=True, eq=False)
class BoxSolution:
    """The fields of a solved box. Each method takes a coordinate for each axis, and keeps their shape.

    `energy` is that of the solution, if the supports hold zero.
    """

    problem: Box
    meshes: tuple[Mesh, ...] = field(repr=False)
    energy: float
    _space: BoxSpace = field(repr=False)
    _coefficients: Mapping[str, Array] = field(repr=False)
    round_off: float = field(default=0.0, repr=False)
    """Of a mode: by how much round-off and the iteration may have moved its eigenvalue."""

    def series(self, name: str, along_x: int = 0, along_y: int = 0, along_z: int = 0) -> Array:
        """A derivative's Legendre coefficients. Each axis runs term by term within each element."""
        lines = zip(self._space.bases, (along_x, along_y, along_z), strict=False)
        matrices = [bases[name].series[n].T for bases, n in lines]
        return self._space.applied(name, matrices, self._coefficients[name])

    def _points(self, *at: ArrayLike | None) -> Sequence[Array]:
        given = [np.asarray(along, float) for along in at if along is not None]
        if len(given) != len(self.meshes):
            raise InputError(f"a point has {len(self.meshes)} coordinates: give {len(self.meshes)}")
        return np.broadcast_arrays(*given)

    def _at(self, measure: BoxMeasure, kernels: Sequence[Kernel], points: Sequence[Array]) -> Array:
        space = self._space
        name = measure[0].field
        places, which = zip(*(np.unique(p, return_inverse=True) for p in points), strict=True)
        lines = zip(measure, space.bases, kernels, places, strict=True)
        matrices = [bases[name].at(q, kernel, x) for q, bases, kernel, x in lines]
        coefficients = self._coefficients[name]
        if prod(map(len, places)) <= max(_MOST_VALUES, len(points[0])):
            return space.applied(name, matrices, coefficients)[which]
        rows = [matrix[own] for matrix, own in zip(matrices, which, strict=True)]
        found = prod(own[:, size:] for own, size in zip(rows, coefficients.shape, strict=True))
        total = np.sum(found, axis=1)
        *leading, last = space.free(name, rows)
        for part in np.array_split(
            np.arange(len(total)), len(total) * coefficients[0].size // _MOST_VALUES + 1
        ):
            left = contracted(coefficients, [last[part]])
            for matrix in leading:
                left = np.einsum("i...p,pi->...p", left, matrix[part])
            total[part] += left
        return total

    def measure(
        self,
        measure: BoxMeasure,
        x: ArrayLike,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
    ) -> Array:
        """Any derivative of any field, averaged or not along each axis, at points."""
        points = self._points(x, y, z)
        flat = [along.ravel() for along in points]
        averaged = any(q.averaged for q in measure)
        products = self.problem.averages() if averaged else [(1.0, self.problem.kernels)]
        values = [share * self._at(measure, kernels, flat) for share, kernels in products]
        return np.sum(values, axis=0).reshape(points[0].shape)[()]

    def conjugate(
        self,
        measure: BoxMeasure,
        x: ArrayLike,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
    ) -> Array:
        """The energy's derivative with respect to a measure."""
        at = self._points(x, y, z)
        terms = self.problem.terms.items()
        parts = [
            coefficient_at(c, *at) * self.measure(q, *at) for (p, q), c in terms if p == measure
        ]
        for energy in self.problem.energies:
            if energy.at is None and measure in energy.measures:
                state = {q: self.measure(q, *at) for q in energy.measures}
                parts.append(stress(energy, measure, at, state))
        return np.sum(parts, axis=0)

    def displacement(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        field: str | None = None,
        *,
        z: ArrayLike | None = None,
    ) -> Array:
        """A field: by default ``w``, or else the first."""
        name = field or ("w" if "w" in self._coefficients else next(iter(self._coefficients)))
        return self.measure((Measure(name, 0),) * len(self.meshes), x, y, z)
