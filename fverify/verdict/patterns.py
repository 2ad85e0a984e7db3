"""Errors that are uneven in a known way, such as a lattice's, whose stiffness jumps as shells of bonds come in."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fverify.expression.doubles import Array
from fverify.verdict import thresholds
from fverify.verdict.estimator import spaced
from fverify.verdict.series import Series, size


class Match(NamedTuple):
    """The steps between runs follow the pattern `name`, and `spare` steps were not needed to fit it.

    The error then tends to `limit`, which is this `share` of the last errors.
    """

    share: float
    name: str
    spare: int
    limit: float


def _usual(sizes: Array) -> Array:
    return np.maximum(sizes, thresholds.LUCKY_RUN * sizes[-2:].max())


def matches(series: Series) -> Iterator[Match]:
    """Each step is weighed by its own length, so that the coarse runs cannot decide."""
    runs = spaced(series.resolution, np.arange(len(series.errors)))
    if len(runs) < thresholds.FEWEST_MESHES or not series.patterns:
        return
    deviation = series.deviation[runs]
    steps = np.diff(deviation, axis=0)
    lengths = _usual(size(steps))[:, None]
    if not lengths.all():
        return

    for name, pattern in series.patterns.items():
        for sources in (pattern[runs].mean(axis=1, keepdims=True), pattern[runs]):
            scaled = np.diff(sources, axis=0) / lengths
            effects, _, rank, _ = np.linalg.lstsq(scaled, steps / lengths, rcond=None)
            misfit = size(steps / lengths - scaled @ effects).max()
            if (
                misfit <= thresholds.PATTERN_MISFIT
                and size(effects).max() <= thresholds.MOST_EFFECT
            ):
                limit = float(size(deviation[-1] - sources[-1] @ effects))
                share = limit / float(_usual(size(deviation))[-1])
                yield Match(share, name, len(steps) - int(rank), limit)
