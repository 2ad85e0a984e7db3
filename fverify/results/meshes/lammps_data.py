"""The data files of LAMMPS, for the places of their atoms."""

import re
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.meshes.cursor import numbers_in
from fverify.results.meshes.mesh import Mesh

_ATOMS = re.compile(
    r"(?m)^[ \t]*Atoms[ \t]*(?:#[ \t]*(\S*).*)?\n((?:[ \t]*(?:[-+\d#].*)?(?:\n|\Z))*)"
)
_FIRST_COORDINATE = {"atomic": 2, "hybrid": 2, "charge": 3, "dipole": 3, "full": 4}
_FIRST_COORDINATE |= {"peri": 4, "sphere": 4, "ellipsoid": 4, "body": 4}
_FIRST_COORDINATE |= {"bond": 3, "angle": 3, "molecular": 3}
"""By atom style. Without a style, the place is the last three numbers before any image flags."""
_WIDEST = 7
"""Of the common styles' rows without image flags."""


def read(path: Path, data: bytes) -> Mesh:
    text = data.decode("latin-1").replace("\r", "")
    section = _ATOMS.search(text)
    stated = re.search(r"(?m)^[ \t]*(\d+)[ \t]+atoms\b", text)
    assert section and stated
    lines = [line for line in re.sub(r"#.*", "", section[2]).splitlines() if line.strip()]
    if len(lines) != int(stated[1]) or len({len(line.split()) for line in lines}) != 1:
        raise InputError(
            f"{path}: its header says {stated[1]} atoms, and Atoms does not hold as many whole rows: write it again"
        )
    rows = numbers_in(" ".join(lines).encode()).reshape(len(lines), -1)
    has_images = rows.shape[1] > _WIDEST and (rows[:, -3:] == rows[:, -3:].round()).all()
    first = _FIRST_COORDINATE.get(section[1], rows.shape[1] - 3 - 3 * has_images)
    points = rows[:, first : first + 3]
    if has_images and rows.shape[1] >= first + 6 and rows[:, -3:].any():
        bounds = [re.findall(rf"(?m)^[ \t]*(\S+)\s+(\S+)\s+{x}lo\s+{x}hi", text)[0] for x in "xyz"]
        points = points + rows[:, -3:] * np.ptp(np.array(bounds, dtype=float), axis=1)
    return Mesh(points, labels=rows[:, 0].astype(np.int64))
