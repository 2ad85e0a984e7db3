"""A plate's matrix as a short sum of Kronecker products. It is never assembled."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from math import isqrt, prod
from typing import Any, NamedTuple

import numpy as np

from ffem.plate.condensed import Condensed
from ffem.quadrature import Array
from ffem.solvers.direct import Direct
from ffem.solvers.krylov import iterate

_SMOOTH = 700
"""Unknowns, of the smoothest modes, among which the preconditioner is exact."""


class Term(NamedTuple):
    """It takes the coefficients U of the `trial` field to ``x @ U @ y.T`` on the `test` field."""

    test: str
    trial: str
    x: Array
    y: Array


def shortened(shares: Array, xs: Sequence[Array], ys: Sequence[Array]) -> tuple[Array, Array]:
    """Mixtures of `xs` and of `ys`, far fewer, whose products have the sum ``Σ share · x ⊗ y``."""
    roots: list[Any] = []
    for matrices in (xs, ys):
        flat = np.array([matrix.ravel() for matrix in matrices])
        roots.append(np.linalg.qr(flat[:, flat.any(axis=0)].T, mode="r"))
    left, sizes, right = np.linalg.svd(roots[0] * shares @ roots[1].T)
    kept = np.flatnonzero(sizes > 1e-10 * sizes[0])
    scale = sizes[kept, None] ** -0.5
    return right[kept] @ roots[1] * shares * scale, left.T[kept] @ roots[0] * shares * scale


class Kronecker:
    """`shapes` are the free coefficients of each field. A vector holds them one after another."""

    def __init__(
        self,
        shapes: Mapping[str, tuple[int, int]],
        terms: Sequence[Term],
        *,
        symmetric: bool,
        condensed: Condensed | None = None,
    ) -> None:
        self._condensed = condensed
        self.shapes, self.terms, self.symmetric, self.definite = shapes, terms, symmetric, True
        bounds = [0, *accumulate(map(prod, shapes.values()))]
        self.size, self._parts = (
            bounds[-1],
            dict(zip(shapes, (slice(*ends) for ends in pairwise(bounds)), strict=True)),
        )

    def split(self, vector: Array) -> dict[str, Array]:
        return {name: vector[part].reshape(self.shapes[name]) for name, part in self._parts.items()}

    def forces(self, coefficients: Mapping[str, Array], *, of_lifts: bool = False) -> Array:
        """Of the free coefficients, or of those that come after them."""
        total = np.zeros(self.size)
        parts = self.split(total)
        for test, trial, *matrices in self.terms:
            x, y = (
                m[:, n:] if of_lifts else m[:, :n]
                for m, n in zip(matrices, self.shapes[trial], strict=True)
            )
            parts[test] += x @ coefficients[trial] @ y.T
        return total

    def apply(self, vector: Array) -> Array:
        return self.forces(self.split(vector))

    def smooth(self, most: int = _SMOOTH) -> tuple[Array, Array]:
        """The numbers of the smoothest unknowns, and the matrix among them."""
        side = isqrt(most // len(self.shapes))
        numbers = {
            name: all_of[:side, :side] for name, all_of in self.split(np.arange(self.size)).items()
        }
        blocks = {
            (f, g): np.zeros((numbers[f].size, numbers[g].size)) for f in numbers for g in numbers
        }
        for test, trial, x, y in self.terms:
            (a, b), (c, d) = numbers[test].shape, numbers[trial].shape
            blocks[test, trial] += np.kron(x[:a, :c], y[:b, :d])
        return np.concatenate([n.ravel() for n in numbers.values()]), np.block(
            [[blocks[f, g] for g in numbers] for f in numbers]
        )

    @cached_property
    def scale(self) -> Array:
        """What makes the diagonal 1."""
        diagonal = np.zeros(self.size)
        for test, trial, x, y in self.terms:
            if test == trial:
                self.split(diagonal)[test] += np.outer(np.diag(x), np.diag(y))
        return (np.abs(diagonal) + 1e-300) ** -0.5

    @cached_property
    def _coarse(self) -> tuple[Array, Direct]:
        numbers, matrix = self.smooth()
        return numbers, Direct(matrix, np.zeros((0, len(matrix))), symmetric=self.symmetric)

    def _coupled(self, parts: Mapping[str, Array], leader: str, *, onto_leader: bool) -> Array:
        """The forces between the leading field and the others, one way."""
        total = np.zeros(self.size)
        for test, trial, x, y in self.terms:
            if test != trial and leader == (test if onto_leader else trial):
                rows, columns = self.shapes[trial]
                self.split(total)[test] += x[:, :rows] @ parts[trial] @ y[:, :columns].T
        return total

    def _by_elimination(self, residual: Array, condensed: Condensed) -> Array:
        leader, inverse = condensed.leader, self.scale**2
        step = inverse * residual
        left = residual - self._coupled(self.split(step), leader, onto_leader=True)
        led = condensed.solve(self.split(left)[leader])
        step -= inverse * self._coupled({leader: led}, leader, onto_leader=False)
        self.split(step)[leader][:] = led
        return step

    def _near_inverse(self, residual: Array) -> Array:
        """The diagonal is nearly the whole in the modes of each axis, but for the smoothest."""
        if self._condensed:
            return self._by_elimination(residual, self._condensed)
        numbers, direct = self._coarse
        step = self.scale**2 * residual
        step[numbers] = direct.solve(residual[numbers], np.zeros(0))[0]
        return step

    def solve(self, forces: Array, tolerance: float = 1e-12) -> Array:
        """By iteration, on unknowns that are scaled to a unit diagonal."""
        scale = self.scale
        found, definite = iterate(
            lambda v: scale * self.apply(scale * v),
            lambda residual: (self._near_inverse(residual / scale) / scale, residual),
            scale * forces,
            tolerance,
            definite=self.symmetric and self._coarse[1].definite,
        )
        self.definite = definite or not self.symmetric
        return scale * found
