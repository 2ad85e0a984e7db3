"""Columns that can prove nothing: all zeros for want of digits, or copies of the exact field."""

from collections.abc import Mapping

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.exact.tables import tables_of
from fverify.norms.approximation import NodalValues, span_of
from fverify.results.choice import ColumnChoice
from fverify.results.nodal import ResultFile
from fverify.results.quantities import nodal_unknowns
from fverify.runs.files import nodal_values
from fverify.runs.workers import one_thread
from fverify.theory.strain import Strain
from fverify.verdict.findings import Finding
from fverify.verdict.measuring import exact_ffem


def slope_notes(given: Mapping[str, NodalValues]) -> list[str]:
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


def hidden_column(case: Case, file: ResultFile) -> Finding | None:
    """A column of zeros says nothing if its format could not have shown the exact values."""
    load, problem = tables_of(case), parts_of(case).problem
    for (name, n), quantity in nodal_unknowns(problem.orders, problem.axes).items():
        column = file.columns.get(quantity.key)
        if (
            column
            and not column.digits
            and 0 < load.derivative(name, *n).scale < 3 * column.uncertainty.max()
        ):
            return Finding(
                "columns",
                "inconclusive",
                f"In {file.reading.file}, {quantity.key} is all zeros for want of digits. Write it "
                "with an exponent, as by %.17e.",
            )
    return None


def copied_column(case: Case, file: ResultFile, chosen: ColumnChoice) -> Finding | None:
    """Values that are exact at the nodes are a solver's only if ffem's are too, as with classical elements.

    A column that the user chose is taken for the solver's.
    """
    load, parts = tables_of(case), parts_of(case)
    problem, degrees, given = (
        parts.problem,
        parts.discretisation.degrees,
        nodal_values(file, parts.problem, rounded_x=True),
    )
    for name, values in given.items():
        table, zero = load.derivative(name), (0,) * problem.axes
        rounding = 1.5 * values.uncertainty(zero).max() + 1e-13 * table.scale
        if (
            name in chosen
            or not table.scale
            or np.abs(values.values - table(*values.points)).max() > rounding
        ):
            continue
        span, nodes = span_of(problem.orders[name], degrees[name]) or 1, values.lines
        if (
            np.prod([len(line) for line in nodes]) != len(values.values)
            or len(nodes[0]) > problem.domain.effort.copy_nodes
        ):
            nodes = tuple(
                np.linspace(
                    0,
                    size,
                    min(
                        round(len(values.values) ** (1 / problem.axes)),
                        problem.domain.effort.copy_nodes,
                    ),
                )
                for size in problem.lengths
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
            ours = ffem.value(ffem.manufactured(nodes, load), Strain.local(name, *zero), at)
        if np.abs(ours - table(*at)).max() > 10 * rounding:
            return Finding(
                "columns",
                "inconclusive",
                f"In {file.reading.file}, {file.reading.columns[name]!r} equals the exact field to "
                "round-off, which ffem's solution on these elements does not. It may be the exact "
                f"column. Name the solver's column with --columns {name}=COLUMN, even if it is this one.",
            )
    return None
