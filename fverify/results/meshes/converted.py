"""The simpler formats that meshio reads: MED, PLY, Medit, AVS, MOAB and Nastran."""

import re
import tempfile
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.meshes.mesh import Mesh

READERS = {".med": "med", ".ply": "ply", ".mesh": "medit", ".avs": "avsucd", ".h5m": "h5m"}
READERS |= {".bdf": "nastran"}
_NASTRAN_IGNORED = re.compile(rb"(?im)^(CORD[12][RCS]|INCLUDE)")
_MED_STEP = re.compile(r"(.*)\[\d+\] - (\S+)")
"""meshio's name for one of a field's steps, with its time."""


def read(path: Path, data: bytes) -> Mesh:
    import meshio

    reader = READERS[path.suffix.lower()]
    if reader == "nastran" and (card := _NASTRAN_IGNORED.search(data)):
        raise InputError(
            f"{path}: its {card[1].decode()} is not applied: write one file, in global coordinates"
        )
    # `meshio.read` prints its errors and exits, so the format's own reader is called.
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / path.name
        is_bare = reader == "nastran" and b"BEGIN BULK" not in data
        plain.write_bytes(b"BEGIN BULK\n" + data if is_bare else data)
        try:
            mesh = getattr(meshio, reader).read(str(plain))
        except (meshio.ReadError, KeyError) as error:
            raise InputError(
                f"{path}: meshio, which reads this format, does not know all that it holds "
                f"({str(error)[:80] or 'a keyword'}): save it as .msh, .vtu or .inp"
            ) from None
    steps = []
    for name, array in mesh.point_data.items():
        step = _MED_STEP.fullmatch(name)
        steps.append((float(step[2]), step[1], array) if step else (0.0, name, array))
    values = {name: array for _, name, array in sorted(steps, key=lambda step: step[0])}
    labels = getattr(mesh, "points_id", None)
    points = np.asarray(mesh.points, dtype=float).reshape(len(mesh.points), -1)
    return Mesh(points, mesh.cells_dict, values, labels)
