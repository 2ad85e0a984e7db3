"""The runs of a study from the coarsest to the finest, and what tells them apart."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.results.run import Run
from fverify.verdict import thresholds

_SAME_RESOLUTION = 1 + 1e-9


class Arrangement(NamedTuple):
    """The `order` of the runs, and in that order their `steps` in time, if those are known."""

    order: list[int]
    steps: Array | None


def steps_seen(runs: Sequence[Run]) -> list[int] | None:
    """Each run's time levels, unless they are only snapshots."""
    if not runs or min(len(run.times) for run in runs) == 1:
        return None
    start = runs[0].points.domain.spans[-1].ends[0]
    steps = [len(run.times) - int(run.times[0] <= start) for run in runs]
    are_snapshots = len(runs) > 1 and len(set(steps)) == 1 and steps[0] < thresholds.FEWEST_STEPS
    return None if are_snapshots else steps


def _counts(runs: Sequence[Run]) -> list[int] | None:
    """Those that the solver was asked for, or else the last number that differs between all files' paths."""
    if all(run.count for run in runs):
        return [run.count or 0 for run in runs]
    numbers = [re.findall(r"\d{1,9}", str(Path(run.source).with_suffix("")))[::-1] for run in runs]
    columns = ([int(word) for word in column] for column in zip(*numbers, strict=False))
    return next((own for own in columns if len(set(own)) == len(runs) and min(own) > 0), None)


def counts_on_one_grid(runs: Sequence[Run], domain: Domain) -> list[int] | None:
    """The degrees or meshes of steady runs that differ, though all are written at the same points."""
    if domain.time or len(runs) < 2 or not all(run.fields for run in runs):
        return None
    if not all(np.array_equal(run.points.at, runs[0].points.at) for run in runs):
        return None
    values = {next(iter(run.fields.values())).column.values.tobytes() for run in runs}
    return _counts(runs) if len(values) > 1 else None


def _in_order(
    meshes: Array, steps: Sequence[int] | None
) -> tuple[list[int], tuple[int, int] | None]:
    """Also two runs that are equally fine, if there are such."""
    counts = steps or [1] * len(meshes)
    order = sorted(range(len(meshes)), key=lambda k: meshes[k] * counts[k])
    alike = (
        (i, j)
        for i, j in pairwise(order)
        if counts[i] == counts[j] and meshes[j] < meshes[i] * _SAME_RESOLUTION
    )
    return order, next(alike, None)


def arranged(
    runs: Sequence[Run], meshes: Array, steps: Sequence[int] | None, domain: Domain
) -> Arrangement:
    """A solver whose runs look alike, whatever counts it was asked for, has taken those for its steps."""
    order, alike = _in_order(meshes, steps)
    if alike and domain.time and all(run.count for run in runs):
        steps = _counts(runs)
        order, alike = _in_order(meshes, steps)
    if alike:
        first, second = (runs[k].source for k in alike)
        advice = "if all are on one grid, put each one's degree or count of elements in its name"
        if domain.time:
            advice = "each file's count of time steps with --steps"
        raise InputError(
            f"{first} and {second} are equally fine: give one file for each mesh, or {advice}"
        )
    return Arrangement(order, None if steps is None else np.array(steps, dtype=float)[order])
