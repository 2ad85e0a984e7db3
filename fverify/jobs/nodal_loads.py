"""Consistent nodal loads, for ffem's elements or for a plate's own mesh."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.case.schema import MOST_ELEMENTS
from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.jobs.describe import as_read, remarks_on
from fverify.jobs.exact_load import ExactLoad
from fverify.norms.approximation import with_inner_nodes
from fverify.report.document import Curve, Document, Grid, Map, Plot
from fverify.report.result import Result
from fverify.results.nodal import read_nodes
from fverify.results.reading import read_mesh
from fverify.theory.measure import Measure


@dataclass(frozen=True, repr=False, eq=False)
class NodalLoads(Result):
    """Consistent loads at the nodes `x`, and on a plate `y`, before supports.

    `force` and `moment` are on the main field and its slope; a bar has no moment. `loads` are by
    unknown, such as ``"theta"`` or ``"w_x"``, and are 0 at nodes that lack it. `accuracy` is over
    the largest load. `labels` are the nodes' own in a mesh file that has them.
    """

    x: Array
    force: Array
    moment: Array | None
    y: Array | None
    loads: Mapping[str, Array]
    accuracy: float
    case: Case
    labels: Array | None = None

    def _columns(self) -> dict[str, Array | None]:
        plain = (
            self.y is None and len(parts_of(self.case).model.fields) == 1 and len(self.loads) < 3
        )
        return {
            "x": self.x,
            "y": self.y,
            **(
                {"force": self.force, "moment": self.moment}
                if plain
                else {f"force_{k}": v for k, v in self.loads.items()}
            ),
            "node": self.labels,
        }

    def to_dict(self) -> dict[str, Any]:
        columns = {"force": self.force, "moment": self.moment, **self._columns()}
        return {
            **{name: column.tolist() for name, column in columns.items() if column is not None},
            "loads": {name: column.tolist() for name, column in self.loads.items()},
            "accuracy": self.accuracy,
            "reactions": parts_of(self.case).reactions,
            "read": as_read(self.case),
            "warnings": list(parts_of(self.case).notes),
        }

    def _document(self) -> Document:
        columns = {
            name: column.tolist() for name, column in self._columns().items() if column is not None
        }
        grid = Grid(
            "Nodal loads",
            list(columns),
            list(zip(*columns.values(), strict=True)),
            ["" if name == "node" else ".10g" for name in columns],
        )
        plots: list[Plot | Map] = [
            Plot(f"Nodal loads on {name}", "x", "", [Curve("", self.x, v, ".")])
            if self.y is None
            else Map(f"Nodal loads on {name}", self.x, self.y, v)
            for name, v in self.loads.items()
        ]
        notes = [
            ("Accuracy", f"{self.accuracy:.0e} of the largest load."),
            ("Reactions", "included." if parts_of(self.case).reactions else "left out."),
            *remarks_on(self.case, "field", parts_of(self.case).notes),
        ]
        return Document("Consistent nodal loads", [grid], notes=notes, plots=lambda: plots)


def _on_product_mesh(exact: ExactLoad, nodes: list[Array]) -> tuple[list[Array], dict[str, Array]]:
    """Fields of different degrees share the ends of the elements, and have their own nodes inside."""
    axes = len(nodes)
    found = {name: exact.nodal(nodes if axes == 2 else nodes[0], name) for name in exact.fields}
    own = {
        name: list(map(with_inner_nodes, nodes, loads.shape[axes:]))
        for name, loads in found.items()
    }
    lines = [
        np.unique(np.concatenate([line[axis] for line in own.values()])) for axis in range(axes)
    ]
    columns = {}
    for name, loads in found.items():
        for n in sorted(np.ndindex(loads.shape[:axes]), key=lambda n: n[::-1]):
            column = np.zeros([len(line) for line in lines])
            column[np.ix_(*map(np.searchsorted, lines, own[name]))] = loads[n]
            columns[Measure.local(name, *n).name] = column.ravel()
    return [grid.ravel() for grid in np.meshgrid(*lines, indexing="ij")], columns


def nodal_loads(case: Case, mesh: Any) -> NodalLoads:
    """For a number of equal elements, given nodes, or a file."""
    exact, model, accuracy = ExactLoad(case), parts_of(case).model, 1e-12
    most = (MOST_ELEMENTS, 1000)[model.axes - 1]
    labels = None
    if isinstance(mesh, str | PathLike) and model.axes == 2:
        read = read_mesh(Path(mesh))
        labels = read.labels
        found, accuracy = exact.on_mesh(read.points, read.cells)
        at, columns = list(read.points.T[:2]), dict(zip(model.fields, found.T, strict=True))
    else:
        if isinstance(mesh, str | PathLike):
            nodes = [read_nodes(Path(mesh), exact.length)]
        elif isinstance(mesh, list | tuple | np.ndarray):
            nodes = [np.array(line, dtype=float) for line in (mesh if model.axes == 2 else [mesh])]
        elif isinstance(mesh, int | np.integer) and 1 <= mesh <= most:
            nodes = [np.arange(mesh + 1) / mesh * length for length in model.lengths]
        else:
            raise InputError(
                f"nodal: {mesh} elements cannot be used: give a whole number from 1 to {most}"
            )
        at, columns = _on_product_mesh(exact, nodes)
    return NodalLoads(
        at[0],
        columns[model.main],
        columns.get(f"{model.main}'"),
        at[1] if at[1:] else None,
        columns,
        accuracy,
        case,
        labels,
    )
