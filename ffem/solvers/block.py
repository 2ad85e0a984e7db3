"""The largest μ of ``M φ = μ K φ`` for symmetric operators, by block iteration without solves.

This is Davidson's method, restarted with the last two blocks as in Knyazev's LOBPCG. A block of
random starts has a part in every mode, so it finds both twins of a double value.
"""

from collections.abc import Callable

import numpy as np

from ffem.errors import SolveError
from ffem.quadrature import Array
from ffem.solvers import eigen

Operator = Callable[[Array], Array]
"""It acts on each row of a matrix."""

_MOST_STEPS = 400
_SPARE = 2
"""Further modes in the block. They keep the last wanted one apart from the rest."""
_BLOCKS = 6
"""The search space holds so many blocks before it is restarted."""
_DEPENDENT = 1e-8
"""A direction with less than this share of its energy left adds only round-off."""
_SETTLED = 1e-12
"""A value's error is near its residual's energy. The margin to the tolerance allows for close values."""
_STALLED = 10
"""After so many steps without a gain, what is left is round-off."""


class _Space:
    """Rows that are orthonormal in K, with their images under K and M."""

    def __init__(self, stiffness: Operator, mass: Operator, size: int, most: int) -> None:
        self._stiffness = stiffness
        self._mass = mass
        self._stored = np.empty((3, most, size))
        self.count = 0
        self.masses = np.zeros((0, 0))

    @property
    def rows(self) -> Array:
        return self._stored[:, : self.count]

    def add(self, new: Array) -> int:
        vectors, forces, _ = self.rows
        new = new - (new @ forces.T) @ vectors
        images = self._stiffness(new)
        energies = np.einsum("ij,ij->i", new, images)
        eigen.require_stable(bool((energies >= 0).all()))
        scale = (energies + 1e-300) ** -0.5
        left = images @ vectors.T
        gram = (new @ images.T - left @ left.T) * np.outer(scale, scale)
        sizes, turns = np.linalg.eigh((gram + gram.T) / 2)
        kept = sizes > _DEPENDENT
        mix = (turns[:, kept] / np.sqrt(sizes[kept])).T * scale
        added = self._stored[:, self.count : self.count + len(mix)]
        added[0] = mix @ new - (mix @ left) @ vectors
        added[1] = mix @ images - (mix @ left) @ forces
        added[2] = self._mass(added[0])
        self.count += len(mix)
        edge = added[2] @ self.rows[0].T
        self.masses = np.pad(self.masses, (0, len(mix)))
        self.masses[self.count - len(mix) :] = edge
        self.masses[:, self.count - len(mix) :] = edge.T
        return len(mix)

    def keep(self, mix: Array) -> None:
        """Only these orthonormal mixtures of the rows."""
        self._stored[:, : len(mix)] = mix @ self.rows
        self.masses = mix @ self.masses @ mix.T
        self.count = len(mix)


def block_modes(
    stiffness: Operator, mass: Operator, near_inverse: Operator, size: int, count: int
) -> tuple[Array, Array]:
    """The inverse eigenvalues and the vectors, as `eigen.dense_modes` gives them."""
    width = count + _SPARE + count // 4
    space = _Space(stiffness, mass, size, _BLOCKS * width)
    start = np.random.default_rng(0).standard_normal((width, size))
    space.add(near_inverse(mass(start)))
    before = np.zeros((0, 0))
    best = np.inf
    stalled = 0
    for _ in range(_MOST_STEPS):
        inverses, turns = np.linalg.eigh(space.masses)
        inverses = inverses[::-1][:width]
        mix = turns.T[::-1][:width]
        _, forces, momenta = space.rows
        residuals = mix @ momenta - (inverses[:, None] * mix) @ forces
        steps = near_inverse(residuals)
        errors = np.abs(np.einsum("ij,ij->i", residuals, steps)) / (inverses**2 + 1e-300)
        worst = errors[:count].max()
        best, stalled = (worst, 0) if worst < best else (best, stalled + 1)
        if worst < _SETTLED or (stalled > _STALLED and worst < eigen.TOLERANCE):
            return eigen.largest(inverses, (mix @ space.rows[0]).T, count)
        if space.count + width > _BLOCKS * width:
            earlier = np.pad(before, ((0, 0), (0, space.count - before.shape[1])))
            kept = np.linalg.qr(np.vstack([mix, earlier]).T)[0].T
            space.keep(kept)
            mix = mix @ kept.T
        before = mix
        space.add(steps[errors > _SETTLED / 10])
    raise SolveError("the eigenvalues did not converge: ask for fewer, or check the prestress")
