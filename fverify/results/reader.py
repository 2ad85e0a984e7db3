"""The reader: a run, or the points of a mesh, from any file."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fverify.errors import InputError
from fverify.results.choice import ColumnChoice, MissingColumn, Quantity
from fverify.results.columns import find_columns
from fverify.results.meshes.opening import is_mesh
from fverify.results.names import read_names
from fverify.results.quantities import LABELS, coordinates, nodal_unknowns, operator_outputs, rates
from fverify.results.reading import read_mesh, read_table
from fverify.results.run import LARGEST, NodalValues, NotFinite, Reading, Run, load_key
from fverify.results.table import Array, Column, Table
from fverify.results.tidy import Rows, needs_value, on_first_or_side, tidy
from fverify.results.units import in_case_units
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain


class _Read(NamedTuple):
    table: Table
    found: dict[str, int]
    columns: dict[str, Column]
    reading: Reading

    def require_finite(self, keys: Sequence[str], rows: Array | bool = True) -> None:
        """Raise `NotFinite` for the first such value in the marked rows."""
        for key in keys:
            if (bad := np.flatnonzero(rows & ~(np.abs(self.columns[key].values) < LARGEST))).size:
                cell = self.table.cells[self.found[key]][bad[0]]
                error = NotFinite(
                    f"{self.table.place(bad[0])}: {key} is {str(cell)[:40]}, which is "
                    "not a finite number of a sensible size."
                )
                error.reading = self.reading
                raise error

    def rows(self, problem: Problem) -> Rows:
        table = self.table
        places = {key: c for key, c in self.columns.items() if key in problem.domain.names}
        values = {key: c for key, c in self.columns.items() if key not in places}
        return Rows(str(table.path), places, values, lambda row: f"{table.row} {table.lines[row]}")


def _read(path: Path, problem: Problem, others: Sequence[Quantity], chosen: ColumnChoice) -> _Read:
    """The coordinates and some `others`, in the case's units."""
    wanted = [*coordinates(problem.domain), *others]
    table = read_table(path, wanted, min(sum(q.required for q in wanted), 2), chosen)
    found = find_columns(table, wanted, chosen, problem.domain)
    every = read_names(table.headers or [""] * len(table.cells))
    names = {key: every[index] for key, index in found.items()}
    reading = Reading(
        str(path),
        {key: table.label(index) for key, index in found.items()},
        {key: name.unit for key, name in names.items()},
        [
            table.label(i)
            for i in range(len(every))
            if i not in found.values() and table.is_numeric(i)
        ],
    )
    columns = {key: table.column(index) for key, index in found.items() if key != LABELS.key}
    read = _Read(table, found, columns, reading)
    read.require_finite([key for key in columns if key in problem.domain.names])
    return read._replace(columns=in_case_units(columns, names, wanted, problem, reading))


def _read_values(
    path: Path, problem: Problem, chosen: ColumnChoice
) -> tuple[_Read, Mapping[Strain, Quantity]]:
    """The fields. A file that has none, or whose loads the user chose, may hold an operator's output."""
    outputs = operator_outputs(problem)
    if any(quantity.key in chosen for quantity in outputs.values()):
        return _read(path, problem, list(outputs.values()), chosen), outputs
    unknowns = nodal_unknowns(problem)
    try:
        return _read(
            path, problem, [*unknowns.values(), *rates(problem).values()], chosen
        ), unknowns
    except MissingColumn:
        with suppress(InputError):
            read = _read(path, problem, list(outputs.values()), chosen)
            if all("load" in read.reading.columns[q.key].lower() for q in outputs.values()):
                return read, outputs
        raise


def read_run(path: Path, problem: Problem, chosen: ColumnChoice) -> Run:
    """One mesh's results: each field, and those of its derivatives that elements share."""
    read, unknowns = _read_values(path, problem, chosen)
    if len(read.table.lines) < 2 and problem.axes:
        raise InputError(
            f"{read.table.place(0)}: fewer than two rows of numbers: write one row a node"
        )
    is_of_loads = load_key(problem.main) in read.found
    rows = read.rows(problem)
    at = {name: column.values for name, column in rows.coordinates.items()}
    is_needed = needs_value(at, problem.domain)
    if is_of_loads:  # an operator may have no value where its integral has no length
        is_needed &= ~on_first_or_side(at, problem.domain)
    read.require_finite([q.key for q in unknowns.values() if q.key in rows.values], is_needed)
    found = tidy(rows, problem)
    fields = {
        name: NodalValues(
            found.points,
            found.by({q.derivative: own.key for q, own in unknowns.items() if q.field == name}),
            rates=found.by({n: own.key for (f, n), own in rates(problem).items() if f == name}),
        )
        for name in problem.fields
    }
    run = Run(str(path), fields, reading=read.reading, outside=found.outside, jump=found.jump)
    return replace(run, is_of_loads=is_of_loads)


def _read_points(path: Path, problem: Problem, others: Sequence[Quantity]) -> _Read:
    try:
        return _read(path, problem, others, {})
    except NotFinite as error:
        raise InputError(f"{error} Give the points as numbers") from None


def read_nodes(path: Path, problem: Problem) -> Array:
    """The nodes of a line in rising order, from a file's column x or its only column."""
    return tidy(_read_points(path, problem, []).rows(problem), problem).points.lines[0]


def _labels(table: Table, index: int) -> Array:
    cells = table.cells[index]
    if isinstance(cells, np.ndarray) or table.is_numeric(index):
        values = table.column(index).values
        return values.astype(np.int64) if (values == values.round()).all() else values
    return np.array(cells)


def read_points(path: Path, problem: Problem) -> tuple[Mapping[str, Array], Array | None]:
    """The coordinates in a file's own order, and its labels if it has any."""
    places = problem.domain.names[: problem.axes]
    if is_mesh(path) and places:
        mesh = read_mesh(path)
        columns = dict(zip("xyz", mesh.points.T, strict=False))
        if not set(places) <= set(columns):
            raise InputError(f"{path}: its points lack a coordinate: give {', '.join(places)}")
        return {name: columns[name] for name in places}, mesh.labels
    read = _read_points(path, problem, [LABELS])
    labels = _labels(read.table, read.found[LABELS.key]) if LABELS.key in read.found else None
    return {key: column.values for key, column in read.columns.items()}, labels
