"""A convergence study: solve on each mesh, measure, judge."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from fverify.case.case import Case, CaseLike, parts_of, read_case
from fverify.errors import InputError
from fverify.exact.stability import is_symmetric, model_warnings
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.jobs.adapter import Ffem, Unsolved, solved
from fverify.jobs.exact_load import ExactLoad, returned, tables_of
from fverify.jobs.outcome import Verification, conclude
from fverify.jobs.workers import raised, run_all
from fverify.norms.approximation import Approximation, NodalValues, determines, from_nodal
from fverify.norms.errors import Errors, measure, measure_nodal
from fverify.verdict import elements as proofs
from fverify.verdict.rules import Expectation, Judgement, judge

Solver = Callable[[Array, ExactLoad], Any]


class NotFinite(ArithmeticError):
    """A solver returned NaN or infinity."""


def with_element(case: CaseLike, element: Any) -> Case:
    """The case, with any object that has `shapes` and `dofs` as its element."""
    if element is None:
        return read_case(case)
    if not all(
        isinstance(getattr(element, name, None), list | tuple) for name in ("shapes", "dofs")
    ):
        raise InputError(
            "element: give an object with the lists shapes and dofs, such as fverify.CustomElement"
        )
    keys = {"element": "custom", "shapes": element.shapes, "dofs": element.dofs}
    return read_case(case, {f"discretisation.{key}": value for key, value in keys.items()})


def expectation(case: Case, *, uniform: bool) -> Expectation:
    """The rates and the bound that hold for a case; see docs/mathematics.md."""
    parts = parts_of(case)
    model, plan, field = parts.model, parts.discretisation, parts.manufactured
    kernel = model.kernel
    degree = proofs.complete_degree(plan.shapes) if plan.shapes else plan.degree
    count = degree + 1 - model.order
    smooth = uniform and len(field.pieces) == 1 and not field.singular and count > 0
    energy_rate = l2_rate = None
    if smooth and not kernel.directions:
        energy_rate, l2_rate = float(count), float(count + min(count, model.order))
    elif smooth and kernel.is_plain_power_law and model.averages_twice:
        energy_rate, l2_rate = round(count + min(to_float(1 - kernel.alpha), 0.5), 12), count + 1.0
    shortest = min(to_float(kernel.horizon(d) / kernel.length) for d in (-1, 1))
    margin = 1.0 if is_symmetric(model) else 1.25
    return Expectation(
        energy_rate, l2_rate, count if smooth else None, margin, shortest, not model_warnings(model)
    )


def errors_of(case: Case, result: Approximation | NodalValues, nodal_only: bool = False) -> Errors:
    """The errors of one mesh's result."""
    load, plan = tables_of(case), parts_of(case).discretisation
    order, count = load.model.order, plan.degree + 1 - load.model.order
    if not all(
        np.isfinite(v).all() and np.abs(v).max() < 1e120
        for v in vars(result).values()
        if isinstance(v, np.ndarray)
    ):
        raise NotFinite("The solver returned values that are not finite, or are absurdly large.")
    if isinstance(result, NodalValues):
        if nodal_only or not determines(result, order, plan.degree):
            return measure_nodal(load, result, count)
        result = from_nodal(result, order, plan.degree)
    errors = measure(load, result, proofs.interpolant(plan, load, result.nodes))
    if plan.shapes is None:
        return errors
    # Given shapes are solved and interpolated in nodal unknowns, whose differences lose digits.
    spread = (
        load.derivative(0).scale
        / (load.strain.scale or np.inf)
        / np.diff(result.nodes).min() ** order
    )
    return replace(
        errors,
        noise=errors.noise + 2e-14 * plan.degree**2 * spread,
        l2_noise=errors.l2_noise * (1 + spread / 100),
    )


def _one_mesh(
    case: Case, solver_case: Case, kernel: Any, solver: Solver | None, elements: int
) -> Errors:
    ffem, parts = Ffem(parts_of(solver_case), kernel), parts_of(case)
    nodes = ffem.nodes(elements)
    result = (
        solver(nodes.copy(), ExactLoad(case))
        if solver
        else solved(ffem.manufactured(nodes, tables_of(case)))[0]
    )
    return errors_of(case, returned(result, nodes, parts.model.order, parts.discretisation.degree))


def verify(
    case: CaseLike,
    solver: Solver | None = None,
    *,
    kernel: Any = None,
    element: Any = None,
    solver_settings: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
) -> Verification:
    """Solve the case's manufactured problem on each mesh, and judge the errors.

    Parameters
    ----------
    solver
        ``solver(nodes, load)``, with `load` an `ExactLoad`. It returns the nodal displacements, or
        the pair (displacements, slopes), or an `ffem.Solution`. The default is ffem.
    kernel
        Your own `ffem.Kernel` for ffem to use. It is judged against the case's formula.
    element
        A `CustomElement`, or any object with its two attributes.
    solver_settings
        Keys that are changed for ffem alone, to see whether the case would expose that fault.
    executor
        Runs the meshes side by side.
    """
    case = with_element(case, element)
    parts, solver_case, load = parts_of(case), read_case(case, solver_settings), tables_of(case)
    plan, ffem = parts.discretisation, Ffem(parts_of(solver_case), kernel)
    if solver is not None and (not callable(solver) or kernel or solver_settings):
        raise InputError(
            "solver: give a function of (nodes, load), without kernel or solver_settings, which "
            "are for ffem"
        )
    if (
        parts_of(solver_case).length != parts.length
        or parts_of(solver_case).model.order != parts.model.order
    ):
        raise InputError("solver_settings: the solver must keep the case's structure and length")
    if solver is None:
        ffem.system(ffem.nodes(plan.elements[-1]))  # too large a mesh is refused before any work
    faults = [
        proof
        for proof in (proofs.prove(plan.shapes, parts.model.order) if plan.shapes else ())
        if not proof.holds
    ]
    _ = load.flux
    tasks = [(case, solver_case, kernel, solver, elements) for elements in plan.elements]
    outcomes = run_all(_one_mesh, tasks, "Solving", executor)
    meshes = [outcome for outcome in outcomes if isinstance(outcome, Errors)]
    stops = [
        (n, outcome)
        for n, outcome in zip(plan.elements, outcomes, strict=True)
        if not isinstance(outcome, Errors)
    ]
    expected = expectation(case, uniform=plan.is_uniform)
    if faults:
        judgement = Judgement("fail", f"The element is not sound: {faults[0].detail}.")
    elif stops and isinstance(stops[0][1], NotFinite | Unsolved):
        doubtful = isinstance(stops[0][1], Unsolved) or not expected.well_posed
        judgement = Judgement(
            "inconclusive" if doubtful else "fail", f"On {stops[0][0]} elements: {stops[0][1]}"
        )
        if meshes and (partial := judge(meshes, expected)).verdict == "fail":
            judgement = partial
    else:
        judgement = judge(raised(outcomes), expected)
    return conclude(case, meshes, expected, judgement)


def assert_verified(case: CaseLike, solver: Solver | None = None, **options: Any) -> Verification:
    """For pytest: `verify`, raising `AssertionError` with the table and diagnosis unless it passes."""
    __tracebackhide__ = True
    result = verify(case, solver, **options)
    if result.verdict != "pass":
        raise AssertionError(f"the verdict is {result.verdict}\n\n{result}")
    return result
