"""The triangles that FreeFEM's ``savemesh`` writes. They share the ending .msh with Gmsh."""

import re
from pathlib import Path

from fverify.results.meshes.cursor import Cursor
from fverify.results.meshes.mesh import Mesh, cells_of

_COUNTS = re.compile(rb"\s*\d+[ \t]+\d+[ \t]+\d+\s*\n")
"""Of the vertices, the triangles and the edges on the boundary."""


def matches(data: bytes) -> bool:
    return bool(_COUNTS.match(data))


def read(path: Path, data: bytes) -> Mesh:
    """Each vertex and each triangle ends in a label, which is passed over."""
    file = Cursor(data)
    vertices, triangles, edges = file.numbers("i4", 3)
    points = file.numbers("f8", 3 * vertices).reshape(-1, 3)[:, :2]
    corners = file.numbers("i4", 4 * triangles).reshape(-1, 4)[:, :3] - 1
    file.numbers("i4", 3 * edges)
    if file.line():
        raise ValueError("it has more numbers than a plane mesh of FreeFEM's")
    return Mesh(points, cells_of([("triangle", corners)]))
