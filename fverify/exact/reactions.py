"""Whether a manufactured solution loads its supports."""

import numpy as np

from fverify.exact.fast.reactions import has_reaction
from fverify.exact.manufactured import Manufactured
from fverify.exact.quantities import Quantity, has_share_in
from fverify.theory.problem import Dirichlet

_POINTS = 17
_NO_REACTION = 1e-6
"""A reaction below this share of the fluxes is round-off."""


def needs_reaction(exact: Manufactured, condition: Dirichlet) -> bool:
    """Whether the fields need a force from this support, at any time."""
    reaction = Quantity("boundary", (condition,))
    if not has_share_in(reaction, exact.general.problem):
        return any(has_reaction(load.tables, condition) for _, load in exact.in_time)
    at = exact.domain.scattered(_POINTS)
    fluxes = [
        Quantity("flux", q.plain)
        for q in exact.problem.residual.tests
        if q.field == condition.field
    ]
    scale = max(np.abs(exact.function(q)(*at)).max() for q in fluxes)
    return not np.abs(exact.function(reaction)(*at)).max() <= _NO_REACTION * scale
