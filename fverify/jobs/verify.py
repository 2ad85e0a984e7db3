"""`verify`: solve on each mesh, measure, judge."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from fverify.case.case import Case, CaseLike, parts_of, with_element
from fverify.diagnosis.diagnosis import diagnose
from fverify.errors import InputError
from fverify.exact.manufactured import manufactured
from fverify.jobs.nodal_loads import loads_for_a_program
from fverify.jobs.study import Limits, Plan
from fverify.results.choice import ColumnChoice
from fverify.results.layout import Layout
from fverify.runs.command import Program
from fverify.runs.signals import signals_as_exit
from fverify.runs.solver import CommandSolver, FfemSolver, FunctionSolver, UsersFunction
from fverify.verdict.criteria import Criteria
from fverify.views.conclusion import verification_of
from fverify.views.verification import Verification

_GROWTH = 8
"""Unless the user sets a limit, an added mesh has at most this many times the unknowns of the case's finest."""

_GROWTH_PAST_A_PAUSE = 64
"""The same where errors may cancel, which takes two or three more meshes in space and time."""


def _require_one_solver(solver: object, run: object, *, for_ffem: object, for_run: object) -> None:
    if run is not None and (solver or for_ffem):
        raise InputError(
            "run: the program is the solver: leave out solver, kernel and solver_settings (--solver-set)"
        )
    if run is None and for_run:
        raise InputError(
            "max_elements, columns, times, axes, positions and result are for a program: give "
            "run (--run) too, or leave them out"
        )
    if solver is not None and (not callable(solver) or for_ffem):
        raise InputError(
            "solver: give a function of (nodes, load), without kernel or solver_settings, which "
            "are for ffem"
        )


def _for_ffem(
    case: Case, criteria: Criteria, settings: Mapping[str, Any] | None, kernel: object
) -> Plan:
    """With exact integration of a definite quadratic energy, it is held to the Ritz bound."""
    solver = FfemSolver.of(case, settings, kernel)
    exact = manufactured(case)
    is_ritz = (
        solver.integrates_exactly
        and exact.problem.has_least_energy
        and exact.tables.has_energy_norm
    )
    return Plan(case, solver, replace(criteria, strict=criteria.strict or is_ritz), Limits())


def _limits(case: Case, most: int | None, *, is_program: bool) -> Limits:
    """Unless the user sets a limit, only a program is run further for every kind of doubt."""
    if most is not None:
        if not isinstance(most, int) or most < 1:
            raise InputError(f"max_elements is {most}: give a whole number of elements")
        return Limits(most, most)
    parts = parts_of(case)
    usual, past_a_pause = (
        parts.discretisation.elements[-1] * round(growth ** (1 / len(parts.domain.spans)))
        for growth in (_GROWTH, _GROWTH_PAST_A_PAUSE)
    )
    return Limits(usual if is_program else 0, past_a_pause)


def _save_loads(case: Case, count: int, paths: Sequence[Path]) -> None:
    loads = loads_for_a_program(case, count)
    for path in paths:
        loads.save(path)


@contextmanager
def _for_program(
    case: Case, criteria: Criteria, program: Program, layout: Layout, limits: Limits
) -> Iterator[Plan]:
    with signals_as_exit(), tempfile.TemporaryDirectory(prefix="fverify-") as scratch:
        loads = partial(_save_loads, case)
        yield Plan(
            case,
            CommandSolver(case, program, loads, layout, Path(scratch)),
            criteria,
            limits,
        )


def verify(
    case: CaseLike,
    solver: UsersFunction | None = None,
    *,
    kernel: object = None,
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
    norm: str = "mean",
    times: float | Sequence[float] | str | None = None,
    axes: Sequence[str] | str | None = None,
    positions: str | None = None,
    result: str | None = None,
) -> Verification:
    """Solve the case's manufactured problem on each mesh, and judge the errors.

    Parameters
    ----------
    solver
        ``solver(nodes, load)``, with `load` an `ExactLoad`. It returns the nodal displacements, or
        the pair (displacements, slopes), or a dictionary of those by field, or an `ffem.Solution`.
        Its nodal loads leave the supports' reactions out. The default is ffem.

        With several coordinates `nodes` holds those of each, in the order x, y, z, t. The results
        are on their grid, or at the last time alone, or in a dictionary with their own coordinates.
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
    timeout, result
        For `run`: the seconds for one mesh, and the ending of the file to read if it writes several.
    columns, times, axes, positions
        For `run`, as in `grade`.
    max_elements
        For `run` or `solver`: the finest mesh that may be added to settle the verdict.
    norm
        In time, whether to judge the ``"mean"`` error over all levels, or that at the ``"last"``.

    Examples
    --------
    >>> fverify.verify("clamped").verdict
    'pass'
    >>> fverify.verify("clamped", solver_settings={"model.stiffness": 1.01}).verdict
    'fail'
    """
    case = with_element(case, element)
    layout = Layout.read(parts_of(case).domain, columns, times, axes, positions)
    criteria = Criteria(strict, order, weak_supports, columns=layout.columns, norm=norm)
    criteria.require_suiting(parts_of(case))
    _require_one_solver(
        solver,
        run,
        for_ffem=kernel or solver_settings,
        for_run=layout != Layout() or result or (max_elements is not None and solver is None),
    )
    limits = _limits(case, max_elements, is_program=run is not None)
    with ExitStack() as stack:
        if run is not None:
            plan = stack.enter_context(
                _for_program(case, criteria, Program.read(run, timeout, result), layout, limits)
            )
        elif solver is not None:
            plan = Plan(case, FunctionSolver(case, solver), criteria, limits)
        else:
            plan = _for_ffem(case, criteria, solver_settings, kernel)
        judgement = plan.carry_out(executor)
    return verification_of(judgement, diagnose(judgement))


def assert_verified(
    case: CaseLike, solver: UsersFunction | None = None, **options: Any
) -> Verification:
    """For pytest: `verify`, raising `AssertionError` with the table and diagnosis unless it passes.

    Examples
    --------
    >>> def interpolation(nodes, exact):
    ...     return 1.1 * exact.field(nodes)
    >>> try:
    ...     fverify.assert_verified("bar", interpolation)
    ... except AssertionError as error:
    ...     print("FAIL" in str(error))
    True
    """
    __tracebackhide__ = True
    result = verify(case, solver, **options)
    if result.verdict != "pass":
        raise AssertionError(f"the verdict is {result.verdict}\n\n{result}")
    return result
