"""A plate's matrix as a short sum of Kronecker products. It is never assembled."""

from collections.abc import Iterable, Mapping, Sequence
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
        self.shapes = shapes
        self.terms = terms
        self.symmetric = symmetric
        self.definite = True
        bounds = [0, *accumulate(map(prod, shapes.values()))]
        self.size = bounds[-1]
        self._parts = dict(zip(shapes, (slice(*ends) for ends in pairwise(bounds)), strict=True))

    def split(self, vector: Array) -> dict[str, Array]:
        """Each field's coefficients, of a vector or of each row of a matrix."""
        return {
            name: vector[..., part].reshape(*vector.shape[:-1], *self.shapes[name])
            for name, part in self._parts.items()
        }

    def _sum(self, terms: Iterable[Term], coefficients: Mapping[str, Array]) -> Array:
        rows = next(iter(coefficients.values())).shape[:-2]
        total = np.zeros((*rows, self.size))
        parts = self.split(total)
        for test, trial, x, y in terms:
            parts[test] += x @ coefficients[trial] @ y.T
        return total

    @cached_property
    def _free(self) -> list[Term]:
        """The terms between free coefficients. Those with one factor in common are added up."""
        terms: list[Term] = []
        for test, trial, x, y in self.terms:
            rows, columns = self.shapes[trial]
            x = np.ascontiguousarray(x[:, :rows])
            y = np.ascontiguousarray(y[:, :columns])
            for k, known in enumerate(terms):
                if known[:2] == (test, trial) and np.array_equal(known.y, y):
                    terms[k] = known._replace(x=known.x + x)
                    break
            else:
                terms.append(Term(test, trial, x, y))
        return terms

    def forces_of_lifts(self, coefficients: Mapping[str, Array]) -> Array:
        """Of the functions that come after the free ones."""
        terms = [
            Term(test, trial, x[:, self.shapes[trial][0] :], y[:, self.shapes[trial][1] :])
            for test, trial, x, y in self.terms
        ]
        return self._sum(terms, coefficients)

    def apply(self, vector: Array) -> Array:
        return self._sum(self._free, self.split(vector))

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
            a, b = numbers[test].shape
            c, d = numbers[trial].shape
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

    @property
    def seems_definite(self) -> bool:
        """Whether it is symmetric, and positive among the smoothest unknowns."""
        return self.symmetric and self._coarse[1].definite

    def _coupled(self, parts: Mapping[str, Array], leader: str, *, onto_leader: bool) -> Array:
        """The forces between the leading field and the others, one way."""
        between = [term for term in self._free if term.test != term.trial]
        return self._sum(
            (t for t in between if leader == (t.test if onto_leader else t.trial)), parts
        )

    def _by_elimination(self, residual: Array, condensed: Condensed) -> Array:
        leader = condensed.leader
        inverse = self.scale**2
        step = inverse * residual
        left = residual - self._coupled(self.split(step), leader, onto_leader=True)
        led = condensed.solve(self.split(left)[leader])
        step -= inverse * self._coupled({leader: led}, leader, onto_leader=False)
        self.split(step)[leader][:] = led
        return step

    def near_inverse(self, residual: Array) -> Array:
        """The diagonal is nearly the whole in the modes of each axis, but for the smoothest."""
        if self._condensed:
            return self._by_elimination(residual, self._condensed)
        numbers, direct = self._coarse
        step = self.scale**2 * residual
        for row, forces in zip(np.atleast_2d(step), np.atleast_2d(residual), strict=True):
            row[numbers] = direct.solve(forces[numbers], np.zeros(0))[0]
        return step

    def solve(self, forces: Array, tolerance: float = 1e-12) -> Array:
        """By iteration, on unknowns that are scaled to a unit diagonal."""
        scale = self.scale
        tolerance = max(tolerance, self._condensed.floor if self._condensed else 0.0)
        found, definite = iterate(
            lambda v: scale * self.apply(scale * v),
            lambda residual: (self.near_inverse(residual / scale) / scale, residual),
            scale * forces,
            tolerance,
            definite=self.seems_definite,
        )
        self.definite = definite or not self.symmetric
        return scale * found
