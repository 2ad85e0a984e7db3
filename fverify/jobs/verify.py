"""A convergence study: solve on each mesh, measure, judge."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from fverify.case.case import Case, CaseLike, equation_of, parts_of, read_case
from fverify.checks import elements as proofs
from fverify.errors import InputError
from fverify.exact.tables import tables_of
from fverify.jobs.driven import driven, energy_driver, equation_driver
from fverify.jobs.verify_equation import verify_equation
from fverify.norms.errors import Errors
from fverify.results.choice import ColumnChoice, parse_choice
from fverify.results.nodal import NotFinite
from fverify.runs.adapter import ffem_for
from fverify.runs.adapter.base import Unsolved
from fverify.runs.command import Program
from fverify.runs.function import returned
from fverify.runs.given import ExactLoad
from fverify.runs.workers import raised, run_all
from fverify.verdict.findings import Finding, verdict_of
from fverify.verdict.measuring import errors_of
from fverify.verdict.study import judge
from fverify.verdict.terms import Terms, expectation, require_no_theorems, require_order
from fverify.views.conclusion import conclude
from fverify.views.verification import Verification

Solver = Callable[[Any, Any], Any]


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


def _one_mesh(
    case: Case, solver_case: Case, kernel: Any, solver: Solver | None, is_ritz: bool, elements: int
) -> tuple[Errors, bool]:
    """The errors, and whether the solver asked for a load that holds the reactions."""
    ffem = ffem_for(parts_of(solver_case), kernel)
    nodes = ffem.nodes(elements)
    if solver is None:
        result, reactions = ffem.manufactured(nodes, tables_of(case)), True
    else:
        given = tuple(line.copy() for line in nodes)
        load = ExactLoad(case.replace({"manufactured.reactions": False}))
        result = solver(given if nodes[1:] else given[0], load)
        reactions = load._gave_reactions
    return errors_of(case, returned(result, nodes, parts_of(case)), is_ritz=is_ritz), reactions


def _require_one_solver(solver: Any, run: Any, *, for_ffem: Any, for_run: Any) -> None:
    if run is not None and (solver or for_ffem):
        raise InputError(
            "run: the program is the solver: leave out solver, kernel and solver_settings (--solver-set)"
        )
    if run is None and for_run:
        raise InputError(
            "max_elements and columns are for a program: give run (--run) too, or leave them out"
        )
    if solver is not None and (not callable(solver) or for_ffem):
        raise InputError(
            "solver: give a function of (nodes, load), without kernel or solver_settings, which "
            "are for ffem"
        )


def verify(
    case: CaseLike,
    solver: Solver | None = None,
    *,
    kernel: Any = None,
    element: Any = None,
    solver_settings: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    order: float | None = None,
    strict: bool = False,
    weak_supports: bool = False,
    run: str | Sequence[str] | None = None,
    timeout: float = 600.0,
    max_elements: int | None = None,
    columns: ColumnChoice | str | None = None,
) -> Verification:
    """Solve the case's manufactured problem on each mesh, and judge the errors.

    Parameters
    ----------
    solver
        ``solver(nodes, load)``, with `load` an `ExactLoad`. It returns the nodal displacements, or
        the pair (displacements, slopes), or a dictionary of those by field, or an `ffem.Solution`.
        On a plate `nodes` is the pair (x, y), and the dictionary may hold its own ``x`` and ``y``.
        Its nodal loads leave the supports' reactions out. The default is ffem.

        For an equation `nodes` holds even nodes along each coordinate, in the order x, y, z, t, or
        is that one array. It returns each field on their grid, or at the last time alone, or in a
        dictionary with its own coordinates.
    kernel
        Your own `ffem.Kernel` for ffem to use. It is judged against the case's formula.
    element
        A `CustomElement`, or any object with its two attributes.
    solver_settings
        Keys that are changed for ffem alone, to see whether the case would expose that fault.
    executor
        Runs the meshes side by side.
    order
        The order of the fields' own error that the scheme claims, such as 3 for quadratic elements.
    strict
        Hold any solver to the Ritz bound, as ffem is held when it integrates exactly.
    weak_supports
        Accept supports that are met only in the limit.
    run
        A program to run on each mesh, without a shell. ``{n}`` is the count of elements, ``{loads}``
        a file of nodal loads, and ``{result}`` the file to write; without it, standard output is read.
    timeout, max_elements, columns
        For `run`: the seconds for one mesh, the finest mesh that may be added, and as in `grade`.
    """
    case = with_element(case, element)
    require_order(order)
    _require_one_solver(
        solver, run, for_ffem=kernel or solver_settings, for_run=max_elements is not None or columns
    )
    program = None if run is None else Program.read(run, timeout)
    if stated := equation_of(case):
        require_no_theorems(strict=strict, weak_supports=weak_supports)
        if program:
            return driven(
                equation_driver(case, stated, parse_choice(columns), order), program, max_elements
            )
        if solver:
            return verify_equation(case, stated, solver, order, executor)

    parts, solver_case, load = parts_of(case), read_case(case, solver_settings), tables_of(case)
    problem, plan, theirs = parts.problem, parts.discretisation, parts_of(solver_case)
    parts.require_supported()
    if program:
        terms = Terms(strict, order, weak_supports, parts.reactions and not program.uses("loads"))
        return driven(energy_driver(case, parse_choice(columns), terms), program, max_elements)
    if (theirs.problem.lengths, theirs.problem.orders) != (problem.lengths, problem.orders):
        raise InputError(
            "solver_settings: the solver must keep the case's fields, derivatives and length"
        )
    if solver is None:
        ffem = ffem_for(theirs, kernel)
        ffem.system(ffem.nodes(plan.elements[-1]))  # too large a mesh is refused before any work
    faults = [
        proof
        for proof in (
            proofs.prove(plan.shapes, problem.orders[problem.main]) if plan.shapes else ()
        )
        if not proof.holds
    ]
    _ = load.fluxes
    exact = (
        solver is None
        and not theirs.discretisation.published
        and not getattr(kernel, "quadrature", None)
    )
    strict = strict or (
        exact and problem.residual is problem.internal and problem.internal.is_quadratic
    )
    is_ritz = exact and kernel is None and not solver_settings
    tasks = [(case, solver_case, kernel, solver, is_ritz, elements) for elements in plan.elements]
    outcomes = run_all(_one_mesh, tasks, "Solving", executor)
    solved = [outcome for outcome in outcomes if not isinstance(outcome, BaseException)]
    meshes = [errors for errors, _ in solved]
    stops = [
        (n, outcome)
        for n, outcome in zip(plan.elements, outcomes, strict=True)
        if isinstance(outcome, BaseException)
    ]
    reactions = any(asked for _, asked in solved) if solver else None
    expected = expectation(
        case, Terms(strict, order, weak_supports, reactions), uniform=plan.is_uniform
    )
    if faults:
        findings = [Finding("element", "fail", f"The element is not sound: {faults[0].detail}.")]
    elif stops and isinstance(stops[0][1], NotFinite | Unsolved):
        doubtful = isinstance(stops[0][1], Unsolved) or not expected.well_posed
        findings = [
            Finding(
                "results",
                "inconclusive" if doubtful else "fail",
                f"On {stops[0][0]} elements: {stops[0][1]}",
            )
        ]
        if meshes and verdict_of(partial := judge(meshes, expected)) == "fail":
            findings = [*partial, *findings]
    else:
        raised(outcomes)
        findings = judge(meshes, expected)
    return conclude(case, meshes, expected, findings)


def assert_verified(case: CaseLike, solver: Solver | None = None, **options: Any) -> Verification:
    """For pytest: `verify`, raising `AssertionError` with the table and diagnosis unless it passes."""
    __tracebackhide__ = True
    result = verify(case, solver, **options)
    if result.verdict != "pass":
        raise AssertionError(f"the verdict is {result.verdict}\n\n{result}")
    return result
