"""Points that break the equations of a lattice that all the others satisfy."""

from typing import NamedTuple

import numpy as np

from fverify.expression.doubles import Array
from fverify.lattice.least_squares import rms
from fverify.verdict import thresholds
from fverify.verdict.findings import Finding
from fverify.verdict.lattice import LatticeEvidence, Tried
from fverify.verdict.series import orders_between


class Broken(NamedTuple):
    """Each point `at` which there is an equation, its `excess` residual, and which of them it `marks` as broken.

    `spacings` are those in a horizon.
    """

    at: list[Array]
    excess: Array
    marks: Array
    spacings: float


def _of_run(tried: Tried) -> Broken | None:
    if tried.is_satisfied:
        return None
    at, excess = tried.fit.local_residuals
    is_plain = excess.max() >= thresholds.CLEARLY_BROKEN * tried.allowed
    if np.mean(excess <= thresholds.TOLERANCE) < thresholds.SATISFIED_SHARE or not is_plain:
        return None
    return Broken(at, excess, excess > tried.allowed, tried.fit.neighbours.spacings_in_horizon)


def broken_points(lattice: LatticeEvidence) -> Broken | None:
    """Of the finest run that could be tested, if only some of its points break the equations."""
    return _of_run(lattice.tried[-1]) if lattice.tried else None


def broken_findings(lattice: LatticeEvidence) -> list[Finding]:
    """A right code may treat some points in a way of its own. Their residual then falls, if unevenly."""
    finest = broken_points(lattice)
    if finest is None:
        return []
    name = "lattice: points"
    coarsest = next(filter(None, map(_of_run, lattice.tried)))
    spacings, sizes = np.transpose([(own.spacings, rms(own.excess)) for own in (coarsest, finest)])
    fact = f"Some points break the lattice's equations, by {sizes[1]:.2g} of the load in the mean."
    if orders_between(spacings, sizes)[0] >= thresholds.SLOWEST_ORDER:
        return [Finding(name, "pass", f"{fact} That falls with refinement.")]
    rule = "A pass needs that to fall. Check the code at those points, or add a grid that is twice as fine."
    return [Finding(name, "inconclusive", f"{fact} {rule}", wants_finer=True)]
