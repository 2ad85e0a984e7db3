"""Exodus II, in classic NetCDF or in HDF5. Values are those of the last step."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fverify.errors import InputError
from fverify.results.meshes.mesh import Block, Mesh, cells_of
from fverify.results.table import Array

_SHAPES = {"tri": "triangle", "quad|shell": "quad", "bar|beam|truss|edge|line": "line"}
_SHAPES |= {"sphere|circle|point": "vertex"}
_UNWRITTEN = 9.9e36
"""NetCDF fills what was never written with 9.97e36."""


@contextmanager
def _variables(path: Path, data: bytes) -> Iterator[Mapping[str, Any]]:
    if data.startswith(b"CDF\x05"):
        raise InputError(
            f"{path}: NetCDF's 64-bit data format is not read: convert it with nccopy -k nc4"
        )
    if data.startswith(b"CDF"):
        from scipy.io import netcdf_file

        with netcdf_file(path, mmap=False) as classic:
            yield classic.variables
    else:
        import h5py

        with h5py.File(path, "r") as file:
            yield file


def _text(stored: Any) -> str:
    raw = stored.encode() if isinstance(stored, str) else np.asarray(stored).tobytes()
    return raw.split(b"\0")[0].decode("latin-1").strip()


def _block(variable: Any) -> Block:
    name = _text(variable.attrs["elem_type"] if hasattr(variable, "attrs") else variable.elem_type)
    nodes = np.asarray(variable[:]) - 1
    shapes = (shape for start, shape in _SHAPES.items() if re.match(start, name.lower()))
    return "line" if nodes.shape[1] == 2 else next(shapes, "solid"), nodes


def _last_values(variables: Mapping[str, Any]) -> dict[str, Array]:
    if "name_nod_var" not in variables or not variables["time_whole"].shape[0]:
        return {}
    values: dict[str, Array] = {}
    for k, name in enumerate(variables["name_nod_var"][:]):
        if "vals_nod_var" in variables:
            last = variables["vals_nod_var"][-1][k]
        else:
            last = variables[f"vals_nod_var{k + 1}"][-1]
        last = np.asarray(last, dtype=float)
        values[_text(name)] = np.ma.masked_where(np.isfinite(last) & (last > _UNWRITTEN), last)
    return values


def read(path: Path, data: bytes) -> Mesh:
    with _variables(path, data) as variables:
        axes = [variables[f"coord{axis}"][:] for axis in "xyz" if f"coord{axis}" in variables]
        points = np.array(axes or variables["coord"][:], dtype=float).T
        blocks = [
            _block(variables[name]) for name in variables if re.fullmatch(r"connect\d+", name)
        ]
        labels = np.arange(1, len(points) + 1)
        if "node_num_map" in variables:
            labels = np.array(variables["node_num_map"][:], dtype=np.int64)
        return Mesh(points, cells_of(blocks), _last_values(variables), labels)
