"""Elements for the beam."""

from dataclasses import dataclass

from ffem.elements.base import CompleteElement, Dof, spread


@dataclass(frozen=True)
class Hermite(CompleteElement):
    """C¹ elements, with the displacement and slope at both ends.

    An odd degree has both at each point inside too, so degree 5 is the paper's three-noded
    element. An even degree has displacements alone inside.
    """

    degree: int = 3
    order = 2

    @property
    def dofs(self) -> list[Dof]:
        each = 1 + self.degree % 2
        inside = [(n, at) for at in spread((self.degree - 3) // each) for n in range(each)]
        return [(0, 0.0), (1, 0.0), *inside, (0, 1.0), (1, 1.0)]
