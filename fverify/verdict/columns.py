"""Columns that can prove nothing: all zeros for want of digits, or copies of the exact field."""

import numpy as np

from fverify.case.case import parts_of
from fverify.exact.fast.shapes import span_of
from fverify.expression.doubles import Array
from fverify.norms.approximation import uncertainty_of
from fverify.norms.points import missed
from fverify.results.choice import ColumnChoice
from fverify.results.quantities import derivative_key
from fverify.results.run import NodalValues, Run
from fverify.runs.adapter import exact_ffem
from fverify.runs.workers import one_thread
from fverify.theory.strain import Strain
from fverify.verdict.findings import Finding
from fverify.verdict.study import Study

_VISIBLE = 3
"""A value below this many times a format's rounding may be written as zero."""
_ROUND_OFF = 1e-13
_ROUNDING_MARGIN = 1.5
_CLEARLY_INEXACT = 10
"""ffem's nodal values are not exact if they are off by this many times the rounding."""
_COMPARED = 500
_MOST_NODES = 20_000
"""Beyond so many nodes, a right solver's error may be below the last digit of a rounded file."""


def hidden_column(study: Study) -> Finding | None:
    """A column of zeros says nothing if its format could not have shown the exact values."""
    run = study.runs[-1]
    for name, values in run.fields.items():
        for n, column in ((n, c) for n, c in values.columns.items() if not c.digits):
            letters = study.problem.domain.letters(n)
            largest = np.abs(study.exact.field_at(name, values.points.at, letters)).max()
            if 0 < largest < _VISIBLE * column.uncertainty.max():
                detail = (
                    f"In {run.source}, {derivative_key(name, n)} is all zeros for want of digits. "
                    "Write it with an exponent, as by %.17e."
                )
                return Finding("columns", "inconclusive", detail)
    return None


def _rounding(study: Study, values: NodalValues) -> float:
    uncertainty = uncertainty_of(values, (0,) * study.problem.axes)
    return float(
        _ROUNDING_MARGIN * uncertainty.max() + _ROUND_OFF * np.abs(values.column.values).max()
    )


def _is_exact(study: Study, run: Run, name: str) -> bool:
    values = run.fields[name]
    return bool(np.abs(missed(study.exact, name, values)).max() <= _rounding(study, values))


def _like_mesh(study: Study, name: str, values: NodalValues) -> tuple[Array, ...] | None:
    """The mesh of these values, or an even one that is about as fine. `None` if that would show nothing."""
    parts = parts_of(study.case)
    problem = parts.problem
    points = values.points
    most = problem.domain.effort.copy_nodes
    if points.is_whole_mesh and len(points.lines[0]) <= most:
        span = span_of(problem.orders[name], parts.discretisation.stated_degrees[name]) or 1
        span = 1 if any((len(line) - 1) % span for line in points.lines) else span
        return problem.domain.mesh_from_corner([line[::span] for line in points.lines])
    is_rounded = _rounding(study, values) > 10 * _ROUND_OFF * np.abs(values.column.values).max()
    if len(points) > _MOST_NODES and is_rounded:
        return None
    count = min(round(len(points) ** (1 / problem.axes)), most)
    return tuple(np.linspace(0, length, count) for length in problem.lengths)


def _elements_are_inexact(study: Study, name: str) -> bool:
    """Classical elements on a line are exact at their nodes."""
    values = study.runs[0].fields[name]
    tables = study.exact.tables
    nodes = _like_mesh(study, name, values)
    if nodes is None or not tables.derivative(name).scale:
        return False
    at = study.problem.domain.distances(values.points.at)
    at = tuple(along[:: len(along) // _COMPARED + 1] for along in at) if nodes[1:] else nodes
    parts = parts_of(study.case)
    ffem = exact_ffem(parts)
    stated = parts.discretisation.stated_degrees
    degrees = {f: max(stated[f], 2 * order - 1) for f, order in parts.problem.orders.items()}
    with one_thread:
        solution = ffem.manufactured(nodes, tables, degrees)
        ours = ffem.value(solution, Strain.local(name, *[0] * len(at)), at)
    return bool(
        np.abs(ours - tables.derivative(name)(*at)).max()
        > _CLEARLY_INEXACT * _rounding(study, values)
    )


def copied_column(study: Study, chosen: ColumnChoice) -> Finding | None:
    """A field that is exact in every file may be the exact column, unless the user chose that column.

    With finite elements it is so if ffem's is not exact. Otherwise a field may well be prescribed,
    so all must be exact.
    """
    reading = study.runs[0].reading
    fields = study.problem.fields
    if reading is None:
        return None
    exact = [
        f
        for f in fields
        if study.runs[0].label(f) not in chosen
        and all(_is_exact(study, run, f) for run in study.runs)
    ]
    if study.problem.has_elements:
        name = next((name for name in exact if _elements_are_inexact(study, name)), None)
        unlike = ", which ffem's solution on these elements does not"
    else:
        name = exact[0] if len(exact) == len(fields) else None
        unlike = ""
    if name is None:
        return None
    key = study.runs[0].label(name)
    what = "load" if study.is_of_loads else "field"
    detail = (
        f"In every file, {reading.columns[key]!r} equals the exact {what} to its last digit{unlike}. "
        "It may be the exact column, or have too few digits. Write 17 digits, and name the "
        f"solver's column with --columns {key}=COLUMN, even if it is this one."
    )
    return Finding("columns", "inconclusive", detail)
