"""What an element is, and the elements whose shapes follow from their unknowns."""

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre as npl

from ffem.errors import InputError
from ffem.quadrature import Array

Dof = tuple[int, float]
"""An unknown: the order of a derivative in x, and the place 0 ≤ xi ≤ 1 where it is taken."""

MOST_DEGREE = 12


class Element(Protocol):
    """An element with polynomial shape functions. Neighbours share the unknowns at xi = 0 and 1.

    Examples
    --------
    >>> beam = ffem.Beam(ffem.PowerLaw(1.0, horizon=0.1))
    >>> element: ffem.Element = ffem.Hermite(5)
    >>> ffem.System(beam, ffem.Mesh.uniform(1), element).stiffness_matrix().shape
    (6, 6)
    """

    @property
    def degree(self) -> int:
        """The highest power of xi in the shapes."""

    @property
    def dofs(self) -> Sequence[Dof]:
        """The unknowns, in the order of the shapes."""

    def shapes(self, xi: Array, h: Array) -> Sequence[Array]:
        """The value of each shape function at `xi`, on an element of size `h`. Both broadcast."""


class CompleteElement:
    """An element that holds every polynomial of its degree; its shapes are dual to its unknowns.

    Its strains are all piecewise polynomials, which lets the solver work in strain variables.
    """

    degree: int
    order: int
    """The derivative that is the strain: 1 in a bar, 2 in a beam."""

    @property
    def dofs(self) -> Sequence[Dof]:
        raise NotImplementedError("an element must list its unknowns")

    def __post_init__(self) -> None:
        lowest = 2 * self.order - 1
        if self.degree not in range(lowest, MOST_DEGREE + 1):
            raise InputError(
                f"degree is {self.degree}: give a whole number from {lowest} to {MOST_DEGREE}"
            )

    @cached_property
    def _dual(self) -> Array:
        identity = np.eye(self.degree + 1)
        return np.linalg.inv(
            [npl.legval(2 * at - 1, npl.legder(identity, n, scl=2)) for n, at in self.dofs]
        )

    def shapes(self, xi: Array, h: Array) -> Sequence[Array]:
        values = npl.legval(2 * np.asarray(xi) - 1, self._dual)
        return [value * h**n for value, (n, _) in zip(values, self.dofs, strict=True)]


def spread(count: int) -> list[float]:
    """Chebyshev-Lobatto places inside (0, 1), which keep high degrees well conditioned."""
    return [
        0.5 + float(np.sin(np.pi * (2 * k - count - 1) / (2 * count + 2))) / 2
        for k in range(1, count + 1)
    ]
