"""Elements whose derivatives are continuous."""

from dataclasses import dataclass

from ffem.elements.base import CompleteElement, Dof, spread


@dataclass(frozen=True)
class Hermite(CompleteElement):
    """Elements with the derivatives below `order` at both ends: by default C¹, for a beam.

    Where the degree allows, each point inside has them too, so degree 5 is the paper's three-noded
    element. Otherwise there are displacements alone inside.

    Examples
    --------
    >>> local = ffem.PowerLaw(1.0, horizon=0.1)
    >>> ffem.System(ffem.Beam(local), ffem.Mesh.uniform(2), ffem.Hermite(3)).stiffness_matrix().shape
    (6, 6)
    """

    degree: int = 3
    order: int = 2

    @property
    def dofs(self) -> list[Dof]:
        each = 1 if (self.degree + 1) % self.order else self.order
        places = spread((self.degree + 1 - 2 * self.order) // each)
        left, right = ([(n, end) for n in range(self.order)] for end in (0.0, 1.0))
        return [*left, *((n, at) for at in places for n in range(each)), *right]
