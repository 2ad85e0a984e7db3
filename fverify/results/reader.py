"""The reader: a run, or the points of a mesh, from any file."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.choice import MissingColumn, Quantity
from fverify.results.columns import find_columns
from fverify.results.cut import require_whole_last_number
from fverify.results.layout import Layout
from fverify.results.levels import in_time, require_whole_last_level
from fverify.results.meshes.opening import is_mesh
from fverify.results.names import read_names
from fverify.results.positions import in_reference
from fverify.results.quantities import LABELS, coordinates, nodal_unknowns, operator_outputs, rates
from fverify.results.reading import read_mesh, read_tables
from fverify.results.run import NodalValues, NotFinite, Reading, Run, load_key
from fverify.results.sought import Sought
from fverify.results.table import Array, Table
from fverify.results.tidy import needs_value, on_first_or_side, tidy
from fverify.results.units import in_case_units
from fverify.results.ways import Expected, Way, chosen
from fverify.results.wide import long_tables
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain


def _way(table: Table, problem: Problem, sought: Sought) -> Way:
    """The sought columns, in the case's units."""
    found = find_columns(table, sought.wanted, sought.layout.columns, problem.domain)
    every = read_names(table.headers or [""] * len(table.cells))
    names = {key: every[index] for key, index in found.items()}
    reading = Reading(
        str(table.path),
        {key: table.label(index) for key, index in found.items()},
        {key: name.unit for key, name in names.items()},
        [
            table.label(i)
            for i in range(len(every))
            if i not in found.values() and table.is_numeric(i)
        ],
        list(table.notes),
    )
    columns = {key: table.column(index) for key, index in found.items() if key != LABELS.key}
    axes = [key for key in columns if key in problem.domain.names]
    way = Way(table, found, reading, {}, columns, np.arange(len(table.lines)))
    way.require_finite(axes)
    columns = in_case_units(columns, names, sought.wanted, problem, reading)
    way = replace(way, places={key: columns.pop(key) for key in axes}, values=columns)
    if table.guess:
        note = f"The values fit the exact field best in the order of {table.guess}."
        return way.noting(note).doubted("guess", table.guess)
    return way


def _ways(path: Path, problem: Problem, others: Sequence[Quantity], layout: Layout) -> list[Way]:
    """Of the coordinates and some `others`."""
    wanted = [*coordinates(problem.domain), *others]
    sought = Sought(min(sum(q.required for q in wanted), 2), wanted, layout)
    tables = [long for table in read_tables(path, sought) for long in long_tables(table, sought)]
    return [_way(table, problem, sought) for table in tables]


def _ways_of_values(
    path: Path, problem: Problem, layout: Layout
) -> tuple[list[Way], Mapping[Strain, Quantity]]:
    """The fields. A file that has none, or whose loads the user chose, may hold an operator's output."""
    outputs = operator_outputs(problem)
    if any(quantity.key in layout.columns for quantity in outputs.values()):
        return _ways(path, problem, list(outputs.values()), layout), outputs
    unknowns = nodal_unknowns(problem)
    try:
        return _ways(
            path, problem, [*unknowns.values(), *rates(problem).values()], layout
        ), unknowns
    except MissingColumn:
        with suppress(InputError):
            ways = _ways(path, problem, list(outputs.values()), layout)
            if all("load" in ways[0].reading.columns[q.key].lower() for q in outputs.values()):
                return ways, outputs
        raise


def _settled(ways: Sequence[Way], problem: Problem, layout: Layout, expected: Expected) -> Way:
    """The one way in which the file is meant, with its rows placed in time and space."""
    domain = problem.domain
    timed = [own for way in ways for own in in_time(way, domain.time, layout.times)]
    way = in_reference(chosen(timed, domain, expected), domain, layout.positions, expected)
    require_whole_last_level(way)
    require_whole_last_number(way, domain, expected)
    return way


def read_run(path: Path, problem: Problem, layout: Layout, expected: Expected) -> Run:
    """One mesh's results: each field, and those of its derivatives that elements share."""
    ways, unknowns = _ways_of_values(path, problem, layout)
    if len(ways[0].rows) < 2 and problem.axes:
        raise InputError(
            f"{ways[0].table.place(0)}: fewer than two rows of numbers: write one row a node"
        )
    way = _settled(ways, problem, layout, expected)
    is_of_loads = load_key(problem.main) in way.found
    is_needed = needs_value(way.at, problem.domain)
    if is_of_loads:  # an operator may have no value where its integral has no length
        is_needed &= ~on_first_or_side(way.at, problem.domain)
    way.require_finite([q.key for q in unknowns.values() if q.key in way.values], is_needed)
    found = tidy(way.as_rows(), problem)
    fields = {
        name: NodalValues(
            found.points,
            found.by({q.derivative: own.key for q, own in unknowns.items() if q.field == name}),
            rates=found.by({n: own.key for (f, n), own in rates(problem).items() if f == name}),
        )
        for name in problem.fields
    }
    run = Run(str(path), fields, reading=way.reading, outside=found.outside, jump=found.jump)
    return replace(run, is_of_loads=is_of_loads)


def _read_points(path: Path, problem: Problem, others: Sequence[Quantity]) -> Way:
    try:
        return _ways(path, problem, others, Layout())[0]
    except NotFinite as error:
        raise InputError(f"{error} Give the points as numbers") from None


def read_nodes(path: Path, problem: Problem) -> Array:
    """The nodes of a line in rising order, from a file's column x or its only column."""
    return tidy(_read_points(path, problem, []).as_rows(), problem).points.lines[0]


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
    way = _read_points(path, problem, [LABELS])
    return way.at, _labels(way.table, way.found[LABELS.key]) if LABELS.key in way.found else None
