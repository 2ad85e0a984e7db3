"""From result files to a verdict."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.jobs.exact_load import tables_of
from fverify.jobs.outcome import Verification, conclude
from fverify.jobs.study import Terms, errors_of, exact_ffem, expectation
from fverify.jobs.workers import one_thread, raised, run_all
from fverify.norms.approximation import NodalValues, from_nodal, span_of
from fverify.progress import track
from fverify.results.choice import Chosen
from fverify.results.nodal import NotFinite, ResultFile, read_results
from fverify.results.quantities import nodal_unknowns
from fverify.theory.measure import Measure
from fverify.theory.model import Model
from fverify.verdict.findings import Finding, verdict_of
from fverify.verdict.study import judge


def _values(file: ResultFile, model: Model, *, rounded_x: bool) -> dict[str, NodalValues]:
    axes, found = [file.columns[axis] for axis in "xy"[: model.axes]], {}
    # Fewer digits mean round coordinates, which are exact.
    blurred = [axis for axis in axes if rounded_x and axis.digits >= 4]
    for name in model.fields:
        own = {
            n: file.columns[q.key]
            for (f, n), q in nodal_unknowns(model.orders, model.axes).items()
            if f == name and q.key in file.columns
        }
        found[name] = NodalValues(
            tuple(axis.values for axis in axes),
            {n: column.values for n, column in own.items()},
            {n: column.doubt for n, column in own.items()},
            min(column.digits for column in (*own.values(), *blurred)),
            any(column.single for column in own.values()),
            blur=sum(axis.doubt for axis in blurred),
        )
    return found


def _slope_notes(given: Mapping[str, NodalValues]) -> list[str]:
    """A remark if the slopes are a multiple, other than 1, of the displacement's own."""
    notes = []
    for name, values in given.items():
        if (slope := values.columns.get((1,))) is not None and len(slope) > 8:
            chords, means = (
                np.diff(values.values) / np.diff(values.points[0]),
                (slope[1:] + slope[:-1]) / 2,
            )
            ratio = float(means @ chords / (chords @ chords)) if chords.any() else 1.0
            if abs(ratio - 1) >= 0.3 and np.linalg.norm(
                means - ratio * chords
            ) <= 0.2 * np.linalg.norm(means):
                notes.append(
                    f"The slopes are about {ratio:.3g} times d{name}/dx. Check their sign "
                    "convention and units."
                )
    return notes


def _hidden(case: Case, file: ResultFile) -> Finding | None:
    """A column of zeros says nothing if its format could not have shown the exact values."""
    load, model = tables_of(case), parts_of(case).model
    for (name, n), quantity in nodal_unknowns(model.orders, model.axes).items():
        column = file.columns.get(quantity.key)
        if (
            column
            and not column.digits
            and 0 < load.derivative(name, *n).scale < 3 * column.doubt.max()
        ):
            return Finding(
                "columns",
                "inconclusive",
                f"In {file.reading.file}, {quantity.key} is all zeros for want of digits. Write it "
                "with an exponent, as by %.17e.",
            )
    return None


def _copied(case: Case, file: ResultFile, chosen: Chosen) -> Finding | None:
    """Values that are exact at the nodes are a solver's only if ffem's are too, as with classical elements.

    A column that the user chose is taken for the solver's.
    """
    load, parts = tables_of(case), parts_of(case)
    model, degrees, given = (
        parts.model,
        parts.discretisation.degrees,
        _values(file, parts.model, rounded_x=True),
    )
    for name, values in given.items():
        table, zero = load.derivative(name), (0,) * model.axes
        rounding = 1.5 * values.doubt(zero).max() + 1e-13 * table.scale
        if (
            name in chosen
            or not table.scale
            or np.abs(values.values - table(*values.points)).max() > rounding
        ):
            continue
        span, nodes = span_of(model.orders[name], degrees[name]) or 1, values.lines
        if (
            np.prod([len(line) for line in nodes]) != len(values.values)
            or len(nodes[0]) > (2001, 65)[model.axes - 1]
        ):
            nodes = tuple(
                np.linspace(
                    0,
                    size,
                    min(round(len(values.values) ** (1 / model.axes)), (2001, 65)[model.axes - 1]),
                )
                for size in model.lengths
            )
            if len(values.values) > 20_000 and rounding > 1e-12 * table.scale:
                continue
        elif not any((len(line) - 1) % span for line in nodes):
            nodes = tuple(line[::span] for line in nodes)
        ffem, at = (
            exact_ffem(case),
            tuple(p[:: len(p) // 500 + 1] for p in values.points) if nodes[1:] else nodes,
        )
        with one_thread:
            ours = ffem.value(ffem.manufactured(nodes, load), Measure.local(name, *zero), at)
        if np.abs(ours - table(*at)).max() > 10 * rounding:
            return Finding(
                "columns",
                "inconclusive",
                f"In {file.reading.file}, {file.reading.columns[name]!r} equals the exact field to "
                "round-off, which ffem's solution on these elements does not. It may be the exact "
                f"column. Name the solver's column with --columns {name}=COLUMN, even if it is this one.",
            )
    return None


def graded(
    case: Case, paths: Sequence[Path], chosen: Chosen, terms: Terms, executor: Executor | None
) -> Verification:
    """One file a mesh, in any order."""
    parts, load = parts_of(case), tables_of(case)
    model = parts.model
    wanted = list(nodal_unknowns(model.orders, model.axes).values())
    try:
        results = sorted(
            (read_results(path, model.lengths, wanted, chosen) for path in track(paths, "Reading")),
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
    _ = load.derivative(model.main)

    def judged(*, rounded_x: bool) -> tuple[Any, ...]:
        values = [_values(file, model, rounded_x=rounded_x) for file in results]
        nodal_only = not all(
            from_nodal(v, model.orders, parts.discretisation.degrees) for v in values
        )
        meshes = raised(
            run_all(errors_of, [(case, v, nodal_only) for v in values], "Measuring", executor)
        )
        expected = expectation(case, terms, uniform=all(mesh.uniform for mesh in meshes))
        return meshes, expected, judge(meshes, expected), _slope_notes(values[-1])

    meshes, expected, findings, notes = judged(rounded_x=False)
    # The nodes of a mesh that is not uniform may have been rounded, which is no fault of the solver.
    if verdict_of(findings) != "pass" and any(
        4 <= f.columns[a].digits < 15 for f in results for a in "xy"[: model.axes]
    ):
        meshes, expected, findings, notes = judged(rounded_x=True)
    if hidden := _hidden(case, results[-1]):
        findings = [hidden]
    elif verdict_of(findings) != "fail" and (copied := _copied(case, results[0], chosen)):
        findings = [copied]
    readings = [file.reading for file in results]
    notes = [*(note for reading in readings for note in reading.notes), *notes]
    return conclude(case, meshes, expected, findings, notes, readings)
