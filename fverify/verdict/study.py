"""A convergence study: some runs, their errors, and what is expected of them."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.exact.manufactured import Manufactured, manufactured
from fverify.expression.doubles import Array
from fverify.norms.errors import Errors
from fverify.norms.measuring import measure
from fverify.results.run import Run
from fverify.theory.problem import Problem
from fverify.verdict import thresholds
from fverify.verdict.criteria import Criteria, expectation
from fverify.verdict.expectation import Expectation
from fverify.verdict.refinement import Refinement

_SAME_RESOLUTION = 1 + 1e-9


@dataclass(frozen=True)
class Study:
    """The `runs` from the coarsest to the finest, and the errors on their `meshes`."""

    case: Case
    runs: Sequence[Run]
    meshes: Sequence[Errors]
    refinement: Refinement
    expected: Expectation

    @property
    def exact(self) -> Manufactured:
        return manufactured(self.case)

    @property
    def problem(self) -> Problem:
        return parts_of(self.case).problem


def _steps_seen(runs: Sequence[Run]) -> list[int] | None:
    """Each run's time levels, unless they are only snapshots."""
    if not runs or min(len(run.times) for run in runs) == 1:
        return None
    start = runs[0].points.domain.spans[-1].ends[0]
    steps = [len(run.times) - int(run.times[0] <= start) for run in runs]
    are_snapshots = len(runs) > 1 and len(set(steps)) == 1 and steps[0] < thresholds.FEWEST_STEPS
    return None if are_snapshots else steps


def _in_order(
    meshes: Array, steps: Sequence[int] | None
) -> tuple[list[int], tuple[int, int] | None]:
    """The runs from the coarsest to the finest, and two that are equally fine, if there are such."""
    counts = steps or [1] * len(meshes)
    order = sorted(range(len(meshes)), key=lambda k: meshes[k] * counts[k])
    alike = (
        (i, j)
        for i, j in pairwise(order)
        if counts[i] == counts[j] and meshes[j] < meshes[i] * _SAME_RESOLUTION
    )
    return order, next(alike, None)


def study_of(
    case: Case, runs: Sequence[Run], criteria: Criteria, executor: Executor | None
) -> Study:
    """If any run holds only one time, all are judged at their last.

    A solver whose runs look alike, whatever counts it was asked for, has taken those for its steps.
    """
    domain = parts_of(case).domain
    steps = criteria.steps or _steps_seen(runs)
    if len({len(run.times) == 1 for run in runs}) > 1:
        runs = [run.at_last_time() for run in runs]
    meshes = measure(case, runs, executor)
    resolution = np.array([mesh.resolution for mesh in meshes], dtype=float)
    order, alike = _in_order(resolution, steps)
    if alike and domain.time and all(run.count for run in runs):
        steps = [run.count or 0 for run in runs]
        order, alike = _in_order(resolution, steps)
    if alike:
        first, second = (runs[k].source for k in alike)
        advice = ", or each file's count of time steps with --steps" if domain.time else ""
        raise InputError(
            f"{first} and {second} are equally fine: give one file for each mesh{advice}"
        )
    runs = [runs[k] for k in order]
    known = None if steps is None else np.array(steps, dtype=float)[order]
    expected = expectation(case, criteria, runs, uniform=all(mesh.uniform for mesh in meshes))
    return Study(
        case,
        runs,
        [meshes[k] for k in order],
        Refinement(domain, resolution[order], known),
        expected,
    )
