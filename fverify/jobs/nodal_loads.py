"""`load --nodal`: the consistent load vector on a mesh, or an equation's values at points."""

import math
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fverify.case.case import Case, parts_of
from fverify.case.parts import Parts
from fverify.domain.shapes import is_box
from fverify.errors import InputError
from fverify.exact.manufactured import manufactured
from fverify.exact.point_values import point_values
from fverify.expression.doubles import Array
from fverify.progress import track
from fverify.results.reader import read_nodes, read_points
from fverify.results.reading import read_mesh
from fverify.results.table import MOST_ROWS
from fverify.runs.given import ExactLoad
from fverify.runs.lattice_points import lattice_lines
from fverify.runs.load_table import LoadTable, on_cells, on_product_mesh, stacked
from fverify.runs.solver import nodes_of
from fverify.theory.problem import Problem
from fverify.views.cloud_loads import CloudLoads
from fverify.views.nodal_loads import NodalLoads

Mesh = int | str | PathLike[str] | ArrayLike
"""A number of equal elements, a file, or nodes."""

_LAST_TIME = "No time was given, so the last was taken. For another, give --time."


def _has_load_vector(problem: Problem) -> bool:
    return not problem.is_strong and problem.axes > 0 and is_box(problem.domain)


def _grid(parts: Parts, count: int, time: float | None) -> Mapping[str, Array]:
    """Of nodes or of a lattice, and with as many steps unless a `time` is given."""
    domain = parts.domain.without_time if time is not None and parts.domain.space else parts.domain
    too_many = InputError(f"nodal: give a whole number from 1 on, for at most {MOST_ROWS} points")
    if not (count >= 1 and (count + 1) ** len(domain.spans) <= MOST_ROWS):
        raise too_many
    if not parts.discretisation.is_lattice:
        return dict(zip(domain.names, domain.grid(count + 1), strict=True))
    lines = [*lattice_lines(parts.problem, count), *domain.even_nodes(count)[domain.dimension :]]
    if math.prod(map(len, lines)) > MOST_ROWS:
        raise too_many
    grids = np.meshgrid(*lines, indexing="ij")
    return {name: grid.ravel() for name, grid in zip(domain.names, grids, strict=True)}


def _points(
    parts: Parts, mesh: Mesh, time: float | None
) -> tuple[Mapping[str, Array], Array | None]:
    domain = parts.domain
    if isinstance(mesh, str | PathLike):
        return read_points(Path(mesh), parts.problem)
    if isinstance(mesh, int | np.integer):
        return _grid(parts, int(mesh), time), None
    points = np.array(mesh, dtype=float)
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or points.shape[1] not in (len(domain.spans), domain.dimension):
        raise InputError(f"nodal: give one row a point, with the columns {', '.join(domain.names)}")
    return dict(zip(domain.names, points.T, strict=False)), None


def _at_points(case: Case, mesh: Mesh, time: float | None) -> CloudLoads:
    parts = parts_of(case)
    span = parts.domain.time
    given, labels = _points(parts, mesh, time)
    points = dict(given)
    notes = list(parts.notes)
    if "t" in points and time is not None:
        raise InputError("time: the points have their own t: leave it out")
    if span and "t" not in points:
        points["t"] = np.full(
            len(next(iter(points.values()))), span.ends[1] if time is None else time
        )
        notes += [_LAST_TIME] if time is None else []
    found = point_values(manufactured(case), [points[name] for name in parts.domain.names])
    return CloudLoads(
        points, found.loads, found.fields, found.inside, labels, (*notes, *found.notes), case
    )


def _lines(problem: Problem, mesh: Mesh) -> list[Array]:
    """The ends of the elements along each axis."""
    most = problem.domain.effort.most_loaded
    if isinstance(mesh, str | PathLike) and problem.axes == 1:
        return [read_nodes(Path(mesh), problem)]
    if isinstance(mesh, list | tuple | np.ndarray):
        return [np.array(line, dtype=float) for line in (mesh if problem.axes > 1 else [mesh])]
    if isinstance(mesh, int | np.integer) and 1 <= mesh <= most:
        shares = np.arange(mesh + 1) / mesh
        return [
            low + shares * length
            for low, length in zip(problem.domain.corner, problem.lengths, strict=True)
        ]
    raise InputError(f"nodal: {mesh} elements cannot be used: give a whole number from 1 to {most}")


def _at_times(case: Case, lines: Sequence[Array], times: Array) -> LoadTable:
    if len(times) * np.prod([len(line) for line in lines], dtype=float) > MOST_ROWS:
        raise InputError(
            f"nodal: all time levels would take over {MOST_ROWS} rows: give one with --time"
        )
    exact = ExactLoad(case)
    return stacked(
        {time: on_product_mesh(exact, lines, time) for time in track(times.tolist(), "Summing")}
    )


def nodal_loads(case: Case, mesh: Mesh, time: float | None = None) -> NodalLoads | CloudLoads:
    """For a number of equal elements, given nodes or points, or a file."""
    problem = parts_of(case).problem
    span = problem.domain.time
    if not _has_load_vector(problem):
        return _at_points(case, mesh, time)
    if span and time is None and isinstance(mesh, int | np.integer):
        lines = _lines(problem, mesh)
        return NodalLoads.of(case, _at_times(case, lines, np.linspace(*span.ends, mesh + 1)))
    notes = [_LAST_TIME] if span and time is None else []
    time = span.ends[1] if span and time is None else time
    if isinstance(mesh, str | PathLike) and problem.axes > 1:
        cells = read_mesh(Path(mesh))
        table = on_cells(ExactLoad(case), cells.points, cells.cells, time)
        return NodalLoads.of(case, table, time, cells.labels, notes)
    return NodalLoads.of(
        case, on_product_mesh(ExactLoad(case), _lines(problem, mesh), time), time, None, notes
    )


def loads_for_a_program(case: Case, count: int) -> NodalLoads | CloudLoads:
    """For ``{loads}``: on the case's mesh, at each time level, and without the supports' reactions."""
    problem = parts_of(case).problem
    if not _has_load_vector(problem):
        return _at_points(case, count, None)
    unloaded = case.replace({"manufactured.reactions": False})
    nodes = nodes_of(case, count)
    if problem.domain.time:
        return NodalLoads.of(unloaded, _at_times(unloaded, nodes[:-1], nodes[-1]))
    return NodalLoads.of(unloaded, on_product_mesh(ExactLoad(unloaded), nodes, None))
