"""Meshes with values at their nodes, through meshio."""

import io
import re
from pathlib import Path
from typing import Any

from fverify.errors import InputError
from fverify.results.table import Table, from_arrays

READERS = {".vtk": "vtk", ".vtu": "vtu", ".xdmf": "xdmf", ".xmf": "xdmf", ".msh": "gmsh"}
READERS |= {".inp": "abaqus", ".med": "med", ".exo": "exodus", ".e": "exodus", ".ply": "ply"}
READERS |= {".mesh": "medit", ".avs": "avsucd", ".h5m": "h5m", ".bdf": "nastran"}
UNREAD = (".vtp", ".vts", ".vtr", ".vti", ".pvd", ".pvtu", ".vtm", ".odb", ".rst", ".plt", ".h5")


def open_mesh(path: Path) -> Any:
    """The file as a `meshio.Mesh`; of a time series, its last step."""
    import meshio

    reader = READERS.get(path.suffix.lower())
    if reader is None:
        raise InputError(f"{path}: meshio cannot read it: save it as one of {', '.join(READERS)}")
    # meshio.read prints its errors and exits, so the format's own reader is called.
    if reader == "xdmf" and b'"Temporal"' in path.read_bytes():
        with meshio.xdmf.TimeSeriesReader(path) as series:
            points, cells = series.read_points_cells()
            return meshio.Mesh(points, cells, series.read_data(series.num_steps - 1)[1])
    if (
        reader == "abaqus"
    ):  # meshio lacks many names of plane elements, but knows shells with the same nodes
        text = path.read_text("latin-1")
        shells = {"3": "S3", "4": "S4", "6": "STRI65", "8": "S8R", "9": "S9R5"}
        text = re.sub(
            r"(?i)type\s*=\s*(?:CP[SE]|M3D|S)([34689])(?!\d)\w*",
            lambda m: f"TYPE={shells[m[1]]}",
            text,
        )
        return meshio.abaqus.read(io.StringIO(text))
    return getattr(meshio, reader).read(str(path))


def read(path: Path) -> Table:
    mesh = open_mesh(path)
    points = mesh.points.reshape(len(mesh.points), -1)
    values = {name: a for name, a in mesh.point_data.items() if not name.startswith("gmsh:")}
    return from_arrays(path, {"Points": points, **values}, are_vectors=True)
