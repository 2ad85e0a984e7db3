"""What the solver needs of a Gram operator."""

from typing import Protocol

from ffem.quadrature import Array


class Gram(Protocol):
    """``G[i, j] = ∫ stiffness · (A Pᵢ)(A Pⱼ)``; Eringen's form has ``Pᵢ`` in place of ``A Pᵢ``.

    Vectors hold the Legendre coefficients of the strain, element after element.
    """

    def apply(self, strain: Array) -> Array:
        """G times a vector."""

    def solve(self, work: Array) -> Array:
        """The vector that G takes to `work`."""
