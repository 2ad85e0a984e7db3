"""Values on a product grid, as a file for ParaView."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from fverify.expression.doubles import Array

_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CELLS: dict[int, tuple[str, Sequence[tuple[int, ...]]]] = {
    1: ("line", [(0,), (1,)]),
    2: ("quad", _SQUARE),
    3: ("hexahedron", [(*corner, k) for k in (0, 1) for corner in _SQUARE]),
}
"""By the count of axes: the kind of cell, and its corners in VTK's order."""


def as_vtu(lines: Sequence[Array], values: Mapping[str, Array]) -> bytes:
    """The values run along the last axis fastest."""
    import meshio

    grids = np.meshgrid(*lines, *[np.zeros(1)] * (3 - len(lines)), indexing="ij")
    numbers = np.arange(grids[0].size).reshape([len(line) for line in lines])
    kind, corners = _CELLS[len(lines)]
    nodes = [numbers[tuple(slice(k, k - 1 or None) for k in own)].ravel() for own in corners]
    points = np.column_stack([grid.ravel() for grid in grids])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "solution.vtu")
        meshio.write(path, meshio.Mesh(points, {kind: np.column_stack(nodes)}, dict(values)))
        return path.read_bytes()
