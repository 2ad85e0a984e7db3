"""What every format of mesh is read into."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from fverify.errors import InputError
from fverify.results.arrays import table_of
from fverify.results.table import Array, Table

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

    Attributes
    ----------
    values
        One that the file lacks is masked.
    labels
        The file's own numbers for the points.
    instead
        Values to take if no field is among these, such as those at the centres of the cells.
    note, positions
        For its `Table`.
    time, earlier, is_counted
        Of a series this is the last level, and the others are read on demand. The stamps are times,
        or only count the levels.
    start
        Where the points started, if they move.
    """

    points: Array
    cells: dict[str, Array] = field(default_factory=dict)
    values: Mapping[str, Array] = field(default_factory=dict)
    labels: Array | None = None
    instead: "Mesh | None" = None
    note: str = ""
    positions: Literal["", "current", "relative"] = ""
    time: float | None = None
    earlier: Mapping[float, Callable[[], "Mesh"]] = field(default_factory=dict)
    is_counted: bool = False
    start: "Mesh | None" = None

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
            name: np.asarray(self.values[name], dtype=float).reshape(len(kept), -1)[kept]
            for name, lacking in missing.items()
            if not lacking.any()
        }
        if missing and not whole:
            name, lacking = next(iter(missing.items()))
            raise InputError(
                f"{path}: {name} has no value at {lacking.sum()} nodes, the first at "
                f"{self.points[lacking][0].tolist()}: write it for the whole mesh"
            )
        arrays = {"Points": self.points[kept], **whole}
        table = table_of(
            path,
            {n: a[:, 0] if a.shape[1] == 1 and n != "Points" else a for n, a in arrays.items()},
        )
        return replace(table, notes=(self.note,) * bool(self.note), positions=self.positions)


def series(levels: Mapping[float, Callable[[], Mesh]], *, is_counted: bool = False) -> Mesh:
    """The last of some levels, by their stamps, which knows the others."""
    last = max(levels)
    earlier = {stamp: level for stamp, level in levels.items() if stamp != last}
    return replace(levels[last](), time=last, earlier=earlier, is_counted=is_counted)


def at_centres(centres: Array, values: Mapping[str, Array]) -> Mesh | None:
    """Values on cells, as those at the cells' centres."""
    note = "The values lie on cells, and were graded at the cells' centres."
    return Mesh(centres, values=values, note=note) if values and len(centres) else None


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


def levels_by_labels(
    path: Path,
    labels: Array,
    points: Array,
    blocks: Sequence[Block],
    values: Mapping[str, Mapping[float, tuple[Array, Array]]],
) -> Mesh:
    """The same with values by time. A quantity with one level stands beside all levels of the others."""

    def level(time: float) -> Mesh:
        own = {
            name: levels[time] if time in levels else levels[max(levels)]
            for name, levels in values.items()
            if time in levels or len(levels) == 1
        }
        return by_labels(path, labels, points, blocks, own)

    changing = [levels for levels in values.values() if len(levels) > 1] or list(values.values())
    times = {time for levels in changing for time in levels}
    return series({time: partial(level, time) for time in times}) if times else level(0.0)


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
    labels = [mesh.labels for mesh in meshes]
    others = [mesh.instead for mesh in meshes if mesh.instead]
    shared = [name for name in meshes[0].values if all(name in mesh.values for mesh in meshes)]
    return Mesh(
        np.concatenate([mesh.points for mesh in meshes]),
        {kind: np.concatenate(parts) for kind, parts in cells.items()},
        {name: np.ma.concatenate([mesh.values[name] for mesh in meshes]) for name in shared},
        None if any(part is None for part in labels) else np.hstack(labels),  # type: ignore[arg-type]
        joined(others) if others else None,
        meshes[0].note,
        meshes[0].positions,
        meshes[0].time,
    )


def joined(pieces: Sequence[Mesh]) -> Mesh:
    """The pieces of one mesh. A point that they repeat, with the same values, becomes one."""
    whole = side_by_side(pieces)
    count = len(whole.points)
    if len(pieces) < 2 or not count:
        return whole
    places = np.round(whole.points / (_SAME_PLACE * (np.ptp(whole.points) or 1.0)))
    filled = (np.ma.filled(values, 0.0).reshape(count, -1) for values in whole.values.values())
    keys = np.hstack([places, *filled])
    _, first, group = np.unique(keys + 0.0, axis=0, return_index=True, return_inverse=True)
    kept = np.sort(first)
    new_row = np.searchsorted(kept, first[group.ravel()])
    shared = [stamp for stamp in pieces[0].earlier if all(stamp in p.earlier for p in pieces)]
    return replace(
        whole,
        points=whole.points[kept],
        cells={kind: new_row[nodes] for kind, nodes in whole.cells.items()},
        values={name: values[kept] for name, values in whole.values.items()},
        labels=None if whole.labels is None else whole.labels[kept],
        earlier={stamp: partial(_joined_at, pieces, stamp) for stamp in shared},
    )


def _joined_at(pieces: Sequence[Mesh], stamp: float) -> Mesh:
    return joined([piece.earlier[stamp]() for piece in pieces])
