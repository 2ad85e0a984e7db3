"""Consistent nodal loads, for ffem's elements or for a plate's own mesh."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.results.nodal import read_nodes
from fverify.results.reading import read_mesh
from fverify.runs.given import ExactLoad
from fverify.runs.nodal_loads import on_product_mesh
from fverify.views.nodal_loads import NodalLoads


def nodal_loads(case: Case, mesh: Any) -> NodalLoads:
    """For a number of equal elements, given nodes, or a file."""
    exact, problem, accuracy = ExactLoad(case), parts_of(case).problem, 1e-12
    most = problem.domain.effort.most_loaded
    labels = None
    if isinstance(mesh, str | PathLike) and problem.axes == 2:
        read = read_mesh(Path(mesh))
        labels = read.labels
        found, accuracy = exact.on_mesh(read.points, read.cells)
        at, columns = list(read.points.T[:2]), dict(zip(problem.fields, found.T, strict=True))
    else:
        if isinstance(mesh, str | PathLike):
            nodes = [read_nodes(Path(mesh), exact.length)]
        elif isinstance(mesh, list | tuple | np.ndarray):
            nodes = [
                np.array(line, dtype=float) for line in (mesh if problem.axes == 2 else [mesh])
            ]
        elif isinstance(mesh, int | np.integer) and 1 <= mesh <= most:
            nodes = [np.arange(mesh + 1) / mesh * length for length in problem.lengths]
        else:
            raise InputError(
                f"nodal: {mesh} elements cannot be used: give a whole number from 1 to {most}"
            )
        at, columns = on_product_mesh(exact, nodes)
    return NodalLoads(
        at[0],
        columns[problem.main],
        columns.get(f"{problem.main}'"),
        at[1] if at[1:] else None,
        columns,
        accuracy,
        case,
        labels,
    )
