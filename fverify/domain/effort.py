"""How much work suits a structure of so many axes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    """Counts are along one axis, unless they say otherwise."""

    elements: tuple[int, ...]
    """The meshes of a study, unless the case names others."""

    digits: int
    """What `solve` and `modes` aim for."""

    compared: int
    """The points at which meshes are compared."""

    refined: int
    """The points at which a solution is compared with a finer one."""

    searched: int
    """The points among which the largest displacement is sought."""

    plotted: int
    kept: int
    """The points at which each mesh's solution is kept for plots."""

    kept_nodes: int
    """The most nodes, in all, that are kept of a file."""

    trial_elements: int
    """Enough to show how the solution changes with the model."""

    resonance_elements: int
    """Enough for the lowest thirty eigenvalues to a digit or two."""

    mode_elements: int
    """The finest even mesh on which ffem's own error in an eigenvalue is found."""

    copy_nodes: int
    """The finest mesh on which ffem is asked whether its nodal values are exact."""

    most_loaded: int
    """The most elements of a table of nodal loads."""
