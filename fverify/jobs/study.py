"""The loop of `verify`: run the solver on each mesh, judge, and add finer meshes while that helps."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

from fverify.case.case import Case, parts_of
from fverify.checks.elements import prove
from fverify.results.run import NotFinite, Run
from fverify.runs.adapter.base import Unsolved
from fverify.runs.solver import Solver
from fverify.runs.workers import run_each
from fverify.verdict.criteria import Criteria
from fverify.verdict.findings import Finding
from fverify.verdict.judgement import Judgement, Stop, judge


def _attempt(solver: Solver, count: int) -> Run | Stop:
    try:
        return solver.run(count)
    except NotFinite as error:
        return Stop(str(error), count, reading=error.reading)
    except Unsolved as error:
        return Stop(str(error), count, gave_up=True)


def _element_faults(case: Case) -> list[Finding]:
    parts = parts_of(case)
    shapes = parts.discretisation.shapes
    proofs = prove(shapes, parts.problem.orders[parts.problem.main]) if shapes else ()
    broken = [proof for proof in proofs if not proof.holds]
    return [
        Finding("element", "fail", f"The element is not sound: {p.detail}.") for p in broken[:1]
    ]


class Limits(NamedTuple):
    """The most elements of a mesh that may be added: for `any_doubt`, and where errors may be `cancelling`."""

    any_doubt: int = 0
    cancelling: int = 0

    def of(self, judgement: Judgement) -> int:
        return self.cancelling if judgement.errors_may_cancel else self.any_doubt


@dataclass(frozen=True)
class Plan:
    """A `solver`, what it is held to, and the `limits` on meshes that are added to the case's."""

    case: Case
    solver: Solver
    criteria: Criteria
    limits: Limits

    def _outcomes(self, counts: Sequence[int], executor: Executor | None) -> list[Run | Stop]:
        tasks = [(self.solver, count) for count in counts]
        return run_each(_attempt, tasks, "Solving", executor if self.solver.is_parallel else None)

    def carry_out(self, executor: Executor | None) -> Judgement:
        """Once errors have seemed to cancel, the runs go on until they are past that pause."""
        counts = list(parts_of(self.case).discretisation.elements)
        faults = _element_faults(self.case)
        outcomes = self._outcomes(counts, executor)
        judgement = judge(self.case, outcomes, self.criteria, executor, faults)
        most = self.limits.of(judgement)
        while judgement.lacks_only_a_mesh and 2 * counts[-1] <= most:
            counts.append(2 * counts[-1])
            try:
                outcomes += self._outcomes(counts[-1:], executor)
            except Exception:
                if self.limits.any_doubt:
                    raise
                # Nobody asked for this mesh, and a function need not work on it.
                return judgement
            judgement = judge(self.case, outcomes, self.criteria, executor)
            most = max(most, self.limits.of(judgement))
        return replace(judgement, most_elements=most)
