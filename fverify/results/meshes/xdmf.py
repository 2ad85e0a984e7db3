"""XDMF with unstructured grids. Functions may each have a grid, or a series of grids."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fverify.errors import InputError
from fverify.results.meshes import xml
from fverify.results.meshes.cursor import numbers_in
from fverify.results.meshes.mesh import Block, Mesh, at_centres, blocks_of, cells_of, joined, series
from fverify.results.table import MOST_BYTES, Array
from fverify.results.text import read_bytes

_TOPOLOGIES = {
    1: ("polyvertex", "vertex", 1),
    2: ("polyline", "line", 2),
    3: ("polygon", "polygon", 0),
    4: ("triangle", "triangle", 3),
    5: ("quadrilateral", "quad", 4),
    6: ("tetrahedron", "solid", 4),
    7: ("pyramid", "solid", 5),
    8: ("wedge", "solid", 6),
    9: ("hexahedron", "solid", 8),
    34: ("edge_3", "line", 3),
    35: ("quadrilateral_9|quad_9", "quad", 9),
    36: ("triangle_6|tri_6", "triangle", 6),
    37: ("quadrilateral_8|quad_8", "quad", 8),
    38: ("tetrahedron_10|tet_10", "solid", 10),
    48: ("hexahedron_20|hex_20", "solid", 20),
    50: ("hexahedron_27|hex_27", "solid", 27),
}
"""By its number in a mixed list: a topology's names, its shape and its count of nodes."""
_COUNTED = (1, 2, 3)
"""In a mixed list, these are followed by their count of nodes."""


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path

    def _unknown(self, what: str) -> InputError:
        return InputError(
            f"{self.path}: XDMF's {what} is not read: write an unstructured grid with values at "
            "its nodes, or VTU"
        )

    def children(self, element: Any, tag: str) -> list[Any]:
        """With those that it includes or refers to."""
        found = []
        for child in element.iterchildren("{*}*"):
            if child.tag.endswith("}include"):
                pointer = re.fullmatch(r"xpointer\((.*)\)", child.get("xpointer", ""))
                if child.get("href") or not pointer:
                    raise self._unknown("include of another file")
                found += element.xpath(pointer[1])
            elif reference := child.get("Reference"):
                found += element.xpath(child.text.strip() if reference == "XML" else reference)[:1]
            else:
                found.append(child)
        return [child for child in found if child.tag == tag]

    def array(self, item: Any) -> Array:
        if item.get("ItemType", "Uniform") != "Uniform":
            raise self._unknown(f"item type {item.get('ItemType')}")
        shape = list(map(int, item.get("Dimensions").split()))
        text = (item.text or "").strip()
        if item.get("Format") == "HDF":
            import h5py

            name, inside = text.rsplit(":", 1)
            source = self.path.parent / name
            if not source.is_file():
                raise InputError(
                    f"{self.path}: its data file {name} is missing: keep the two together"
                )
            with h5py.File(source, "r") as file:
                return np.asarray(file[inside], dtype=float).reshape(shape)
        if item.get("Format") == "Binary":
            number = item.get("NumberType", item.get("DataType", "Float"))
            order = ">" if item.get("Endian") == "Big" else "<"
            kind = f"{order}{number[0].lower().replace('c', 'i')}{item.get('Precision', 4)}"
            data = read_bytes(self.path.parent / text, MOST_BYTES)
            found = np.frombuffer(data, kind, int(np.prod(shape)), int(item.get("Seek", 0)))
            return found.astype(float).reshape(shape)
        return numbers_in(text.encode()).reshape(shape)

    def _arrays(self, element: Any) -> list[Array]:
        return list(map(self.array, self.children(element, "DataItem")))

    def _points(self, geometry: Any) -> Array:
        kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
        if kind in ("X", "XY", "XYZ"):
            return self._arrays(geometry)[0].reshape(-1, len(kind))
        if kind in ("X_Y", "X_Y_Z"):
            return np.column_stack([array.ravel() for array in self._arrays(geometry)])
        raise self._unknown(f"geometry {kind}")

    def _blocks(self, topology: Any) -> list[Block]:
        kind = topology.get("TopologyType", topology.get("Type", "")).lower()
        arrays = self._arrays(topology)
        if not arrays:
            return []
        listed = arrays[0].astype(np.int64)
        first = int(topology.get("BaseOffset", 0))
        if kind == "mixed":
            return [(shape, nodes - first) for shape, nodes in blocks_of(_mixed(listed.ravel()))]
        for names, shape, count in _TOPOLOGIES.values():
            if kind in names.split("|"):
                count = int(topology.get("NodesPerElement") or count or listed.shape[-1])
                return [(shape, listed.reshape(-1, count) - first)]
        raise self._unknown(f"topology {kind}")

    def _times(self, grid: Any) -> list[float]:
        """Its own, or those that a collection lists for its grids."""
        for time in self.children(grid, "Time"):
            listed = [float(own) for array in self._arrays(time) for own in array.ravel()]
            if time.get("TimeType") == "HyperSlab":
                return [listed[0] + k * listed[1] for k in range(int(listed[2]))]
            return listed or [float(time.get("Value", 0))]
        return []

    def steps(self, grid: Any) -> tuple[dict[float, list[Any]], bool]:
        """The grids of a series by their stamps, and whether those only count them."""
        inner = self.children(grid, "Grid")
        if not inner or grid.get("CollectionType") != "Temporal":
            return {time: [grid] for time in self._times(grid)[:1]}, False
        times = [time for step in inner for time in self._times(step)[:1]] or self._times(grid)
        is_counted = len(times) != len(inner)
        found: dict[float, list[Any]] = {}
        for stamp, step in zip(range(len(inner)) if is_counted else times, inner, strict=True):
            found.setdefault(stamp, []).append(step)
        return found, is_counted

    def meshes(self, grid: Any) -> list[Mesh]:
        inner = self.children(grid, "Grid")
        if inner:
            found = [mesh for part in inner for mesh in self.meshes(part)]
            return [joined(found)] if grid.get("CollectionType") == "Spatial" else found
        geometries = self.children(grid, "Geometry")
        if not geometries:
            return []
        points = self._points(geometries[0])
        blocks = [
            b for topology in self.children(grid, "Topology")[:1] for b in self._blocks(topology)
        ]
        values: dict[str, dict[str, Array]] = {"Node": {}, "Cell": {}}
        for attribute in self.children(grid, "Attribute"):
            if (owner := attribute.get("Center", "Node")) in values:
                array = self._arrays(attribute)[0]
                rows = len(points) if owner == "Node" else sum(len(nodes) for _, nodes in blocks)
                if owner == "Node" or (len(blocks) == 1 and array.size % rows == 0):
                    values[owner][attribute.get("Name", "value")] = array.reshape(rows, -1)
        centres = points[blocks[0][1]].mean(axis=1) if values["Cell"] else points
        on_cells = at_centres(centres, values["Cell"])
        return [Mesh(points, cells_of(blocks), values["Node"], instead=on_cells)]


def _mixed(listed: Array) -> Iterator[tuple[str, list[int]]]:
    at = 0
    while at < len(listed):
        _, shape, count = _TOPOLOGIES[listed[at]]
        if listed[at] in _COUNTED:
            at += 1
            count = listed[at]
        yield shape, listed[at + 1 : at + 1 + count].tolist()
        at += 1 + max(count, 0)


def _level(file: _File, grids: list[Any]) -> Mesh:
    path = file.path
    meshes = [mesh for grid in grids for mesh in file.meshes(grid)]
    if not meshes:
        return Mesh(np.zeros((0, 3)))
    # A grid of tags holds only some cells, or their sides.
    main = max(meshes, key=lambda m: (bool(m.values), m.dimension, sum(map(len, m.cells.values()))))
    values: dict[str, Array] = {}
    for mesh in meshes:
        if mesh.values and not np.array_equal(mesh.points, main.points):
            raise InputError(
                f"{path}: its functions lie on different meshes: write one mesh a file"
            )
        values |= mesh.values
    others = [m.instead for m in meshes if m.instead and m.dimension == main.dimension]
    alike = [m for m in others if np.array_equal(m.points, others[-1].points)]
    on_cells = {name: own for mesh in alike for name, own in mesh.values.items()}
    return replace(
        main, values=values, instead=replace(alike[0], values=on_cells) if alike else None
    )


def read(path: Path, data: bytes) -> Mesh:
    file = _File(path)
    grids = file.children(xml.parse(data).find("Domain"), "Grid")
    found = [file.steps(grid) for grid in grids]
    fixed = [grid for grid, (steps, _) in zip(grids, found, strict=True) if not steps]
    stamps = sorted({stamp for steps, _ in found for stamp in steps})
    if not stamps:
        return _level(file, fixed)
    levels = {
        stamp: partial(
            _level, file, fixed + [g for steps, _ in found for g in steps.get(stamp, [])]
        )
        for stamp in stamps
    }
    return series(levels, is_counted=any(is_counted for _, is_counted in found))
