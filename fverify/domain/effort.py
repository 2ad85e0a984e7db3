"""How much work suits a structure of so many axes."""

from dataclasses import dataclass
from typing import NamedTuple


class Layered(NamedTuple):
    """The first mesh on which a solution is converged, and the most steps by which it is refined."""

    elements: int
    per_layer: int
    degree: int
    refinements: int = 3


@dataclass(frozen=True)
class Effort:
    """Counts are along one axis, unless they say otherwise. The defaults are for two axes."""

    elements: tuple[int, ...]
    """The meshes of a study, unless the case names others."""

    digits: int = 6
    """What `solve` and `modes` aim for."""

    layered: Layered = Layered(elements=20, per_layer=3, degree=5)  # noqa: RUF009

    compared: int = 13
    """The points at which meshes are compared."""

    refined: int = 17
    """The points at which a solution is compared with a finer one."""

    searched: int = 41
    """The points among which the largest displacement is sought."""

    plotted: int = 41
    kept: int = 41
    """The points at which each mesh's solution is kept for plots."""

    kept_nodes: int = 20_000
    """The most nodes, in all, that are kept of a file."""

    trial_elements: int = 3
    """Enough to show how the solution changes with the model."""

    resonance_elements: int = 4
    """Enough for the lowest thirty eigenvalues to a digit or two."""

    mode_elements: int = 24
    """The finest even mesh on which ffem's own error in an eigenvalue is found."""

    copy_nodes: int = 65
    """The finest mesh on which ffem is asked whether its nodal values are exact."""

    most_loaded: int = 1000
    """The most elements of a table of nodal loads."""
