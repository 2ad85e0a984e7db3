"""Eigenvalues with one row a mode, turned into a table with one row a mesh."""

import re

import numpy as np

from fverify.errors import InputError
from fverify.results.choice import Quantity
from fverify.results.names import read_names
from fverify.results.table import Array, Table

_NUMBER_OF_MODE = {"mode", "modeno", "modenumber", "modeid", "modes"}
MODE = Quantity("mode", [tuple(_NUMBER_OF_MODE)], required=False)
_MESH = re.compile(r"(?i)\D*?(\d+)(?:\s*[x×*]\s*(\d+))?(?:\s*(?:el\w*|cells))?\s*([\[(].*)?")


def mesh_count(text: str) -> float | None:
    """Of ``8``, ``n=8`` or ``8x4``: the elements along the first side."""
    match = _MESH.fullmatch(text.strip())
    return float(match[1]) if match else None


def _texts(table: Table, index: int) -> Array:
    cells = table.cells[index]
    return np.array([cell if isinstance(cell, str) else repr(float(cell)) for cell in cells])


def _by_mesh(table: Table, size: str, meshes: list[str], columns: dict[str, list[str]]) -> Table:
    lines = np.arange(1, len(meshes) + 1)
    return Table(table.path, [size, *columns], [meshes, *columns.values()], lines, "mesh")


def _from_long(table: Table, mode: int, size: int) -> Table:
    """Each row has a mesh, a mode and its value."""
    numbers = table.column(mode).values.astype(int)
    sizes = _texts(table, size)
    meshes = list(dict.fromkeys(sizes.tolist()))
    rest = [i for i in range(len(table.cells)) if i not in (mode, size) and table.is_numeric(i)]
    rows = {
        pair: row for row, pair in enumerate(zip(sizes.tolist(), numbers.tolist(), strict=True))
    }
    if len(rows) < len(sizes):
        raise InputError(f"{table.path}: a mode is listed twice for one mesh: give each once")
    shared = [n for n in np.unique(numbers).tolist() if all((mesh, n) in rows for mesh in meshes)]
    names = read_names(table.headers)
    columns = {}
    for index in rest:
        stem = min(names[index].forms, key=len, default="unnamed")
        unit = f" [{names[index].unit}]" if names[index].unit else ""
        texts = _texts(table, index)
        for n in shared:
            columns[f"{stem}{n}{unit}"] = [str(texts[rows[mesh, n]]) for mesh in meshes]
    return _by_mesh(table, table.headers[size], meshes, columns)


def _from_wide(table: Table, mode: int, counts: dict[int, float]) -> Table:
    """Each column is a mesh, which its header names."""
    units = {read_names(table.headers)[index].unit for index in (mode, *counts)} - {""}
    if len(units) > 1:
        raise InputError(
            f"{table.path}: its columns are in {' and '.join(sorted(units))}: use one unit"
        )
    unit = "".join(f" [{unit}]" for unit in units)
    texts = np.array([_texts(table, index) for index in counts])
    numbers = table.column(mode).values.astype(int)
    columns = {f"mode{n}{unit}": texts[:, row].tolist() for row, n in enumerate(numbers)}
    return _by_mesh(table, "elements", [f"{count:g}" for count in counts.values()], columns)


def by_mesh(table: Table, size: int | None) -> Table:
    """The table itself, unless a column numbers the modes. `size` is the column of the meshes, if any."""
    if not any(table.headers) and str(table.cells[0][0]).lower() in _NUMBER_OF_MODE:
        # A header whose meshes are bare numbers looks like a row.
        headers = [str(cells[0]) for cells in table.cells]
        table = Table(table.path, headers, [cells[1:] for cells in table.cells], table.lines[1:])
    names = read_names(table.headers)
    mode = next((i for i, name in enumerate(names) if name.forms & _NUMBER_OF_MODE), None)
    if mode is None or not table.is_numeric(mode) or (table.column(mode).values % 1).any():
        return table
    if size is not None:
        return _from_long(table, mode, size)
    counts = {i: mesh_count(header) for i, header in enumerate(table.headers) if i != mode}
    meshes = {index: count for index, count in counts.items() if count}
    return _from_wide(table, mode, meshes) if meshes else table
