"""The constants of a fitted lattice, each over the one that a right code has."""

from typing import Literal, NamedTuple

import numpy as np

from fverify.lattice.equations import Unknowns
from fverify.lattice.fit import LatticeFit
from fverify.lattice.least_squares import Uncertain
from fverify.verdict import thresholds

Moments = Literal["exact", "summed"]
MOMENTS: tuple[Moments, ...] = ("exact", "summed")


class Factors(NamedTuple):
    """Each over the right one: of the `outer` sums, the `inner` sums and the `local` terms."""

    outer: Uncertain
    inner: Uncertain
    local: Uncertain

    @property
    def worst(self) -> int:
        """Which is furthest from 1, beside its uncertainty."""
        return int(np.argmax([in_margins(factor) for factor in self]))

    @property
    def least_exposed(self) -> float:
        factors = self.outer, self.local
        return max(abs(own.value - 1) + _margin(own) + own.uncertainty for own in factors)

    @property
    def largest_error(self) -> float:
        return abs(self[self.worst].value - 1)

    @property
    def distance(self) -> float:
        return in_margins(self[self.worst])


def _margin(factor: Uncertain) -> float:
    return factor.uncertainty + thresholds.CONSTANT_TOLERANCE


def in_margins(factor: Uncertain) -> float:
    """Its distance from 1. It is right up to one margin."""
    return abs(factor.value - 1) / _margin(factor)


def factors_of(fit: LatticeFit, moments: Moments) -> Factors:
    """A code that sums its moments has the exact over the summed moment in each factor of its bonds."""
    weighting, exact = fit.model.calibrated_moment
    cells = fit.neighbours.cells
    parts = np.add.reduceat(weighting(cells.lengths), fit.neighbours.firsts) * cells.volume / exact

    def summed(unknowns: Unknowns) -> float:
        return float(unknowns.by_class @ parts) if moments == "summed" else 1.0

    absent = Uncertain(1.0, 0.0)
    has_own = fit.model.has_inner_constant
    in_outer = 2 if fit.model.inner and not has_own else 1
    return Factors(
        fit.estimate.of(lambda own: own.factors[0] * summed(own) ** in_outer),
        fit.estimate.of(lambda own: own.factors[1] * summed(own)) if has_own else absent,
        fit.estimate.of(lambda own: own.factors[2]) if fit.model.has_local_terms else absent,
    )


def uncertainty_of(fit: LatticeFit) -> float:
    """Of the factors that every pass must know. An inner sum may have no effect at all."""
    factors = factors_of(fit, "exact")
    return max(factors.outer.uncertainty, factors.local.uncertainty)
