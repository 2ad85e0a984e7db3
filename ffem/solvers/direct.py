"""A dense matrix with a few linear constraints, factorised."""

from functools import partial

import numpy as np
import scipy.linalg

from ffem.quadrature import Array


class Reduction:
    """The constraints ``rows @ x = values``, each solved for one unknown, its pivot.

    A pivot is the unknown that is cheapest to move, by the `diagonal` of the matrix.
    """

    def __init__(self, rows: Array, diagonal: Array) -> None:
        ease = (np.abs(diagonal) + 1e-200) ** -0.5
        solved = np.hstack([rows, np.eye(len(rows))])
        pivots = []
        for k in range(len(rows)):
            pivots.append(int(np.argmax(np.abs(solved[k, : len(ease)]) * ease)))
            row = solved[k] / solved[k, pivots[-1]]
            solved -= np.outer(solved[:, pivots[-1]], row)
            solved[k] = row
        self.pivots, self.free = np.array(pivots, int), np.delete(np.arange(len(ease)), pivots)
        self.follow = -solved[:, self.free]
        self.inverse = solved[:, len(ease) :]

    def expand(self, free: Array) -> Array:
        """All unknowns from the free ones, with the constraints at zero."""
        whole = np.empty((len(self.free) + len(self.pivots), *free.shape[1:]), free.dtype)
        whole[self.free] = free
        whole[self.pivots] = self.follow @ free
        return whole

    def restrict(self, forces: Array) -> Array:
        """The transpose of `expand`."""
        found = forces[self.free]
        found += self.follow.T @ forces[self.pivots]
        return found

    def reduce(self, matrix: Array) -> Array:
        """The matrix on the free unknowns."""
        return self.restrict(self.restrict(matrix).T).T


class Direct:
    """`definite` is whether a symmetric matrix is positive definite under the constraints."""

    def __init__(self, matrix: Array, rows: Array, *, symmetric: bool) -> None:
        self._reduction = reduction = Reduction(rows, np.diag(matrix))
        self._rows = matrix[reduction.pivots]
        self._columns = matrix[:, reduction.pivots]
        reduced = reduction.reduce(matrix)
        self.definite = True
        self._scale = (np.abs(np.diag(reduced)) + 1e-300) ** -0.5
        reduced *= self._scale
        reduced *= self._scale[:, None]
        if not len(reduced):
            self._solve = np.asarray
            return
        if symmetric:
            factor, trouble = scipy.linalg.lapack.dpotrf(reduced)
            self._solve = partial(scipy.linalg.cho_solve, (factor, False), check_finite=False)
            self.definite = trouble == 0
        if not (symmetric and self.definite):
            *factors, _ = scipy.linalg.lapack.dgetrf(reduced)
            self._solve = partial(scipy.linalg.lu_solve, factors, check_finite=False)

    def solve(self, forces: Array, values: Array) -> tuple[Array, Array]:
        """The x and the reactions λ of ``matrix @ x = forces + λ @ rows`` and ``rows @ x = values``."""
        reduction = self._reduction
        start = reduction.inverse @ values
        with np.errstate(all="ignore"):
            reduced = reduction.restrict(forces - self._columns @ start)
            x = reduction.expand(self._scale * self._solve(self._scale * reduced))
            x[reduction.pivots] += start
            return x, (self._rows @ x - forces[reduction.pivots]) @ reduction.inverse
