"""Elements for energies of first derivatives."""

from dataclasses import dataclass

from ffem.elements.base import CompleteElement, Dof, spread


@dataclass(frozen=True)
class Lagrange(CompleteElement):
    """Continuous elements, with the displacement at both ends and at degree − 1 points inside.

    Examples
    --------
    >>> local = ffem.PowerLaw(1.0, horizon=0.1)
    >>> ffem.System(ffem.Bar(local), ffem.Mesh.uniform(2), ffem.Lagrange(2)).stiffness_matrix().shape
    (5, 5)
    """

    degree: int = 1
    order = 1

    @property
    def dofs(self) -> list[Dof]:
        return [(0, at) for at in (0.0, *spread(self.degree - 1), 1.0)]
