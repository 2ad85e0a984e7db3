"""CalculiX's results, as text."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.meshes.mesh import Block, Mesh, blocks_of, levels_by_labels
from fverify.results.table import Array

_SHAPES = {7: "triangle", 8: "triangle", 9: "quad", 10: "quad", 11: "line", 12: "line"}
_NUMBER = re.compile(r"(?i)-?\d\.\d+E[-+]\d{2,3}?(?=\d\.|[-\sNI]|$)|-?(?:nan|inf)")
"""Numbers fill their fields, and on Windows their exponents have three digits."""
_KEY = 3
"""The width of the key that starts each line of a block."""
_TIME = slice(12, 24)


def _blocks(path: Path, data: bytes) -> Iterator[tuple[str, int, str, list[str]]]:
    """The key of each, the width of its labels, its time, and its lines."""
    lines = iter(data.decode("latin-1").splitlines())
    for line in lines:
        if key := re.match(r" *(2|3|100)C", line):
            form = int(line.split()[-1]) if len(line.rstrip()) > 70 else 0
            if form > 1:
                raise InputError(f"{path}: binary results are not read: write them with *NODE FILE")
            body = []
            for inner in lines:
                if inner.startswith(" -3"):
                    break
                body.append(inner)
            else:
                raise InputError(f"{path}: it ends within a block: let the run finish")
            yield key[1], 10 if form else 5, line[_TIME], body


def _rows(lines: list[str], width: int) -> tuple[Array, Array]:
    labels: list[int] = []
    rows: list[list[str]] = []
    for line in lines:
        numbers = _NUMBER.findall(line[_KEY + width :])
        if line.startswith(" -1"):
            labels.append(int(line[_KEY : _KEY + width]))
            rows.append(numbers)
        elif line.startswith(" -2"):
            rows[-1] += numbers
    return np.array(labels), np.array(rows, dtype=float)


def _elements(lines: list[str], width: int) -> list[Block]:
    cells: list[tuple[str, list[int]]] = []
    for line in lines:
        if line.startswith(" -1"):
            cells.append((_SHAPES.get(int(line[_KEY + width :].split()[0]), "solid"), []))
        else:
            starts = range(_KEY, len(line.rstrip()), width)
            cells[-1][1].extend(int(line[start : start + width]) for start in starts)
    return blocks_of(cells)


def read(path: Path, data: bytes) -> Mesh:
    labels = np.zeros(0)
    points = np.zeros((0, 3))
    blocks: list[Block] = []
    values: dict[str, dict[float, tuple[Array, Array]]] = {}
    for key, width, time, lines in _blocks(path, data):
        if key == "2":
            labels, points = _rows(lines, width)
        elif key == "3":
            blocks += _elements(lines, width)
        else:
            quantity = lines[0].split()[1]
            components = [line.split()[1] for line in lines if line.startswith(" -5")]
            at, rows = _rows(lines, width)
            # Components that are derived, such as ALL, come last and are not stored.
            for component, column in zip(components, rows.T, strict=False):
                name = component if quantity == "DISP" else f"{quantity}{component}"
                values.setdefault(name, {})[float(time.strip() or 0)] = at, column
    return levels_by_labels(path, labels, points, blocks, values)
