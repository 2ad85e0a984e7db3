"""How far off a right lattice may be, and may seem to stay, under any of the usual volume rules."""

import math
from typing import NamedTuple

import numpy as np

from fverify.errors import InputError
from fverify.exact.integrals.classical import Classical
from fverify.exact.integrals.lattice_stiffness import compliance_errors
from fverify.expression.doubles import Array
from fverify.verdict import thresholds
from fverify.verdict.estimator import estimate
from fverify.verdict.series import Series, size
from fverify.verdict.study import Study


class Spread(NamedTuple):
    """A right lattice may seem to tend to a `limit` this large, and its error is never `far_off`."""

    limit: float = 0.0
    far_off: float = math.inf


def _seeming_limit(resolution: Array, errors: Array) -> float:
    """What the estimator would take for surely left of one rule's errors, which do tend to zero."""
    limit = estimate(Series("", "", resolution, size(errors), 0 * resolution, errors)).limit
    return max(limit.size - limit.uncertainty, 0.0) if limit else 0.0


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
    limit = max(_seeming_limit(study.refinement.resolution, errors) for errors in rules)
    return Spread(limit, thresholds.FAR_BEYOND_SPREAD * float(np.abs(rules)[:, -2:].max()))
