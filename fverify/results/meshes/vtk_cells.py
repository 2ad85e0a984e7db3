"""The cells and grids that VTK's two families of formats share."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fverify.results.meshes.mesh import Block, Mesh, at_centres
from fverify.results.table import Array

_STRIP = 6
_POLYGON = 7
_PIXEL = 8
_VOXEL = 11
_SHAPES = {
    "vertex": (0, 1, 2),
    "line": (3, 4, 21, 35, 68),
    "triangle": (5, 22, 34, 69),
    "quad": (9, 23, 28, 70),
}
"""VTK's numbers. Its Lagrange cells of degree 2 order their nodes as its quadratic cells do."""
POLYDATA = {"verts": 2, "vertices": 2, "lines": 4, "polys": _POLYGON, "polygons": _POLYGON}
POLYDATA |= {"strips": _STRIP, "triangle_strips": _STRIP}


class Runs(NamedTuple):
    """Cells of any types, each a run of `nodes`."""

    types: Array | int
    starts: Array
    sizes: Array
    nodes: Array


def blocks(runs: Runs) -> Iterator[Block]:
    types, starts, sizes, nodes = runs
    types = np.broadcast_to(types, sizes.shape)
    for number, size in np.unique(np.column_stack([types, sizes]), axis=0).astype(int):
        chosen = (types == number) & (sizes == size)
        rows = nodes[starts[chosen, None].astype(int) + np.arange(size)]
        if number == _STRIP:
            yield from (("triangle", rows[:, k : k + 3]) for k in range(size - 2))
        elif number == _PIXEL:
            yield "quad", rows[:, [0, 1, 3, 2]]
        elif number == _VOXEL:
            yield "solid", rows[:, [0, 1, 3, 2, 4, 5, 7, 6]]
        elif number == _POLYGON:
            yield {3: "triangle", 4: "quad"}.get(size, "polygon"), rows
        else:
            shapes = (shape for shape, numbers in _SHAPES.items() if number in numbers)
            yield next(shapes, f"VTK type {number} with nodes: "), rows


def grid_points(lines: Sequence[Array]) -> Array:
    """Those of a product grid, with x running fastest."""
    return np.column_stack([a.ravel(order="F") for a in np.meshgrid(*lines, indexing="ij")])


def grid_blocks(counts: Sequence[int]) -> list[Block]:
    """The cells of a flat structured grid, from its count of points along each axis."""
    index = np.squeeze(np.arange(np.prod(counts)).reshape(counts, order="F"))
    if index.ndim != 2:
        return []
    corners = [index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]]
    return [("quad", np.column_stack([corner.ravel() for corner in corners]))]


def _dimensions(types: Array) -> Array:
    plane = (*_SHAPES["triangle"], *_SHAPES["quad"], _STRIP, _POLYGON, _PIXEL)
    lower = [np.isin(types, numbers) for numbers in (_SHAPES["vertex"], _SHAPES["line"], plane)]
    return np.select(lower, [0, 1, 2], 3)


def on_cells(
    points: Array, runs: Sequence[Runs], counts: Sequence[int], values: Mapping[str, Array]
) -> Mesh | None:
    """The values of the cells that do not only mark a boundary. A structured grid has `counts` of points."""
    if not values or not (runs or counts):
        return None
    if counts:
        centres = points.reshape(*counts[::-1], -1)
        for axis in (k for k, count in enumerate(counts[::-1]) if count > 1):
            centres = (np.delete(centres, 0, axis) + np.delete(centres, -1, axis)) / 2
        return at_centres(centres.reshape(-1, points.shape[1]), values)
    parts = []
    for _, starts, sizes, nodes in runs:
        bounds = np.column_stack([starts, starts + sizes]).astype(int).ravel()
        listed = np.clip(np.append(nodes, 0).astype(int), 0, len(points) - 1)
        parts.append(np.add.reduceat(points[listed], bounds)[::2] / sizes[:, None])
    dimensions = _dimensions(np.hstack([np.broadcast_to(r.types, r.sizes.shape) for r in runs]))
    kept = dimensions == dimensions.max()
    whole = {name: own[kept] for name, own in values.items() if len(own) == len(kept)}
    return at_centres(np.concatenate(parts)[kept], whole)


def time_in(fields: Mapping[str, Array]) -> float | None:
    """ParaView and VisIt keep a data set's time among its field data."""
    named = (own for name, own in fields.items() if name.lower() in ("time", "timevalue"))
    return next((float(own.flat[0]) for own in named if own.size == 1), None)


def is_bookkeeping(name: str) -> bool:
    """VTK's own arrays, and the tags that converters carry over."""
    return name.startswith(("vtk", "gmsh:"))
