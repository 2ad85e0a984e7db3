"""`grade`: the verdict on result files from any solver."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

from fverify.case.case import Case, CaseLike, equation_of, parts_of, read_case
from fverify.case.equation import EquationParts
from fverify.errors import InputError
from fverify.exact.tables import tables_of
from fverify.norms.approximation import from_nodal
from fverify.progress import track
from fverify.results.choice import ColumnChoice, parse_choice
from fverify.results.cloud import read_cloud
from fverify.results.nodal import NotFinite, read_results
from fverify.results.quantities import nodal_unknowns
from fverify.runs.files import nodal_values
from fverify.runs.workers import raised, run_all
from fverify.verdict.columns import copied_column, hidden_column, slope_notes
from fverify.verdict.findings import Finding, verdict_of
from fverify.verdict.measuring import errors_of
from fverify.verdict.refinement import read_steps
from fverify.verdict.study import judge
from fverify.verdict.terms import Terms, expectation, require_no_theorems, require_order
from fverify.views.conclusion import conclude
from fverify.views.equation_conclusion import conclude_equation, not_finite
from fverify.views.verification import Verification


def grade(
    case: CaseLike,
    files: Iterable[str | PathLike[str]],
    *,
    executor: Executor | None = None,
    columns: ColumnChoice | str | None = None,
    order: float | None = None,
    strict: bool = False,
    weak_supports: bool = False,
    steps: Sequence[int] | str | None = None,
) -> Verification:
    """Judge a solver's nodal results for the case's manufactured problem: one file a mesh, in any order.

    `columns` chooses a header, or a position from 1, for any quantity: ``{"x": 2, "w": "U2"}``.
    `steps` are each file's count of time steps, for an equation whose files do not show them.
    See `verify` for `order`, `strict` and `weak_supports`.
    """
    case = read_case(case)
    paths = [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]
    require_order(order)
    if not paths:
        raise InputError("files: none were given: give one result file for each mesh")
    if problem := equation_of(case):
        require_no_theorems(strict=strict, weak_supports=weak_supports)
        counts = read_steps(steps, len(paths))
        return graded_clouds(case, problem, paths, parse_choice(columns), order, counts)

    if steps is not None:
        raise InputError(
            "steps: they are for an equation in time, and this is an energy: leave them out"
        )
    parts_of(case).require_supported()
    terms = Terms(strict, order, weak_supports, parts_of(case).reactions)
    return graded(case, paths, parse_choice(columns), terms, executor)


def graded_clouds(
    case: Case,
    problem: EquationParts,
    paths: Sequence[Path],
    chosen: ColumnChoice,
    claim: float | None,
    steps: Sequence[int] | None,
    asked: Sequence[int] | None = None,
) -> Verification:
    """For an equation: one file a run."""
    fields = problem.equation.fields
    try:
        clouds = [
            read_cloud(path, problem.domain, fields, chosen) for path in track(paths, "Reading")
        ]
    except NotFinite as error:
        return not_finite(case, problem, str(error), error.reading)
    return conclude_equation(case, problem, clouds, claim, steps, chosen, asked)


def graded(
    case: Case, paths: Sequence[Path], chosen: ColumnChoice, terms: Terms, executor: Executor | None
) -> Verification:
    """One file a mesh, in any order."""
    parts, load = parts_of(case), tables_of(case)
    problem = parts.problem
    wanted = list(nodal_unknowns(problem.orders, problem.axes).values())
    try:
        results = sorted(
            (
                read_results(path, problem.lengths, wanted, chosen)
                for path in track(paths, "Reading")
            ),
            key=len,
        )
    except NotFinite as error:
        expected = expectation(case, terms, uniform=True)
        readings = [error.reading] if error.reading else []
        return conclude(case, [], expected, [Finding("results", "fail", str(error))], (), readings)
    for one, two in pairwise(results):
        if len(one) == len(two):
            raise InputError(
                f"{one.reading.file} and {two.reading.file} both have {len(one)} nodes: give one "
                "file for each mesh"
            )
    _ = load.derivative(problem.main)

    def judged(*, rounded_x: bool) -> tuple[Any, ...]:
        values = [nodal_values(file, problem, rounded_x=rounded_x) for file in results]
        nodal_only = not all(
            from_nodal(v, problem.orders, parts.discretisation.degrees) for v in values
        )
        meshes = raised(
            run_all(errors_of, [(case, v, nodal_only) for v in values], "Measuring", executor)
        )
        expected = expectation(case, terms, uniform=all(mesh.uniform for mesh in meshes))
        return meshes, expected, judge(meshes, expected), slope_notes(values[-1])

    meshes, expected, findings, notes = judged(rounded_x=False)
    # The nodes of a mesh that is not uniform may have been rounded, which is no fault of the solver.
    if verdict_of(findings) != "pass" and any(
        4 <= f.columns[a].digits < 15 for f in results for a in "xy"[: problem.axes]
    ):
        meshes, expected, findings, notes = judged(rounded_x=True)
    if hidden := hidden_column(case, results[-1]):
        findings = [hidden]
    elif verdict_of(findings) != "fail" and (copied := copied_column(case, results[0], chosen)):
        findings = [copied]
    readings = [file.reading for file in results]
    notes = [*(note for reading in readings for note in reading.notes), *notes]
    return conclude(case, meshes, expected, findings, notes, readings)
