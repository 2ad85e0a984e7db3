"""The error at a solver's points, over time and space."""

import numpy as np

from fverify.expression.doubles import Array
from fverify.norms.errors import field_sizes
from fverify.norms.points import missed
from fverify.report.document import Curve, Map, Plot
from fverify.results.points import Points
from fverify.verdict.study import Study

_BINS = 200
_RUNS = 3
_MAPPED = 20_000
_PRESCRIBED = 1e-5
"""An error below this share of the largest is that of a prescribed value, and would stretch the axis."""


def cloud_sizes(study: Study) -> tuple[int, ...]:
    """The points in space of each run, unless they are all the nodes of a structure's product meshes."""
    clouds = [run.points for run in study.runs if run.fields]
    are_meshes = not study.problem.is_strong and all(own.is_whole_mesh for own in clouds)
    if are_meshes or not study.problem.axes or study.refinement.is_on_one_grid:
        return ()
    return tuple(int(own.is_last.sum()) for own in clouds) if len(clouds) == len(study.runs) else ()


def _along(at: Array, weights: Array, errors: Array) -> tuple[Array, Array]:
    """The root mean square at each value of one coordinate, or in bins if there are many."""
    levels, rank = np.unique(at, return_inverse=True)
    if len(levels) > _BINS:
        rank = np.unique(
            ((at - levels[0]) / np.ptp(levels) * _BINS / 4).astype(int), return_inverse=True
        )[1]
    mass = np.bincount(rank, weights)
    means = np.sqrt(np.bincount(rank, weights * errors**2) / mass)
    shown = np.where(means < _PRESCRIBED * means.max(), np.nan, means)
    return np.bincount(rank, weights * at) / mass, shown


def _map(name: str, sample: Points, errors: Array) -> list[Map]:
    """Over two coordinates that vary, or else over two of space at the last time."""
    points = sample.at
    varying = [axis for axis, own in enumerate(points) if np.ptp(own)]
    rows = np.arange(len(sample))
    if sample.domain.time and len(varying) == 3 == len(points):
        rows = np.flatnonzero(points[-1] == points[-1].max())
        varying = varying[:2]
    if len(varying) != 2:
        return []
    rows = np.random.default_rng(0).permutation(rows)[:_MAPPED]
    labels = tuple(sample.domain.names[axis] for axis in varying)
    one, two = (points[axis][rows] for axis in varying)
    return [Map(f"Relative error of {name} on the finest run", one, two, errors[rows], labels)]


def cloud_plots(study: Study) -> list[Plot | Map]:
    """Of the field with the largest error."""
    errors = study.meshes[-1].fields
    name = max(errors, key=lambda name: errors[name].l2)
    size = field_sizes(study.exact)[name]
    values = [run.fields[name] for run in study.runs[-_RUNS:]]
    relative = [missed(study.exact, name, one) / size for one in values]
    refinement = study.refinement
    labels = [f"{count:.0f} {refinement.unit}" for count in refinement.resolution]
    if not refinement.refines_time and (sizes := cloud_sizes(study)):
        labels = [f"{count} points" for count in sizes]
    runs = list(zip(labels[-_RUNS:], values, relative, strict=True))
    finest = values[-1].points
    plots: list[Plot | Map] = []
    for axis, coordinate in enumerate(finest.domain.names):
        if np.ptp(finest.at[axis]):
            curves = [
                Curve(label, *_along(one.points.at[axis], one.points.weights, error))
                for label, one, error in runs
            ]
            title = f"Error of {name} over {'time' if coordinate == 't' else coordinate}"
            plots.append(Plot(title, coordinate, "relative error", curves, log="y"))
    return [*plots, *_map(name, finest, relative[-1])]
