"""What the unknowns of one field must offer."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ffem.elements.base import Element
from ffem.errors import InputError
from ffem.mesh import Mesh
from ffem.quadrature import Array


@dataclass(frozen=True)
class Space:
    """A series has one row of Legendre coefficients an element. Leading axes hold several at once."""

    mesh: Mesh
    element: Element
    order: int

    def __post_init__(self) -> None:
        if self.element.degree < self.order:
            raise InputError("the shapes have no strain: raise their degree")

    def count(self, derivative: int) -> int:
        """The terms of a derivative's series."""
        return self.element.degree + 1 - derivative

    @property
    def size(self) -> int:
        """The number of unknowns."""
        raise NotImplementedError

    def series(self, unknowns: Array, lowest: int = 0) -> dict[int, Array]:
        """The series of each derivative from the `lowest` to the order."""
        raise NotImplementedError

    def pull(self, work: Mapping[int, Array]) -> Array:
        """The transpose of `series`: from work on derivatives to forces on the unknowns."""
        raise NotImplementedError

    def end_row(self, end: int, derivative: int) -> Array:
        """The row that takes the unknowns to a derivative at the left (0) or right (1) end."""
        work = np.zeros((len(self.mesh), self.count(derivative)))
        work[-end] = (2 * end - 1) ** np.arange(work.shape[1])
        return self.pull({derivative: work})
