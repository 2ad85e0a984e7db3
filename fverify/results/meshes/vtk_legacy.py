"""VTK's legacy files, as text or binary: unstructured grids, polydata and structured grids."""

from pathlib import Path
from urllib.parse import unquote

import numpy as np

from fverify.errors import InputError
from fverify.results.meshes import vtk_cells
from fverify.results.meshes.cursor import Cursor
from fverify.results.meshes.mesh import Mesh, cells_of
from fverify.results.table import Array

_KINDS = {"float": "f4", "double": "f8", "char": "i1", "short": "i2", "int": "i4", "long": "i8"}
_KINDS |= {"vtkidtype": "i4"} | {f"vtktypeint{8 * n}": f"i{n}" for n in (1, 2, 4, 8)}
_KINDS |= {"vtktypefloat32": "f4", "vtktypefloat64": "f8"}
_WIDTHS = {"vectors": 3, "normals": 3, "tensors": 9, "tensors6": 6}
_WIDTHS |= {"global_ids": 1, "pedigree_ids": 1}


class _File(Cursor):
    width = 1
    """The components of the last array."""

    def words(self) -> list[str]:
        """Those of the next line, past any notes on the array before it."""
        while self.sees(b"METADATA"):
            self.line()
            if self.sees(b"COMPONENT_NAMES"):
                self.line()
                self.skip_past(rb"(?:.*\n){%d}" % self.width)  # a name may be blank
            self.skip_past(rb"(?m)^\s*?\n")
        return self.line().split()

    def array(self, kind: str, count: int, width: int = 1) -> Array:
        self.width = width
        plain = (
            kind.lower().removeprefix("unsigned_").removeprefix("signed_").replace("uint", "int")
        )
        return self.numbers(_KINDS[plain], count * width).reshape(count, width)

    def runs(self, count: int, total: int) -> tuple[Array, Array, Array]:
        """The start and size of each cell, and the list that they index."""
        if self.sees(b"OFFSETS"):
            offsets = self.array(self.words()[1], count).ravel()
            return offsets[:-1], np.diff(offsets), self.array(self.words()[1], total).ravel()
        listed = self.numbers("i4", total)
        heads = [0]
        for _ in range(count):
            heads.append(heads[-1] + int(listed[heads[-1]]) + 1)
        return np.array(heads[:-1]) + 1, np.diff(heads) - 1, listed

    def attributes(self, key: str, rest: list[str], count: int) -> dict[str, Array] | None:
        """The arrays that a keyword brings, by name; `None` for another keyword."""
        if key == "scalars":
            if self.sees(b"LOOKUP_TABLE"):
                self.line()
            return {rest[0]: self.array(rest[1], count, int(rest[2]) if rest[2:] else 1)}
        if key in _WIDTHS:
            return {rest[0]: self.array(rest[1], count, _WIDTHS[key])}
        if key == "texture_coordinates":
            return {rest[0]: self.array(rest[2], count, int(rest[1]))}
        if key in ("lookup_table", "color_scalars"):
            self.numbers("u1", int(rest[1]) * (4 if key == "lookup_table" else count))
            return {}
        if key != "field":
            return None
        found = {}
        for _ in range(int(rest[1])):
            name, width, length, kind = self.words()
            found[name] = self.array(kind, int(length), int(width))
        return found


def _grid_points(grid: dict[str, Array]) -> Array:
    spacing = grid.get("spacing", grid.get("aspect_ratio", np.ones(3)))
    origin = grid.get("origin", np.zeros(3))
    lines = [
        grid.get(f"{axis}_coordinates", origin[k] + spacing[k] * np.arange(grid["dimensions"][k]))
        for k, axis in enumerate("xyz")
    ]
    return vtk_cells.grid_points(lines)


def read(path: Path, data: bytes) -> Mesh:
    file = _File(data)
    file.line()
    file.skip_past(rb"\n")  # the title, which may be blank
    file.byte_order = ">" if file.line().lower() == "binary" else ""
    points = np.zeros((0, 3))
    cells: list[vtk_cells.Runs] = []
    grid: dict[str, Array] = {}
    values: dict[str, dict[str, Array]] = {"": {}, "point_data": {}, "cell_data": {}}
    owner = ""
    count = 0
    while words := file.words():
        key = words[0].lower()
        rest = words[1:]
        if key == "points":
            points = file.array(rest[1], int(rest[0]), 3).astype(float)
        elif key == "cells":
            runs = file.runs(int(rest[0]), int(rest[1]))
        elif key == "cell_types":
            cells.append(vtk_cells.Runs(file.numbers("i4", int(rest[0])), *runs))
        elif key in vtk_cells.POLYDATA:
            runs = file.runs(int(rest[0]), int(rest[1]))
            cells.append(vtk_cells.Runs(vtk_cells.POLYDATA[key], *runs))
        elif key in ("dimensions", "origin", "spacing", "aspect_ratio"):
            grid[key] = np.array(rest, dtype=float)
        elif key[1:] == "_coordinates":
            grid[key] = file.array(rest[1], int(rest[0])).ravel()
        elif key in ("point_data", "cell_data"):
            owner = key
            count = int(rest[0])
        elif (arrays := file.attributes(key, rest, count)) is not None:
            own = {unquote(n): a for n, a in arrays.items() if not vtk_cells.is_bookkeeping(n)}
            values[owner] |= own
        elif key != "dataset":
            raise InputError(
                f"{path}: {words[0][:40]!r} stands where one of VTK's keywords should be: check the "
                "count of the array before it"
            )
    blocks = [block for own in cells for block in vtk_cells.blocks(own)]
    counts = grid["dimensions"].astype(int).tolist() if "dimensions" in grid else []
    if counts:
        points = points if len(points) else _grid_points(grid)
        blocks += vtk_cells.grid_blocks(counts)
    return Mesh(
        points,
        cells_of(blocks),
        values["point_data"],
        instead=vtk_cells.on_cells(points, cells, counts, values["cell_data"]),
        time=vtk_cells.time_in(values[""]),
    )
