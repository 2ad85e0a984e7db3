"""What every format of mesh is read into."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.table import Array, Table, from_arrays

_CORNERS = {"vertex": 1, "line": 2, "triangle": 3, "quad": 4}
_DIMENSIONS = {"vertex": 0, "line": 1, "triangle": 2, "quad": 2, "polygon": 2}
_SAME_PLACE = 1e-13
"""Pieces repeat their common points to round-off, which is below this share of the mesh's size."""
_INNER_SHARE = 1 / 3
"""Cells that list only their corners leave out at least this share of a quadratic mesh's nodes."""

Block = tuple[str, Array]
"""The shape of some cells, such as ``"quad"``, and one row of nodes for each."""


def _dimension(kind: str) -> int:
    return _DIMENSIONS.get(kind.rstrip("0123456789"), 3)


def cells_of(blocks: Iterable[Block]) -> dict[str, Array]:
    """The blocks by kind. A kind is a shape, and its count of nodes if it has more than corners."""
    kinds: dict[str, list[Array]] = {}
    for shape, nodes in blocks:
        if nodes.size:
            count = nodes.shape[1]
            kind = shape if _CORNERS.get(shape) == count else f"{shape}{count}"
            kinds.setdefault(kind, []).append(nodes.astype(np.int64))
    return {kind: np.concatenate(parts) for kind, parts in kinds.items()}


def blocks_of(cells: Iterable[tuple[str, Sequence[int]]]) -> list[Block]:
    """Single cells, gathered by their shape and their count of nodes."""
    rows: dict[tuple[str, int], list[Sequence[int]]] = {}
    for shape, nodes in cells:
        rows.setdefault((shape, len(nodes)), []).append(nodes)
    return [(shape, np.array(found)) for (shape, _), found in rows.items()]


def rows_of(path: Path, labels: Array, wanted: Array) -> Array:
    """The row at which each of the `wanted` labels stands."""
    order = np.argsort(labels, kind="stable")
    rows = order[np.minimum(np.searchsorted(labels[order], wanted), len(labels) - 1)]
    unknown = labels[rows] != wanted
    if unknown.any():
        raise InputError(
            f"{path}: node {int(wanted[unknown][0])} is used and not defined: export the whole mesh"
        )
    return rows


@dataclass(frozen=True)
class Mesh:
    """Points in the file's order, cells that index them, and values at the points.

    `labels` are the file's own numbers for the points. A value that the file lacks is masked.
    """

    points: Array
    cells: dict[str, Array] = field(default_factory=dict)
    values: Mapping[str, Array] = field(default_factory=dict)
    labels: Array | None = None

    @property
    def dimension(self) -> int:
        """Of its cells, without those that only mark a boundary."""
        return max(map(_dimension, self.cells), default=0)

    def _nodes(self) -> Array:
        """Which points are nodes, and not the geometry's or a reference point."""
        used = np.zeros(len(self.points), dtype=bool)
        for kind, nodes in self.cells.items():
            if _dimension(kind) == self.dimension > 0:
                used[nodes] = True
        return used if 1 - used.mean() < _INNER_SHARE else np.ones_like(used)

    def table(self, path: Path) -> Table:
        """One row a node, with each quantity that has a value at every node."""
        kept = self._nodes()
        missing = {
            name: np.ma.getmaskarray(values).reshape(len(kept), -1).any(axis=1) & kept
            for name, values in self.values.items()
        }
        whole = {
            name: np.asarray(self.values[name]).reshape(len(kept), -1)[kept]
            for name, lacking in missing.items()
            if not lacking.any()
        }
        if missing and not whole:
            name, lacking = next(iter(missing.items()))
            raise InputError(
                f"{path}: {name} has no value at {lacking.sum()} nodes, the first at "
                f"{self.points[lacking][0].tolist()}: write it for the whole mesh"
            )
        return from_arrays(path, {"Points": self.points[kept], **whole}, are_vectors=True)


def by_labels(
    path: Path,
    labels: Array,
    points: Array,
    blocks: Iterable[Block],
    values: Mapping[str, tuple[Array, Array]],
) -> Mesh:
    """A mesh whose cells and values name their nodes by label. A label defined twice keeps its last place."""
    if not len(labels):
        return Mesh(np.zeros((0, 3)))
    last = len(labels) - 1 - np.unique(labels[::-1], return_index=True)[1]
    kept = np.sort(last)
    labels = labels[kept].astype(np.int64)
    placed = {}
    for name, (at, given) in values.items():
        placed[name] = np.ma.masked_all((len(labels), *given.shape[1:]))
        # A view may also cover nodes that were not saved.
        known = np.isin(at, labels)
        placed[name][rows_of(path, labels, at[known])] = given[known]
    cells = cells_of((shape, rows_of(path, labels, nodes)) for shape, nodes in blocks)
    return Mesh(points[kept], cells, placed, labels)


def side_by_side(meshes: Sequence[Mesh]) -> Mesh:
    """Several meshes as one, with the values that all of them have."""
    meshes = [mesh for mesh in meshes if len(mesh.points)]
    if len(meshes) < 2:
        return meshes[0] if meshes else Mesh(np.zeros((0, 3)))
    cells: dict[str, list[Array]] = {}
    start = 0
    for mesh in meshes:
        for kind, nodes in mesh.cells.items():
            cells.setdefault(kind, []).append(nodes + start)
        start += len(mesh.points)
    shared = [name for name in meshes[0].values if all(name in mesh.values for mesh in meshes)]
    return Mesh(
        np.concatenate([mesh.points for mesh in meshes]),
        {kind: np.concatenate(parts) for kind, parts in cells.items()},
        {name: np.concatenate([mesh.values[name] for mesh in meshes]) for name in shared},
    )


def joined(pieces: Sequence[Mesh]) -> Mesh:
    """The pieces of one mesh. A point that they repeat, with the same values, becomes one."""
    whole = side_by_side(pieces)
    count = len(whole.points)
    if len(pieces) < 2 or not count:
        return whole
    places = np.round(whole.points / (_SAME_PLACE * (np.ptp(whole.points) or 1.0)))
    keys = np.hstack([places, *(values.reshape(count, -1) for values in whole.values.values())])
    _, first, group = np.unique(keys + 0.0, axis=0, return_index=True, return_inverse=True)
    kept = np.sort(first)
    new_row = np.searchsorted(kept, first[group.ravel()])
    return Mesh(
        whole.points[kept],
        {kind: new_row[nodes] for kind, nodes in whole.cells.items()},
        {name: values[kept] for name, values in whole.values.items()},
    )
