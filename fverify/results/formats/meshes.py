"""Meshes with values at their nodes, through meshio."""

import io
import re
import tempfile
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from pathlib import Path
from typing import Any

from fverify.errors import InputError
from fverify.results.table import Table, from_arrays
from fverify.results.text import read_text

READERS = {".vtk": "vtk", ".vtu": "vtu", ".xdmf": "xdmf", ".xmf": "xdmf", ".msh": "gmsh"}
READERS |= {".inp": "abaqus", ".med": "med", ".exo": "exodus", ".e": "exodus", ".ply": "ply"}
READERS |= {".mesh": "medit", ".avs": "avsucd", ".h5m": "h5m", ".bdf": "nastran"}
UNREAD = (".vtp", ".vts", ".vtr", ".vti", ".pvd", ".pvtu", ".vtm", ".odb", ".rst", ".plt", ".h5")


_SHELLS = {"3": "S3", "4": "S4", "6": "STRI65", "8": "S8R", "9": "S9R5"}


def _opened(path: Path, data: bytes, reader: str) -> Any:
    """`meshio.read` prints its errors and exits, so the format's own reader is called."""
    import meshio

    if reader == "xdmf" and b'"Temporal"' in data:
        with meshio.xdmf.TimeSeriesReader(path) as series:
            points, cells = series.read_points_cells()
            return meshio.Mesh(points, cells, series.read_data(series.num_steps - 1)[1])
    if reader == "abaqus":
        # meshio lacks many names of plane elements, but knows shells with the same nodes.
        text = re.sub(
            r"(?i)type\s*=\s*(?:CP[SE]|M3D|S)([34689])(?!\d)\w*",
            lambda m: f"TYPE={_SHELLS[m[1]]}",
            read_text(path, data),
        )
        return meshio.abaqus.read(io.StringIO(text))
    if data.startswith((BOM_UTF8, BOM_UTF16_LE, BOM_UTF16_BE)) and reader not in ("vtu", "xdmf"):
        with tempfile.TemporaryDirectory() as folder:
            plain = Path(folder) / path.name
            plain.write_bytes(read_text(path, data).encode())
            return getattr(meshio, reader).read(str(plain))
    return getattr(meshio, reader).read(str(path))


def open_mesh(path: Path, data: bytes) -> Any:
    """A file with this content as a `meshio.Mesh`; of a time series, its last step."""
    reader = READERS.get(path.suffix.lower())
    if reader is None:
        raise InputError(f"{path}: meshio cannot read it: save it as one of {', '.join(READERS)}")
    mesh = _opened(path, data, reader) if data.strip() else None
    if mesh is None or not len(mesh.points):
        raise InputError(f"{path}: it holds no nodes: export the mesh again")
    return mesh


def read(path: Path, data: bytes) -> Table:
    mesh = open_mesh(path, data)
    points = mesh.points.reshape(len(mesh.points), -1)
    values = {name: a for name, a in mesh.point_data.items() if not name.startswith("gmsh:")}
    return from_arrays(path, {"Points": points, **values}, are_vectors=True)
