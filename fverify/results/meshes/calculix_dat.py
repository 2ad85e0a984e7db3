"""What CalculiX's ``*NODE PRINT`` writes. It has no coordinates, so the deck beside it gives them."""

import re
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.meshes import abaqus, frd
from fverify.results.meshes.mesh import Mesh, levels_by_labels
from fverify.results.table import MOST_BYTES, Array, Table
from fverify.results.text import read_bytes

_BLOCK = re.compile(
    r"(?m)^ *(displacements|temperatures)\b.*\btime +(\S+) *\n\s*?\n((?: *\d+ .*(?:\n|\Z))*)"
)
_NAMES = {"displacements": "U", "temperatures": "temperature"}


def _mesh_beside(path: Path) -> Mesh:
    for ending, module in ((".inp", abaqus), (".frd", frd)):
        if (source := path.with_suffix(ending)).is_file():
            return module.read(source, read_bytes(source, MOST_BYTES))  # type: ignore[no-any-return]
    raise InputError(
        f"{path}: CalculiX prints no coordinates: keep the deck {path.with_suffix('.inp').name} beside it"
    )


def _rows(path: Path, text: str, block: re.Match[str]) -> Array:
    """Fortran drops the E of an exponent with three digits, which a table's columns allow for."""
    rows = [line.split() for line in block[3].splitlines()]
    if len({len(row) for row in rows}) != 1 or any(row[-1] == "L" for row in rows):
        raise InputError(
            f"{path}: a block is cut short, or is in local axes: let the run finish, and print with GLOBAL=YES"
        )
    lines = text.count("\n", 0, block.start(3)) + 1 + np.arange(len(rows))
    table = Table(path, [], list(zip(*rows, strict=True)), lines)
    return np.column_stack([table.column(index).values for index in range(len(rows[0]))])


def read(path: Path, data: bytes) -> Mesh:
    text = data.decode("latin-1").replace("\r", "")
    if not text.endswith("\n") and len({len(line) for line in text.rsplit("\n", 2)[1:]}) > 1:
        raise InputError(f"{path}: it ends within a line: let the run finish")
    mesh = _mesh_beside(path)
    printed: dict[str, dict[float, list[Array]]] = {}
    for block in _BLOCK.finditer(text):
        levels = printed.setdefault(_NAMES[block[1]], {})
        levels.setdefault(float(block[2]), []).append(_rows(path, text, block))
    values = {
        name: {
            time: (np.vstack(sets)[:, 0].astype(np.int64), np.vstack(sets)[:, 1:])
            for time, sets in levels.items()
        }
        for name, levels in printed.items()
    }
    assert mesh.labels is not None
    blocks = [(kind.rstrip("0123456789"), mesh.labels[nodes]) for kind, nodes in mesh.cells.items()]
    return levels_by_labels(path, mesh.labels, mesh.points, blocks, values)
