"""A convergence study: some runs, their errors, and what is expected of them."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.exact.manufactured import Manufactured
from fverify.norms.errors import Errors
from fverify.norms.measuring import exact_side, measure, with_shown_degrees
from fverify.results.run import Run
from fverify.theory.problem import Problem
from fverify.verdict.arrangement import arranged, counts_on_one_grid, steps_seen
from fverify.verdict.criteria import Criteria, expectation
from fverify.verdict.expectation import Expectation
from fverify.verdict.refinement import Refinement


@dataclass(frozen=True)
class Study:
    """The `runs` from the coarsest to the finest, and the errors on their `meshes` against the `exact` side.

    `degrees` are the case's, or lower ones that the runs show.
    """

    case: Case
    exact: Manufactured
    runs: Sequence[Run]
    meshes: Sequence[Errors]
    refinement: Refinement
    expected: Expectation
    degrees: Mapping[str, int]

    @property
    def problem(self) -> Problem:
        return self.exact.problem

    @property
    def solved(self) -> Problem:
        """The case's own problem. That of an operator's output only holds its loads."""
        return parts_of(self.case).problem

    @property
    def is_of_loads(self) -> bool:
        """Whether the runs are an operator's output."""
        return any(run.is_of_loads for run in self.runs)

    @property
    def has_expected_order(self) -> bool:
        """Whether the runs show their elements, so that theory gives one."""
        return self.problem.has_elements and not self.refinement.is_on_one_grid


def study_of(
    case: Case, runs: Sequence[Run], criteria: Criteria, executor: Executor | None
) -> Study:
    """If any run holds only one time, all are judged at their last."""
    domain = parts_of(case).domain
    steps = criteria.steps or steps_seen(runs)
    if criteria.norm == "last" or len({len(run.times) == 1 for run in runs}) > 1:
        runs = [run.at_last_time() for run in runs]
    counts = counts_on_one_grid(runs, domain)
    shown = case if counts else with_shown_degrees(case, runs)
    meshes = measure(shown, runs, executor, at_points=bool(counts))
    if counts:
        meshes = [replace(m, elements=n, resolution=n) for m, n in zip(meshes, counts, strict=True)]
    resolution = np.array([mesh.resolution for mesh in meshes], dtype=float)
    order, known_steps = arranged(runs, resolution, steps, domain)
    runs = [runs[k] for k in order]
    exact = exact_side(case, runs)
    is_uniform = not counts and all(mesh.uniform for mesh in meshes)
    return Study(
        case,
        exact,
        runs,
        [meshes[k] for k in order],
        Refinement(domain, resolution[order], known_steps, bool(counts)),
        expectation(shown, exact, criteria, runs, uniform=is_uniform),
        parts_of(shown).discretisation.stated_degrees,
    )
