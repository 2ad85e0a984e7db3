"""A study of the user's program: write the loads, run it, grade what it wrote, and refine while that helps."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from fverify.case.case import Case, parts_of
from fverify.case.equation import EquationParts
from fverify.errors import InputError
from fverify.jobs.grade import graded, graded_clouds
from fverify.jobs.nodal_loads import nodal_loads
from fverify.progress import track
from fverify.report.result import Result
from fverify.report.tables import as_csv
from fverify.results.choice import ColumnChoice
from fverify.runs.adapter import ffem_for
from fverify.runs.command import Program
from fverify.verdict.terms import Terms
from fverify.views.cloud_loads import cloud_loads
from fverify.views.verification import Verification

_GROWTH = 8
"""Unless the user sets a limit, an added mesh has at most this many times the unknowns of the case's finest."""


class Driver(NamedTuple):
    """The `planned` counts, how many `axes` they refine, the `loads` for a count, and the judge of the files."""

    planned: Sequence[int]
    axes: int
    loads: Callable[[int], Result]
    judge: Callable[[Sequence[Path], Sequence[int]], Verification]


def energy_driver(case: Case, chosen: ColumnChoice, terms: Terms) -> Driver:
    parts = parts_of(case)
    unloaded = case.replace({"manufactured.reactions": False})

    def loads(elements: int) -> Result:
        nodes = ffem_for(parts).nodes(elements)
        return nodal_loads(unloaded, nodes if len(nodes) > 1 else nodes[0])

    return Driver(
        parts.discretisation.elements,
        parts.problem.axes,
        loads,
        lambda paths, _: graded(case, paths, chosen, terms, None),
    )


def equation_driver(
    case: Case, problem: EquationParts, chosen: ColumnChoice, claim: float | None
) -> Driver:
    return Driver(
        problem.elements,
        len(problem.domain.spans),
        lambda count: cloud_loads(case, problem, count),
        lambda paths, counts: graded_clouds(case, problem, paths, chosen, claim, None, counts),
    )


def _result(driver: Driver, program: Program, elements: int, scratch: Path) -> Path:
    folder = scratch / str(elements)
    folder.mkdir()
    loads = folder / "loads.csv"
    if program.uses("loads"):
        loads.write_text(as_csv(driver.loads(elements)._document().grids))
    return program.run(elements, loads, folder)


def _lacks_only_a_mesh(result: Verification) -> bool:
    unsettled = [finding for finding in result.findings if finding.verdict != "pass"]
    return result.verdict == "inconclusive" and all(finding.wants_finer for finding in unsettled)


def _without_scratch(result: Verification, notes: Sequence[str]) -> Verification:
    readings = [replace(reading, file=Path(reading.file).name) for reading in result._readings]
    return replace(result, _readings=tuple(readings), warnings=(*result.warnings, *notes))


def driven(driver: Driver, program: Program, most: int | None) -> Verification:
    """`most` limits the elements along a side of the meshes that are added."""
    planned = driver.planned
    if most is None:
        most = planned[-1] * round(_GROWTH ** (1 / driver.axes))
    if not isinstance(most, int) or most < 1:
        raise InputError(f"max_elements is {most}: give a whole number of elements")

    counts = list(planned)
    with tempfile.TemporaryDirectory(prefix="fverify-") as name:
        scratch = Path(name)
        paths = [_result(driver, program, n, scratch) for n in track(planned, "Running")]
        result = driver.judge(paths, counts)
        while _lacks_only_a_mesh(result) and 2 * counts[-1] <= most:
            counts.append(2 * counts[-1])
            paths += [_result(driver, program, n, scratch) for n in track(counts[-1:], "Refining")]
            result = driver.judge(paths, counts)

    finest = counts[-1]
    notes = []
    if finest > planned[-1]:
        notes.append(
            f"The case's meshes did not settle the verdict, so finer ones were added, up to {finest} elements."
        )
    if _lacks_only_a_mesh(result):
        notes.append(
            f"A finer mesh would pass the limit of {most} elements: raise it with --max-elements."
        )
    return _without_scratch(result, notes)
