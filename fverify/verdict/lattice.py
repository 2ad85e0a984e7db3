"""The findings on results that satisfy a lattice's own equations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fverify.lattice.fit import LatticeFit, lattice_fits
from fverify.lattice.grid import NoLattice
from fverify.lattice.least_squares import Uncertain
from fverify.lattice.model import Model
from fverify.lattice.rules import Interval, Shares, other_horizon, overlap
from fverify.lazy import lazy
from fverify.verdict import thresholds
from fverify.verdict.factors import MOMENTS, Factors, Moments, factors_of, uncertainty_of
from fverify.verdict.findings import Finding, verdict_of
from fverify.verdict.study import Study

_NEAR_ONE = 0.03
"""A failing constant is stated against summed moments only if it is within this share of them."""
_NEARBY = 4
"""In times the sensitivity."""
_FACTORS = ("bonds' constant", "factor of the inner sum", "factor of the terms without bonds")


def allowed_residual(error: float) -> float:
    """A fit must leave far less than the run's own `error`, since any accurate result nearly fits."""
    share = thresholds.UNEXPLAINED_SHARE * error
    return float(np.clip(share, thresholds.TOLERANCE, thresholds.LATTICE_RESIDUAL))


class Tried(NamedTuple):
    """A run's `fit`, and the residual that is `allowed` at each point, as a share of the load."""

    fit: LatticeFit
    allowed: float

    @property
    def is_satisfied(self) -> bool:
        """The sample is tested first, as that is quick."""
        fit = self.fit
        is_near = fit.misfit <= self.allowed + fit.rounding
        return is_near and bool(fit.residuals.excess.max() <= self.allowed)


@dataclass(frozen=True, eq=False)
class LatticeEvidence:
    """The `tried` fit of each run that could be tested, coarsest first.

    `obstacle` says why the finest run could not be, if so.
    """

    tried: Sequence[Tried] = ()
    obstacle: str = ""

    @lazy
    def fits(self) -> list[LatticeFit]:
        """Those whose equations are satisfied."""
        return [own.fit for own in self.tried if own.is_satisfied]

    @lazy
    def shares(self) -> list[Shares]:
        return list(map(Shares, self.fits))

    @lazy
    def _factors(self) -> dict[Moments, list[Factors]]:
        return {kind: [factors_of(fit, kind) for fit in self.fits] for kind in MOMENTS}

    def _unsteadiness(self, kind: Moments) -> float:
        """How far the factors differ between the grids, beside their uncertainties."""
        values, uncertainties = np.transpose(self._factors[kind], (2, 0, 1))
        margins = uncertainties + thresholds.CONSTANT_TOLERANCE
        return float((np.abs(values[:, None] - values) / (margins[:, None] + margins)).max())

    @lazy
    def moments(self) -> Moments:
        """The kind with which the factors are right, or else are the same on all grids.

        If that leaves both, summed moments are named only where they bring a factor near 1.
        """

        def rank(kind: Moments) -> tuple[bool, bool, float]:
            if all(factors.distance <= 1 for factors in self._factors[kind]):
                return False, False, 0.0
            outer, inner, _ = self._factors[kind][-1]
            offs = [abs(own.value - 1) for own in (outer, inner) if own.uncertainty]
            return True, self._unsteadiness(kind) > 1, min([*offs, _NEAR_ONE])

        return min(MOMENTS, key=rank)

    @lazy
    def sharpest(self) -> int:
        """Which of the `fits` has the least uncertainty."""
        return int(np.argmin(list(map(uncertainty_of, self.fits))))

    @property
    def factors(self) -> Factors:
        return self._factors[self.moments][self.sharpest]

    @property
    def _is_whole(self) -> bool:
        """Whether the finest run, and all others that could be tested, satisfy their equations."""
        return len(self.fits) == len(self.tried) and not self.obstacle

    def _is_clear(self, k: int) -> bool:
        """Whether one fit's factors are surely not 1, with either kind of moments."""
        return all(each[k].distance > thresholds.CLEAR_OF_ZERO for each in self._factors.values())

    def _is_beyond_other_schemes(self, k: int) -> bool:
        """Collocation and other right schemes can fit, with a factor that is off like the squared spacing."""
        least = min(each[k].largest_error for each in self._factors.values())
        most = thresholds.OTHER_SCHEMES / self.fits[k].neighbours.spacings_in_horizon ** 2
        return self.shares[k].follow_a_rule or least > most

    @property
    def _proves_a_fault(self) -> bool:
        """Other schemes do not keep one factor on three grids, nor fit where a finer run does not."""
        clear = [k for k in range(len(self.fits)) if self._is_clear(k)]
        if len(clear) >= thresholds.FEWEST_MESHES:
            return True
        is_borne_out = self._is_whole or len(self.fits) > 1
        return is_borne_out and any(map(self._is_beyond_other_schemes, clear))

    def _of_constant(self) -> Finding | None:
        """There is none if the factor changes from grid to grid, as a code's own calibration does."""
        name = "lattice: constant"
        factors = max(self._factors[self.moments], key=lambda own: own.distance)
        if factors.distance <= 1:
            is_sharp = uncertainty_of(self.fits[self.sharpest]) <= thresholds.SHARP_FIT
            finding = Finding(name, "pass", self._fact(0, self.factors.outer))
            return finding if self._is_whole and is_sharp else None
        if self._unsteadiness(self.moments) > 1:
            return None
        fact = self._fact(factors.worst, factors[factors.worst])
        if self._proves_a_fault:
            return Finding(name, "fail", fact)
        rule = (
            f"A pass needs 1 within that uncertainty and {thresholds.CONSTANT_TOLERANCE:.1%}. A fail "
            f"needs {thresholds.CLEAR_OF_ZERO:g} times that distance, and more than a scheme that is "
            "no plain lattice may show. Check the constant's digits. Then run three grids, with a "
            "tight tolerance and all digits in the files."
        )
        return Finding(name, "inconclusive", f"{fact} {rule}") if self._is_whole else None

    def _fact(self, which: int, factor: Uncertain) -> str:
        right = "the case's" if self.moments == "exact" else "the one that summed moments give"
        return (
            f"The results satisfy a lattice's own equations, and the {_FACTORS[which]} is "
            f"{factor.value:.4f} ± {max(factor.uncertainty, 1e-4):.1g} times {right}."
        )

    @lazy
    def other_horizon(self) -> float | None:
        return other_horizon(self.shares)

    def _of_horizon(self) -> Finding | None:
        """A rule that reaches further by a share of the spacing is right, as that vanishes."""
        if self.other_horizon is None or not self._is_whole:
            return None
        name = "lattice: horizon"
        fact = (
            f"The cut cells' shares are those of a horizon of {self.other_horizon:.3g}, and the "
            f"case has {self.fits[0].neighbours.horizon:.3g}."
        )
        slight = Interval(-thresholds.HORIZON_SHIFT, thresholds.HORIZON_SHIFT)
        is_far = not overlap([slight, self.shares[-1].shifts])
        if is_far and not overlap([own.shifts for own in self.shares]):
            return Finding(name, "fail", fact)
        rule = (
            "That is a fault only if it stays under refinement. Add a grid that is twice as fine."
        )
        return Finding(name, "inconclusive", f"{fact} {rule}", wants_finer=True)

    @lazy
    def findings(self) -> list[Finding]:
        if not self.fits:
            return []
        return list(filter(None, [self._of_horizon(), self._of_constant()]))

    @lazy
    def decides(self) -> bool:
        """Whether its findings stand in place of the limits. In motion, a pass must cover the stepping too."""
        if not any(finding.name == "lattice: constant" for finding in self.findings):
            return False
        is_started = all(fit.start_error <= thresholds.LATTICE_RESIDUAL for fit in self.fits)
        return is_started or verdict_of(self.findings) == "fail"

    @property
    def sensitivity(self) -> float:
        """The least relative error of the constant that leaves its margin, whatever that error's sign.

        If the other right constant is nearby, the error must leave that one's margin too.
        """
        both = [each[self.sharpest].least_exposed for each in self._factors.values()]
        reach = _NEARBY * self.factors.least_exposed
        return thresholds.FAULT_STEP * max(least for least in both if least < reach)


def _best(fits: Sequence[LatticeFit], allowed: float) -> Tried:
    """Of the ways to take one run's rates, a sharp one that covers the start is the best."""
    tried = [Tried(fit, allowed) for fit in fits]

    def rank(own: Tried) -> tuple[bool, bool, float]:
        uncertainty = uncertainty_of(own.fit)
        return uncertainty > thresholds.SHARP_FIT, np.isinf(own.fit.start_error), uncertainty

    return min((own for own in tried if own.is_satisfied), key=rank, default=tried[0])


def lattice_evidence(study: Study) -> LatticeEvidence:
    """It is empty unless the runs are solutions of a model with bonds."""
    if not study.problem.bonds or study.is_of_loads:
        return LatticeEvidence()
    model = Model(study.problem)
    tried = []
    obstacle = ""
    for run, mesh in zip(study.runs, study.meshes, strict=True):
        try:
            fits = lattice_fits(study.exact, model, run)
            tried.append(_best(fits, allowed_residual(mesh.l2)))
            obstacle = ""
        except NoLattice as reason:
            obstacle = str(reason)
    return LatticeEvidence(tried, obstacle)
