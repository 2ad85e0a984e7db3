"""Exodus II, in classic NetCDF or in HDF5."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fverify.results.formats.hdf5 import UNWRITTEN, attributes, opened, text_of
from fverify.results.meshes.mesh import Block, Mesh, at_centres, cells_of, series
from fverify.results.table import Array

_SHAPES = {"tri": "triangle", "quad|shell": "quad", "bar|beam|truss|edge|line": "line"}
_SHAPES |= {"sphere|circle|point": "vertex"}


def _block(variable: Any) -> Block:
    name = text_of(attributes(variable)["elem_type"])
    nodes = np.asarray(variable[:]) - 1
    shapes = (shape for start, shape in _SHAPES.items() if re.match(start, name.lower()))
    return "line" if nodes.shape[1] == 2 else next(shapes, "solid"), nodes


def _names(variables: Mapping[str, Any], key: str) -> list[str]:
    return [text_of(name) for name in variables[key][:]] if key in variables else []


def _masked(stored: Any) -> Array:
    values = np.asarray(stored, dtype=float)
    return np.ma.masked_where(np.isfinite(values) & (values > UNWRITTEN), values)


class _File:
    """All that is used, so that the file can be closed."""

    def __init__(self, variables: Mapping[str, Any]) -> None:
        axes = [variables[f"coord{axis}"][:] for axis in "xyz" if f"coord{axis}" in variables]
        self.points = np.array(axes or variables["coord"][:], dtype=float).T
        numbers = [name[7:] for name in variables if re.fullmatch(r"connect\d+", name)]
        self.blocks = [_block(variables[f"connect{number}"]) for number in numbers]
        self.labels = np.arange(1, len(self.points) + 1)
        if "node_num_map" in variables:
            self.labels = np.array(variables["node_num_map"][:], dtype=np.int64)
        self.times = np.array(
            variables["time_whole"][:] if "time_whole" in variables else [], float
        )
        self.nodal = {}
        self.on_cells = {}
        for k, name in enumerate(_names(variables, "name_nod_var") if self.times.size else []):
            if "vals_nod_var" in variables:
                self.nodal[name] = _masked(variables["vals_nod_var"][:, k])
            else:
                self.nodal[name] = _masked(variables[f"vals_nod_var{k + 1}"][:])
        for k, name in enumerate(_names(variables, "name_elem_var") if self.times.size else []):
            keys = [f"vals_elem_var{k + 1}eb{number}" for number in numbers]
            if keys and all(key in variables for key in keys):
                self.on_cells[name] = _masked(np.hstack([variables[key][:] for key in keys]))

    def level(self, step: int) -> Mesh:
        nodal, on_cells = (
            {n: a[step] for n, a in own.items()} for own in (self.nodal, self.on_cells)
        )
        centres = [self.points[nodes].mean(axis=1) for _, nodes in self.blocks if on_cells]
        instead = at_centres(np.vstack(centres), on_cells) if centres else None
        return Mesh(self.points, cells_of(self.blocks), nodal, self.labels, instead)


def read(path: Path, data: bytes) -> Mesh:
    with opened(path, data) as stored:
        file = _File(getattr(stored, "variables", stored))
    levels = {time: partial(file.level, step) for step, time in enumerate(file.times.tolist())}
    return series(levels) if levels else file.level(0)
