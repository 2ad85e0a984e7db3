"""Gmsh's formats 2, 4.0 and 4.1, as text or binary."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.meshes import freefem
from fverify.results.meshes.cursor import Cursor
from fverify.results.meshes.mesh import Block, Mesh, blocks_of, levels_by_labels
from fverify.results.table import Array

_NODES_BY_TYPE = {
    "vertex": {15: 1},
    "line": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11},
    "triangle": {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21, 42: 28},
    "quad": {3: 4, 16: 8, 10: 9, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20, 47: 49},
    "solid": {4: 4, 5: 8, 6: 6, 7: 5, 11: 10, 12: 27, 13: 18, 14: 14, 17: 20, 18: 15, 19: 13}
    | {29: 20, 30: 35, 31: 56, 92: 64, 93: 125},
}


class _File(Cursor):
    def __init__(self, path: Path, data: bytes) -> None:
        super().__init__(data)
        self.path = path
        self.version = 0.0
        self.size_kind = "u8"

    def read_format(self) -> None:
        version, binary, size = self.line().split()[:3]
        self.version = float(version)
        self.size_kind = f"u{size}"
        if int(binary):
            self.byte_order = "<" if self.data[self.at] else ">"

    def cell_type(self, number: int) -> tuple[str, int]:
        for shape, counts in _NODES_BY_TYPE.items():
            if number in counts:
                return shape, counts[number]
        raise InputError(
            f"{self.path}: Gmsh's element type {number} is not read: use an order of 5 or less"
        )

    def _entities(self) -> Iterator[tuple[int, int, int]]:
        """The dimension, the type and the size of each block of format 4."""
        is_old = self.version < 4.1
        for _ in range(self.numbers(self.size_kind, 2 if is_old else 4)[0]):
            head = self.numbers("i4", 3)
            yield head[int(is_old)], head[2], self.numbers(self.size_kind, 1)[0]

    def nodes(self) -> Iterator[tuple[Array, Array]]:
        if self.version < 4:
            yield self.labelled(int(self.line()), 3)
            return
        for dimension, is_parametric, count in self._entities():
            width = 3 + dimension * is_parametric
            if self.version < 4.1:
                tags, places = self.labelled(count, width)
            else:
                tags = self.numbers(self.size_kind, count)
                places = self.numbers("f8", count * width).reshape(count, width)
            yield tags, places[:, :3]

    def _rows(self, kind: str, number: int, count: int, skipped: int) -> Block:
        shape, nodes = self.cell_type(number)
        rows = self.numbers(kind, count * (skipped + nodes)).reshape(count, skipped + nodes)
        return shape, rows[:, skipped:]

    def elements(self) -> Iterator[Block]:
        if self.version >= 4:
            kind = "i4" if self.version < 4.1 else self.size_kind
            for _, number, count in self._entities():
                yield self._rows(kind, number, count, 1)
        elif self.byte_order:
            left = int(self.line())
            while left > 0:
                number, count, tags = self.numbers("i4", 3)
                yield self._rows("i4", number, count, 1 + tags)
                left -= max(count, 1)
        else:
            rows = [list(map(int, self.line().split())) for _ in range(int(self.line()))]
            yield from blocks_of((self.cell_type(row[1])[0], row[3 + row[2] :]) for row in rows)

    def view(self) -> tuple[str, tuple[int, float], Array, Array]:
        """Its name, its step and time, and its values by node tag."""
        texts, reals, whole = ([self.line() for _ in range(int(self.line()))] for _ in range(3))
        step, width, count = map(int, whole[:3])
        name = texts[0].strip('"') if texts else "value"
        return (name, (step, float(reals[0]) if reals else 0.0), *self.labelled(count, width))


def read(path: Path, data: bytes) -> Mesh:
    file = _File(path, data)
    if freefem.matches(data):
        return freefem.read(path, data)
    if b"$MeshFormat" not in data[:100_000]:
        raise InputError(f"{path}: it is not of Gmsh's format 2 or 4: save it from Gmsh as one")
    nodes = [(np.zeros(0), np.zeros((0, 3)))]
    blocks: list[Block] = []
    views: dict[str, dict[tuple[int, float], list[tuple[Array, Array]]]] = {}
    while section := file.line():
        if section == "$MeshFormat":
            file.read_format()
        elif section == "$Nodes":
            nodes += file.nodes()
        elif section == "$Elements":
            blocks += file.elements()
        elif section == "$NodeData":
            name, step, tags, values = file.view()
            views.setdefault(name, {}).setdefault(step, []).append((tags, values))
        elif section == "$ParametricNodes":
            raise InputError(f"{path}: save it as format 4.1, or without parametric coordinates")
        if section.startswith("$"):
            file.skip_past(rb"\$End\w+")
    levels = {
        name: {time: _together(steps[step, time]) for step, time in sorted(steps)}
        for name, steps in views.items()
    }
    return levels_by_labels(path, *_together(nodes), blocks, levels)


def _together(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    tags, rows = zip(*parts, strict=True)
    return np.concatenate(tags), np.concatenate(rows)
