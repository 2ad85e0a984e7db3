"""The error of an equation's solver over time and space."""

import numpy as np

from fverify.expression.doubles import Array
from fverify.norms.cloud import Sample
from fverify.report.document import Curve, Map, Plot
from fverify.verdict.equations import Measured
from fverify.verdict.refinement import Refinement

_BINS = 200
_RUNS = 3
_MAPPED = 20_000


def _along(at: Array, weights: Array, missed: Array) -> tuple[Array, Array]:
    """The root mean square at each value of one coordinate, or in bins if there are many."""
    levels, rank = np.unique(at, return_inverse=True)
    if len(levels) > _BINS:
        rank = np.unique(
            ((at - levels[0]) / np.ptp(levels) * _BINS / 4).astype(int), return_inverse=True
        )[1]
    mass = np.bincount(rank, weights)
    return np.bincount(rank, weights * at) / mass, np.sqrt(
        np.bincount(rank, weights * missed**2) / mass
    )


def _map(name: str, sample: Sample, missed: Array) -> list[Map]:
    """Over two coordinates that vary, or else over two of space at the last time."""
    points = sample.points
    varying = [axis for axis, own in enumerate(points) if np.ptp(own)]
    rows = np.arange(len(sample))
    if sample.domain.time and len(varying) == 3 == len(points):
        rows, varying = np.flatnonzero(points[-1] == points[-1].max()), varying[:2]
    if len(varying) != 2:
        return []
    rows = np.random.default_rng(0).permutation(rows)[:_MAPPED]
    labels = tuple(sample.domain.names[axis] for axis in varying)
    one, two = (points[axis][rows] for axis in varying)
    return [Map(f"Relative error of {name} on the finest run", one, two, missed[rows], labels)]


def cloud_plots(refinement: Refinement, measured: Measured) -> list[Plot | Map]:
    """Of the field with the largest error."""
    name = max(measured, key=lambda name: measured[name][-1].l2)
    runs = list(zip(refinement.resolution, refinement.samples, measured[name], strict=True))[
        -_RUNS:
    ]
    finest = refinement.samples[-1]
    plots: list[Plot | Map] = []
    for axis, coordinate in enumerate(finest.domain.names):
        if np.ptp(finest.points[axis]):
            curves = [
                Curve(
                    f"n = {count:.0f}", *_along(sample.points[axis], sample.weights, error.missed)
                )
                for count, sample, error in runs
            ]
            title = f"Error of {name} over {'time' if coordinate == 't' else coordinate}"
            plots.append(Plot(title, coordinate, "relative error", curves, log="y"))
    return [*plots, *_map(name, finest, measured[name][-1].missed)]
