"""A study of the user's program: write the loads, run it, grade what it wrote, and refine while that helps."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.jobs.grade import graded
from fverify.jobs.nodal_loads import nodal_loads
from fverify.progress import track
from fverify.report.tables import as_csv
from fverify.results.choice import Chosen
from fverify.runs.adapter import ffem_for
from fverify.runs.command import Program
from fverify.verdict.terms import Terms
from fverify.views.verification import Verification

_GROWTH = 8
"""Unless the user sets a limit, an added mesh has at most this many times the unknowns of the case's finest."""


def _result(case: Case, program: Program, elements: int, scratch: Path) -> Path:
    folder = scratch / str(elements)
    folder.mkdir()
    loads = folder / "loads.csv"
    if program.uses("loads"):
        nodes = ffem_for(parts_of(case)).nodes(elements)
        table = nodal_loads(case, nodes if len(nodes) > 1 else nodes[0])._document().grids
        loads.write_text(as_csv(table))
    return program.run(elements, loads, folder)


def _lacks_only_a_mesh(result: Verification) -> bool:
    unsettled = [finding for finding in result.findings if finding.verdict != "pass"]
    return result.verdict == "inconclusive" and all(finding.wants_finer for finding in unsettled)


def _without_scratch(result: Verification, notes: Sequence[str]) -> Verification:
    readings = [replace(reading, file=Path(reading.file).name) for reading in result._readings]
    return replace(result, _readings=tuple(readings), warnings=(*result.warnings, *notes))


def driven(
    case: Case, program: Program, chosen: Chosen, terms: Terms, most: int | None
) -> Verification:
    """`most` limits the elements along a side of the meshes that are added."""
    parts = parts_of(case)
    planned = parts.discretisation.elements
    if most is None:
        most = planned[-1] * round(_GROWTH ** (1 / parts.model.axes))
    if not isinstance(most, int) or most < 1:
        raise InputError(f"max_elements is {most}: give a whole number of elements")
    unloaded = case.replace({"manufactured.reactions": False})

    with tempfile.TemporaryDirectory(prefix="fverify-") as name:
        scratch = Path(name)
        paths = [_result(unloaded, program, n, scratch) for n in track(planned, "Running")]
        result = graded(case, paths, chosen, terms, None)
        finest = planned[-1]
        while _lacks_only_a_mesh(result) and 2 * finest <= most:
            finest *= 2
            paths += [_result(unloaded, program, n, scratch) for n in track([finest], "Refining")]
            result = graded(case, paths, chosen, terms, None)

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
