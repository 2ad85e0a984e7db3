"""A study of the user's function for an equation."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from fverify.case.case import Case, equation_of
from fverify.case.equation import EquationParts
from fverify.results.cloud import Cloud
from fverify.results.nodal import NotFinite
from fverify.runs.cloud_function import returned_cloud
from fverify.runs.given_equation import EquationLoad
from fverify.runs.workers import raised, run_all
from fverify.views.equation_conclusion import conclude_equation, not_finite
from fverify.views.verification import Verification


def _one_run(case: Case, solver: Callable[[Any, Any], Any], count: int) -> Cloud:
    problem = equation_of(case)
    assert problem
    domain = problem.domain
    given = domain.even_nodes(count)
    result = solver(tuple(given) if given[1:] else given[0], EquationLoad(case, problem))
    nodes = domain.even_nodes(count)
    return returned_cloud(
        result, nodes, domain, problem.equation.fields, f"solver, for n = {count}"
    )


def verify_equation(
    case: Case,
    problem: EquationParts,
    solver: Callable[[Any, Any], Any],
    claim: float | None,
    executor: Executor | None,
) -> Verification:
    counts = problem.elements
    outcomes = run_all(_one_run, [(case, solver, count) for count in counts], "Solving", executor)
    for count, outcome in zip(counts, outcomes, strict=True):
        if isinstance(outcome, NotFinite):
            hint = "The load is NaN beyond the domain, as where a step passes the last time."
            return not_finite(case, problem, f"For n = {count}: {outcome} {hint}")

    return conclude_equation(case, problem, raised(outcomes), claim, asked=counts)
