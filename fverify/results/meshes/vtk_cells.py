"""The cells and grids that VTK's two families of formats share."""

from collections.abc import Iterator, Sequence

import numpy as np

from fverify.results.meshes.mesh import Block
from fverify.results.table import Array

_STRIP = 6
_POLYGON = 7
_PIXEL = 8
_SHAPES = {
    "vertex": (0, 1, 2),
    "line": (3, 4, 21, 35, 68),
    "triangle": (5, 22, 34, 69),
    "quad": (9, 23, 28, 70),
}
"""VTK's numbers. Its Lagrange cells of degree 2 order their nodes as its quadratic cells do."""
POLYDATA = {"verts": 2, "vertices": 2, "lines": 4, "polys": _POLYGON, "polygons": _POLYGON}
POLYDATA |= {"strips": _STRIP, "triangle_strips": _STRIP}


def blocks(types: Array | int, starts: Array, sizes: Array, nodes: Array) -> Iterator[Block]:
    """Cells of any types, each a run of `nodes`."""
    types = np.broadcast_to(types, sizes.shape)
    for number, size in np.unique(np.column_stack([types, sizes]), axis=0).astype(int):
        chosen = (types == number) & (sizes == size)
        rows = nodes[starts[chosen, None].astype(int) + np.arange(size)]
        if number == _STRIP:
            yield from (("triangle", rows[:, k : k + 3]) for k in range(size - 2))
        elif number == _PIXEL:
            yield "quad", rows[:, [0, 1, 3, 2]]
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


def is_bookkeeping(name: str) -> bool:
    """VTK's own arrays, and the tags that converters carry over."""
    return name.startswith(("vtk", "gmsh:"))
