"""A warning for a frequency or a compression that is near an eigenvalue."""

from contextlib import suppress

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.expression.balls import to_float
from fverify.runs.adapter import ffem_for
from fverify.runs.workers import one_thread


def near_resonance(case: Case) -> list[str]:
    """Within 2 % of one, by the modes of a coarse mesh about the unloaded state."""
    problem = parts_of(case).structure
    key, against, power = (
        ("frequency", problem.inertia, 2)
        if problem.frequency != 0
        else ("compression", problem.prestress, 1)
    )
    if against is None or not (given := to_float(getattr(problem, key))):
        return []
    with suppress(InputError), one_thread:
        ffem = ffem_for(
            parts_of(case.replace({f"model.{key}": None, "load": None, "discretisation": None}))
        )
        degrees = {name: order + 4 for name, order in problem.orders.items()}
        values = np.abs(
            ffem.modes(
                ffem.layered(problem.domain.effort.resonance_elements), degrees, against, 30
            )[0]
        ) ** (1 / power)
        given = abs(given) if power == 2 else given
        if len(near := np.flatnonzero(np.abs(values / given - 1) < 0.02)):
            return [
                f"The {key} {given:.6g} is within 2 % of eigenvalue {near[0] + 1}, about "
                f"{values[near[0]]:.4g}. The response there magnifies every error: move it away."
            ]
        if power == 1 and len(values) and given > values[0]:
            return [
                f"The compression is above the critical load, about {values[0]:.4g}, so the "
                "equilibrium is unstable."
            ]
    return []
