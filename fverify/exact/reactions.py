"""Whether a manufactured solution loads its supports."""

import numpy as np

from fverify.exact.fast.reactions import NO_REACTION, PLACES, has_reaction
from fverify.exact.manufactured import Manufactured
from fverify.exact.quantities import Quantity, has_share_in
from fverify.theory.problem import Dirichlet


def needs_reaction(exact: Manufactured, condition: Dirichlet) -> bool:
    """Whether the fields need a force from this support, at any time."""
    reaction = Quantity("boundary", (condition,))
    if not has_share_in(reaction, exact.general.problem):
        return any(has_reaction(load.tables, condition) for _, load in exact.in_time)
    at = exact.domain.scattered(PLACES)
    fluxes = [
        Quantity("flux", q.plain)
        for q in exact.problem.residual.tests
        if q.field == condition.field
    ]
    scale = max(np.abs(exact.function(q)(*at)).max() for q in fluxes)
    return not np.abs(exact.function(reaction)(*at)).max() <= NO_REACTION * scale
