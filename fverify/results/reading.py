"""Any file as a table. Its first bytes say what it is, or else its ending."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fverify.errors import InputError
from fverify.results.arrays import from_arrays
from fverify.results.formats import (
    delimited,
    hdf5,
    imaginary,
    lists,
    mat,
    npy,
    octave,
    tecplot,
    tree,
    xlsx,
)
from fverify.results.meshes.levels import table_of_levels
from fverify.results.meshes.mesh import Mesh
from fverify.results.meshes.opening import is_mesh, open_mesh
from fverify.results.sought import Sought
from fverify.results.table import MOST_BYTES, Table
from fverify.results.text import read_bytes, read_text

_ZIP = b"PK\x03\x04"


@contextmanager
def unpacking(path: Path) -> Iterator[None]:
    """Turn whatever a library raises on a file into advice."""
    try:
        yield
    except InputError:
        raise
    except ImportError as error:
        raise InputError(
            f"{path} needs the package {error.name}: pip install {error.name}"
        ) from None
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{path} could not be read ({type(error).__name__}: {str(error)[:200]}). It may be cut "
            "short, or be of a kind that fverify does not know: write it again, or save the nodal "
            "values as CSV"
        ) from None


def _members(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if sum(member.file_size for member in members) > MOST_BYTES:
        raise InputError(f"{path} unpacks to over {MOST_BYTES // 10**6} MB: give a smaller file")
    return [member.filename for member in members]


def read_variables(path: Path, data: bytes) -> dict[str, Any] | None:
    """The named arrays of NumPy, MATLAB, Octave, HDF5 or NetCDF; `None` for a file of another kind."""
    with unpacking(path):
        if data.startswith(b"\x93NUMPY") or (
            data.startswith(_ZIP) and _members(path)[0].endswith(".npy")
        ):
            return npy.variables(path)
        if mat.matches(data):
            return mat.variables(path)
        if hdf5.matches(data) and not is_mesh(path):
            return hdf5.variables(path, data)
        if data.startswith(b"Octave-1-"):
            raise InputError(
                f"{path}: Octave's own binary format is not read: save it with -v7, or as text"
            )
        if octave.matches(data[:2000].decode("latin-1").replace("\r", "")):
            return octave.variables(read_text(path, data))
    return None


def read_tables(path: Path, sought: Sought) -> list[Table]:
    """The table in a file. There are several if the axes of its arrays may lie in several orders."""
    data = read_bytes(path, MOST_BYTES)
    if (variables := read_variables(path, data)) is not None:
        return from_arrays(path, variables, sought)
    with unpacking(path):
        if data.startswith(_ZIP):
            return [xlsx.read(path, sought)]
        if is_mesh(path) and not tecplot.matches(data[:100_000].decode("latin-1")):
            return [table_of_levels(path, open_mesh(path), sought)]
    text = imaginary.as_real(path, read_text(path, data))
    if tecplot.matches(text):
        return [tecplot.read(path, text)]
    if (variables := tree.of_json(text, sought)) is not None:
        return from_arrays(path, variables, sought)
    return [(lists if lists.matches(text) else delimited).read(path, text, sought)]


def read_mesh(path: Path) -> Mesh:
    """A mesh's points, in the file's order, with their labels, and its cells."""
    with unpacking(path):
        mesh = open_mesh(path)
    return mesh.start or mesh
