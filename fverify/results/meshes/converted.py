"""The simpler formats that meshio reads: MED, PLY, Medit, AVS, MOAB and Nastran."""

import re
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.meshes.mesh import Mesh, series
from fverify.results.table import Array

READERS = {".med": "med", ".ply": "ply", ".mesh": "medit", ".avs": "avsucd", ".h5m": "h5m"}
READERS |= {".bdf": "nastran"}
_NASTRAN_IGNORED = re.compile(rb"(?im)^(CORD[12][RCS]|INCLUDE)")
_MEDIT = b"Dimension Vertices Edges Triangles Quadrilaterals Tetrahedra Prisms Hexahedra".split()
_MED_STEP = re.compile(r"(.*)\[\d+\] - (\S+)")
"""meshio's name for one of a field's steps, with its time."""


def _for_meshio(reader: str, data: bytes) -> bytes:
    """It wants Nastran's bulk data marked. Of Medit's sections it knows a few, and FreeFEM writes others."""
    if reader == "nastran" and b"BEGIN BULK" not in data:
        return b"BEGIN BULK\n" + data
    if reader == "medit":
        data = re.sub(rb'"[^"\n]*"', b"", data)
        parts = re.split(rb"(?m)^[ \t]*([A-Z]\w+)", data)
        sections = zip(parts[1::2], parts[2::2], strict=True)
        kept = [key + b"\n" + body.strip() for key, body in sections if key in _MEDIT]
        text = b"\n".join([b"MeshVersionFormatted 2", *kept, b"End\n"])  # 2 is for double precision
        return text.replace(b"Dimension\n", b"Dimension ")
    return data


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
        plain.write_bytes(_for_meshio(reader, data))
        try:
            mesh = getattr(meshio, reader).read(str(plain))
        except (meshio.ReadError, KeyError) as error:
            raise InputError(
                f"{path}: meshio, which reads this format, does not know all that it holds "
                f"({str(error)[:80] or 'a keyword'}): save it as .msh, .vtu or .inp"
            ) from None
    levels: dict[float, dict[str, Array]] = {}
    fixed = {}
    for name, array in mesh.point_data.items():
        if step := _MED_STEP.fullmatch(name):
            levels.setdefault(float(step[2]), {})[step[1]] = array
        else:
            fixed[name] = array
    points = np.asarray(mesh.points, dtype=float).reshape(len(mesh.points), -1)
    level = partial(Mesh, points, mesh.cells_dict, labels=getattr(mesh, "points_id", None))
    if not levels:
        return level(fixed)
    return series({time: partial(level, fixed | own) for time, own in levels.items()})
