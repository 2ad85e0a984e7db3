"""The text dumps of LAMMPS. Their atoms come in any order, and at their current positions."""

import io
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.meshes.cursor import numbers_in
from fverify.results.meshes.mesh import Mesh, series
from fverify.results.table import Array, column_of

_ITEM = re.compile(rb"ITEM: *(TIMESTEP|TIME|NUMBER OF ATOMS|BOX BOUNDS|ATOMS|[A-Z]+)([^\n]*)")
_BOOKKEEPING = re.compile(r"id|type|mol|proc|procp1|i[xyz]|[xyz](?:u|s|su)?")
_NOTE = "The displacement is the change of position since the first frame."

_Frame = dict[str, tuple[str, bytes]]
"""By item, the rest of its line and the text below it."""


def _frames(data: bytes) -> list[_Frame]:
    items = list(_ITEM.finditer(data))
    frames: list[_Frame] = [{}]
    for item, end in zip(items, [*(own.start() for own in items[1:]), len(data)], strict=True):
        frames += [{}] * ("ATOMS" in frames[-1])
        frames[-1][item[1].decode()] = item[2].decode("latin-1"), data[item.end() : end]
    return frames


def _coordinate(path: Path, axis: str, columns: Mapping[str, Array], bounds: Array) -> Array:
    """Not wrapped into a periodic box, as far as the dump tells."""
    low, high, *tilt = bounds["xyz".index(axis)]
    style = next((style for style in ("u", "", "su", "s") if axis + style in columns), None)
    if style is None:
        return np.zeros(len(next(iter(columns.values()))))
    images = columns.get(f"i{axis}", 0) * ("u" not in style)
    if tilt and ("s" in style or np.any(images)):
        raise InputError(f"{path}: its box is tilted: dump xu, yu and zu")
    given = columns[axis + style]
    return (low + given * (high - low) if "s" in style else given) + images * (high - low)


def _ends_whole(body: bytes, lines: list[bytes]) -> bool:
    """Without a newline, the last number must be as long as the one above it, or have its exponent."""
    above, last = (line.split()[-1].lstrip(b"-") for line in [lines[0], *lines][-2:])
    return body[-1:].isspace() or len(last) >= len(above) or bool(re.search(rb"e[-+]\d\d", last))


def _atoms(path: Path, frame: _Frame) -> Mesh:
    """In the order of their numbers."""
    header, body = frame.get("ATOMS", ("", b""))
    names = header.split()
    lines = body.strip().splitlines()
    is_whole = lines and len(lines) == int(frame["NUMBER OF ATOMS"][1]) and _ends_whole(body, lines)
    if not is_whole or len(lines[-1].split()) != len(names):
        raise InputError(f"{path}: a frame is cut short: let the run finish")
    numeric = {name: k for k, name in enumerate(names) if name not in ("element", "typelabel")}
    rows = np.loadtxt(io.BytesIO(body), usecols=list(numeric.values()), ndmin=2)
    if "id" in numeric:
        rows = rows[np.argsort(rows[:, list(numeric).index("id")], kind="stable")]
    columns = dict(zip(numeric, rows.T, strict=True))
    bounds = numbers_in(frame["BOX BOUNDS"][1]).reshape(3, -1)
    points = np.column_stack([_coordinate(path, axis, columns, bounds) for axis in "xyz"])
    values = {name: own for name, own in columns.items() if not _BOOKKEEPING.fullmatch(name)}
    labels = columns["id"].astype(np.int64) if "id" in columns else None
    return Mesh(points, values=values, labels=labels, positions="current")


def _rounding(mesh: Mesh) -> float:
    return float(column_of(mesh.points.ravel()).uncertainty.max())


def _carriers(first: Mesh, last: Mesh) -> list[str | None]:
    """For each axis, the column that changes as the positions do. It has more digits of the displacement."""
    slack = 2 * _rounding(last)

    def carries(name: str, moved: Array) -> bool:
        change = last.values[name] - first.values.get(name, np.nan)
        own = 2 * column_of(last.values[name]).uncertainty
        return bool(
            (np.abs(change - moved) <= slack + own).all() and np.abs(moved).max() > 2 * slack
        )

    return [
        next((name for name in last.values if carries(name, moved)), None)
        for moved in (last.points - first.points).T
    ]


def _displaced(first: Mesh, level: Mesh, carriers: list[str | None]) -> Mesh:
    """With the displacement, to no more digits than the positions have."""
    decimals = -int(np.floor(np.log10(2.1 * _rounding(level) or 1e-17)))
    moved = np.round(level.points - first.points, decimals)
    for axis, name in enumerate(carriers):
        moved[:, axis] = level.values[name] if name else moved[:, axis]
    other = replace(level, values={**level.values, "displacement": moved})
    if not any(carriers):
        other = replace(other, note=_NOTE, positions="relative")
    return replace(level, instead=other)


def read(path: Path, data: bytes) -> Mesh:
    frames = _frames(data)
    atoms = cache(lambda index: _atoms(path, frames[index]))
    first = atoms(0)
    last = atoms(len(frames) - 1)
    has_moved = (
        int(frames[0]["TIMESTEP"][1]) == 0
        and first.labels is not None
        and np.array_equal(first.labels, last.labels)  # type: ignore[arg-type]
        and not np.array_equal(first.points, last.points)
    )
    carriers = _carriers(first, last) if has_moved else []

    def level(index: int) -> Mesh:
        return _displaced(first, atoms(index), carriers) if has_moved else atoms(index)

    # The time stands still while LAMMPS minimises, and the steps may be reset.
    for key in ("TIME", "TIMESTEP", ""):
        stamps = [float(f[key][1]) if key in f else float(k) for k, f in enumerate(frames)]
        if key in ("", *frames[-1]) and stamps == sorted(stamps):
            break
    levels = {stamp: partial(level, index) for index, stamp in enumerate(stamps)}
    return replace(series(levels, is_counted=key != "TIME"), start=first)
