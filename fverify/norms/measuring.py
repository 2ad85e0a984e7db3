"""From a run to its errors, in the sharpest norms that its values determine."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.case.discretisation import Discretisation
from fverify.errors import InputError
from fverify.exact.fast.load import FastLoad
from fverify.exact.manufactured import Manufactured, manufactured
from fverify.exact.operator_output import OperatorOutput
from fverify.expression.doubles import Array
from fverify.norms.approximation import from_nodal
from fverify.norms.elements import element_errors, norms_for
from fverify.norms.errors import Errors
from fverify.norms.interpolant import interpolant
from fverify.norms.points import point_errors
from fverify.results.run import Approximation, Run
from fverify.runs.adapter import exact_ffem
from fverify.runs.workers import run_each

_DIFFERENCES = 2e-14
"""The round-off of a difference of nodal values, for each square of the degree."""

_ROUNDINGS = 8
"""A term is absent if it is within this many times a typical rounding."""


def _with_nodal_round_off(errors: Errors, tables: FastLoad, nodes: Array, degree: int) -> Errors:
    """Given shapes are solved and interpolated in nodal unknowns, whose differences lose digits."""
    ((name, field),) = errors.fields.items()
    ratio = tables.derivative(name).scale / (tables.strain(name).scale or math.inf)
    spread = ratio / np.diff(nodes).min() ** tables.problem.orders[name]
    noise = errors.noise + _DIFFERENCES * degree**2 * spread
    return replace(
        errors, noise=noise, fields={name: field._replace(noise=field.noise * (1 + spread / 100))}
    )


def _elements_of(solution: Approximation, plan: Discretisation) -> Discretisation:
    """With several axes, a function shows its own degrees."""
    if len(solution.nodes) == 1:
        return plan
    elements = len(solution.nodes[0]) - 1
    return replace(
        plan, stated_degrees={f: len(c) // elements - 1 for f, c in solution.function.items()}
    )


def _of_function(case: Case, solution: Approximation, is_galerkin: bool) -> Errors:
    """Where strains are coupled, the interpolant is a poor bound, and ffem gives the Ritz projection too."""
    exact = manufactured(case)
    tables = exact.tables
    plan = _elements_of(solution, parts_of(case).discretisation)
    norms = norms_for(tables, solution.nodes, plan.degrees)
    is_coupled = not exact.problem.has_one_strain
    ritz = solution.function if is_coupled and is_galerkin else None
    if is_coupled and not is_galerkin:
        ffem = exact_ffem(parts_of(case))
        with suppress(InputError):  # the interpolant then stands alone
            ritz = ffem.function(ffem.manufactured(solution.nodes, tables, plan.degrees))
    errors = element_errors(exact, norms, solution, interpolant(plan, norms), ritz)
    if plan.shapes and isinstance(tables, FastLoad):
        return _with_nodal_round_off(errors, tables, solution.nodes[0], plan.degree)
    return errors


def _solution_of(case: Case, run: Run) -> Approximation | None:
    parts = parts_of(case)
    if run.solution or run.is_of_loads or not parts.problem.has_elements:
        return run.solution
    return from_nodal(run.fields, parts.problem.orders, parts.discretisation.stated_degrees)


def _lacks_top_term(solution: Approximation, name: str) -> bool:
    """Whether the last term of the highest derivative is rounding, though the others vary by far more."""
    if solution.rounding is None or len(solution.nodes) > 1:
        return False
    strain = solution.function[name][-1]
    noise = _ROUNDINGS * np.abs(solution.rounding[name][-1]).max()
    variation = np.abs(np.diff(strain[:, 0])).max(initial=0)
    return strain.shape[1] > 1 and np.abs(strain[:, -1]).max() <= noise < variation / _ROUNDINGS


def with_shown_degrees(case: Case, runs: Sequence[Run]) -> Case:
    """The values and slopes of quadratic splines, as a beam's, give cubics that have no cubic term."""
    parts = parts_of(case)
    degrees = dict(parts.discretisation.stated_degrees)
    smooth = [name for name, order in parts.problem.orders.items() if order > 1]
    if not smooth or parts.keys.discretisation.degree or parts.discretisation.shapes:
        return case
    solutions = [_solution_of(case, run) for run in runs]
    lower = {
        name: degrees[name] - 1
        for name in smooth
        if solutions and all(own and _lacks_top_term(own, name) for own in solutions)
    }
    return case.replace({"discretisation.degree": degrees | lower}) if lower else case


def exact_side(case: Case, runs: Sequence[Run]) -> Manufactured:
    """What the runs are measured against."""
    exact = manufactured(case)
    return OperatorOutput(exact) if any(run.is_of_loads for run in runs) else exact


def _errors_of(case: Case, run: Run, solution: Approximation | None) -> Errors:
    if solution:
        return _of_function(case, solution, run.is_galerkin)
    return point_errors(exact_side(case, [run]), run, parts_of(case).discretisation.stated_degrees)


def measure(
    case: Case, runs: Sequence[Run], executor: Executor | None, *, at_points: bool = False
) -> list[Errors]:
    """In the energy norm too, if every run determines its finite element function.

    They are measured `at_points` alone if those are known to be no mesh.
    """
    solutions = [_solution_of(case, run) for run in runs]
    if at_points or not all(solutions):
        solutions = [run.solution for run in runs]
    tasks = [(case, run, solution) for run, solution in zip(runs, solutions, strict=True)]
    return run_each(_errors_of, tasks, "Measuring", executor)
