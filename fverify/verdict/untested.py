"""Supports that a study cannot test."""

from fverify.exact.fast.reactions import has_reaction
from fverify.norms.errors import Load


def untested_supports(load: Load, *, with_reactions: bool) -> list[str]:
    """Why a solver that forgets a support might still converge to the fields; nothing if it would not."""
    shows = "a support that the solver forgot shows only in the values there"
    if load.problem.dirichlet and with_reactions:
        return [
            f"The load held the supports' reactions, so {shows}. To test the supports by the load "
            "too, use nodal loads, with manufactured.reactions = false."
        ]
    if not all(has_reaction(load, held) for held in load.problem.dirichlet):
        return [
            f"These fields need no reaction at some support, so {shows}. Choose fields that strain every support."
        ]
    return []
