"""Elements for energies of first derivatives."""

from dataclasses import dataclass

from ffem.elements.base import CompleteElement, Dof, spread


@dataclass(frozen=True)
class Lagrange(CompleteElement):
    """Continuous elements, with the displacement at both ends and at degree − 1 points inside."""

    degree: int = 1
    order = 1

    @property
    def dofs(self) -> list[Dof]:
        return [(0, at) for at in (0.0, *spread(self.degree - 1), 1.0)]
