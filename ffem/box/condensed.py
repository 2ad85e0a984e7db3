"""A preconditioner for a field whose slopes other fields follow, as rotations do in a thin plate.

The followers are eliminated by their diagonal. What is left for the leading field is close to a
sum of two line problems, each with its own followers eliminated, whose modes invert it.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ffem.quadrature import Array

_ROUND_OFF = 1e-12
"""This share of the lowest modes' own stiffness keeps a line that can move rigidly definite."""
_RIGID = 2
"""A line has at most so many rigid motions."""
_TWIST = 0.05
"""Products of rigid motions still twist the plate, at about this share of a line's first bending."""


class Line(NamedTuple):
    """The `blocks` of a plate's matrix for fields that vary along one axis, and the leader's `masses`."""

    blocks: Mapping[tuple[str, str], Array]
    masses: Array


def _modes(line: Line, leader: str) -> tuple[Array, Array]:
    """The rising eigenvalues of the line with its followers eliminated, and modes of unit mass."""
    own = line.blocks[leader, leader]
    left = own + _ROUND_OFF * np.max((np.diag(own) / line.masses)[: _RIGID + 1]) * np.diag(
        line.masses
    )
    for (test, follower), coupling in line.blocks.items():
        if test == leader != follower:
            factor = scipy.linalg.cho_factor(line.blocks[follower, follower])
            left = left - coupling @ scipy.linalg.cho_solve(factor, coupling.T)
    roots = np.sqrt(line.masses)
    # Singular values are square roots, which keep the finest modes of a graded mesh apart.
    spread = scipy.linalg.solve_triangular(np.linalg.cholesky(left), np.diag(roots), lower=True)
    _, sizes, turns = np.linalg.svd(spread)
    return sizes**-2.0, turns.T / roots[:, None]


class Condensed:
    """The inverse of the leading field's Schur complement, nearly.

    `floor` is the relative error that round-off leaves in a solution, as the stiffest terms cancel.
    """

    def __init__(self, leader: str, lines: Sequence[Line]) -> None:
        self.leader = leader
        (along_x, self._x), (along_y, self._y) = (_modes(line, leader) for line in lines)
        least = _TWIST * min(along_x[: _RIGID + 1].max(), along_y[: _RIGID + 1].max())
        self._values = np.maximum(along_x[:, None] + along_y, least)
        uncondensed = sum(
            mode @ line.blocks[leader, leader] @ mode
            for line, mode in zip(lines, (self._x[:, 0], self._y[:, 0]), strict=True)
        )
        self.floor = float(np.finfo(float).eps * uncondensed / self._values[0, 0])

    def solve(self, forces: Array) -> Array:
        return self._x @ (self._x.T @ forces @ self._y / self._values) @ self._y.T
