"""How far off a right lattice may be, and may seem to stay, under any of the usual volume rules."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fverify.errors import InputError
from fverify.exact.integrals.classical import Classical
from fverify.exact.integrals.lattice_stiffness import compliance_errors
from fverify.expression.doubles import Array
from fverify.verdict import thresholds
from fverify.verdict.estimator import limit_of
from fverify.verdict.series import Series, size
from fverify.verdict.study import Study


class _Rule(NamedTuple):
    """The errors of one rule tend to zero, yet seem to leave this `limit`. Their longest is this `step`."""

    limit: float
    step: float


def _longest_step(deviation: Array) -> float:
    return float(size(np.diff(deviation[-thresholds.FEWEST_MESHES - 1 :], axis=0)).max())


class Spread(NamedTuple):
    """Of some `rules`. `largest` is the worst error of stiffness under any, on the two finest grids."""

    rules: Sequence[_Rule] = ()
    largest: float = math.inf

    @property
    def far_off(self) -> float:
        return thresholds.FAR_BEYOND_SPREAD * self.largest

    def seeming_limit(self, deviation: Array) -> float:
        """The most for a field with this deviation. It answers a rule's limit as it answers its steps."""
        limits = (
            own.limit * min(_longest_step(deviation) / own.step, thresholds.MOST_RESPONSE)
            for own in self.rules
        )
        return max(limits, default=0.0)


def _rule(resolution: Array, errors: Array) -> _Rule:
    limit = limit_of(Series("", "", resolution, size(errors), 0 * resolution, errors))
    return _Rule(limit.size - limit.uncertainty if limit else 0.0, _longest_step(errors))


def spread_of(study: Study) -> Spread:
    """There is none unless the runs are lattices of a model with bonds."""
    if not (study.problem.bonds and study.refinement.refines_space):
        return Spread()
    spacings = [run.points.spacing for run in study.runs]
    try:
        rules = compliance_errors(Classical(study.solved), spacings) if all(spacings) else []
    except InputError:
        return Spread()
    if not rules:
        return Spread()
    each = (_rule(study.refinement.resolution, errors) for errors in rules)
    return Spread(
        [own for own in each if own.limit > 0],
        float(np.abs(rules)[:, -2:].max()),
    )
