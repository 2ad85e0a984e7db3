"""`grade`: the verdict on result files from any solver."""

from collections.abc import Iterable
from concurrent.futures import Executor
from itertools import pairwise
from os import PathLike
from pathlib import Path

import numpy as np

from fverify.case.case import CaseLike, parts_of, read_case
from fverify.errors import InputError
from fverify.jobs.exact_load import tables_of
from fverify.jobs.outcome import Verification, conclude
from fverify.jobs.verify import errors_of, expectation
from fverify.jobs.workers import raised, run_all
from fverify.norms.approximation import NodalValues, determines
from fverify.progress import track
from fverify.results.nodal import ResultFile, read_results
from fverify.results.quantities import nodal_unknowns
from fverify.verdict.rules import judge


def _values(file: ResultFile, *, rounded_x: bool) -> NodalValues:
    x, *given = file.columns.values()
    doubt = np.zeros((3, len(x.values)))
    doubt[1 : 1 + len(given)] = [column.doubt for column in given]
    slope = given[1].values if given[1:] else None
    if rounded_x and x.digits >= 4:  # fewer digits mean round coordinates, which are exact
        doubt[0] = x.doubt
        given.append(x)
    return NodalValues(x.values, given[0].values, slope, doubt, min(c.digits for c in given))


def _slope_notes(file: ResultFile) -> list[str]:
    """A remark if the slopes are a multiple, other than 1, of the displacement's own."""
    if "slope" not in file.columns or len(file) < 9:
        return []
    chords = np.diff(file.columns["w"].values) / np.diff(file.columns["x"].values)
    means = (file.columns["slope"].values[1:] + file.columns["slope"].values[:-1]) / 2
    ratio = float(means @ chords / (chords @ chords)) if chords.any() else 1.0
    if abs(ratio - 1) < 0.3 or np.linalg.norm(means - ratio * chords) > 0.2 * np.linalg.norm(means):
        return []
    return [f"The slopes are about {ratio:.3g} times dw/dx. Check their sign convention and units."]


def grade(
    case: CaseLike, files: Iterable[str | PathLike[str]], *, executor: Executor | None = None
) -> Verification:
    """Judge a solver's nodal results for the case's manufactured problem: one file a mesh, in any order."""
    case = read_case(case)
    parts, load = parts_of(case), tables_of(case)
    order, degree = parts.model.order, parts.discretisation.degree
    paths = [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]
    if not paths:
        raise InputError("files: none were given: give one result file for each mesh")
    results = sorted(
        (
            read_results(
                path, [load.length], list(nodal_unknowns({"uw"[order - 1]: order}, 1).values())
            )
            for path in track(paths, "Reading")
        ),
        key=lambda f: len(f),
    )
    for one, two in pairwise(results):
        if len(one) == len(two):
            raise InputError(
                f"{one.reading.file} and {two.reading.file} both have {len(one)} nodes: give one file for "
                "each mesh"
            )
    _ = load.resultant

    def judged(*, rounded_x: bool) -> Verification:
        values = [_values(file, rounded_x=rounded_x) for file in results]
        nodal_only = not all(determines(v, order, degree) for v in values)
        meshes = raised(
            run_all(errors_of, [(case, v, nodal_only) for v in values], "Measuring", executor)
        )
        expected = expectation(case, uniform=all(mesh.uniform for mesh in meshes))
        notes = (
            *(note for file in results for note in file.reading.notes),
            *_slope_notes(results[-1]),
        )
        return conclude(case, meshes, expected, judge(meshes, expected), notes)

    first = judged(rounded_x=False)
    # The nodes of a mesh that is not uniform may have been rounded, which is no fault of the solver.
    return (
        judged(rounded_x=True)
        if first.verdict != "pass" and any(4 <= f.columns["x"].digits < 15 for f in results)
        else first
    )
