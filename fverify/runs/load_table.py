"""The load vector as a table for a solver: one row a node, and one column for each unknown."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fverify.case.case import parts_of
from fverify.exact.fast.shapes import with_inner_nodes
from fverify.expression.doubles import Array
from fverify.runs.given import ExactLoad
from fverify.theory.strain import Strain


class LoadTable(NamedTuple):
    """The `points` by coordinate, the `loads` by unknown, and their `accuracy` over the largest."""

    points: Mapping[str, Array]
    loads: Mapping[str, Array]
    accuracy: float


def on_product_mesh(exact: ExactLoad, ends: Sequence[Array], time: float | None) -> LoadTable:
    """Fields of different degrees share the `ends` of the elements, and have their own nodes inside."""
    axes = len(ends)
    vectors = {
        name: exact._nodal(ends if axes > 1 else ends[0], name, time) for name in exact.fields
    }
    nodes = {
        name: list(map(with_inner_nodes, ends, v.loads.shape[axes:])) for name, v in vectors.items()
    }
    lines = [np.unique(np.concatenate(along)) for along in zip(*nodes.values(), strict=True)]
    columns = {}
    for name, (loads, _) in vectors.items():
        for n in sorted(np.ndindex(loads.shape[:axes]), key=lambda n: n[::-1]):
            column = np.zeros([len(line) for line in lines])
            column[np.ix_(*map(np.searchsorted, lines, nodes[name]))] = loads[n]
            columns[Strain.local(name, *n).name] = column.ravel()
    points = [grid.ravel() for grid in np.meshgrid(*lines, indexing="ij")]
    accuracy = max(vector.accuracy for vector in vectors.values())
    return LoadTable(dict(zip(exact.coordinates, points, strict=False)), columns, accuracy)


def on_cells(
    exact: ExactLoad, points: Array, cells: Mapping[str, Array], time: float | None
) -> LoadTable:
    loads, accuracy = exact.on_mesh(points, cells, t=time)
    places = dict(
        zip(exact.coordinates[: parts_of(exact.case).problem.axes], points.T, strict=False)
    )
    return LoadTable(places, dict(zip(exact.fields, loads.T, strict=True)), accuracy)


def stacked(tables: Mapping[float, LoadTable]) -> LoadTable:
    """Those of several times, one below the other."""
    first = next(iter(tables.values()))
    points = {axis: np.tile(along, len(tables)) for axis, along in first.points.items()}
    points["t"] = np.repeat(list(tables), len(first.points["x"]))
    loads = {
        name: np.concatenate([table.loads[name] for table in tables.values()])
        for name in first.loads
    }
    return LoadTable(points, loads, max(table.accuracy for table in tables.values()))
