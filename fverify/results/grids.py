"""Results that are saved as grids of values, or beside their mesh, as one row a node."""

import re
from collections.abc import Mapping
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fverify.errors import InputError

Arrays = dict[str, NDArray[Any]]
_AXIS = re.compile(r"(?i)([xyzt])\1?|time")
_POINTS = re.compile(r"(?i)p|pts|xyz?|node|vertices|verts")
_CONNECTIVITY = re.compile(r"(?i)t|tris?|ien|(?:conn|elem|cell|triangle|quad|face|edge|topo).*")


def _spread(path: Path, arrays: Arrays, axes: Arrays) -> Arrays:
    """A vector for each axis, repeated to the shape of the values that they span."""
    lengths = sorted(map(len, axes.values()))
    shape = next((a.shape for a in arrays.values() if sorted(a.shape) == lengths), None)
    if shape is None:
        return arrays
    orders = [order for order in permutations(axes) if tuple(len(axes[n]) for n in order) == shape]
    if len(orders) > 1:
        raise InputError(
            f"{path}: {' and '.join(axes)} are equally long, so either may run along the rows of "
            "the values: save them in the values' own shape, as meshgrid gives them"
        )
    grids = np.meshgrid(*(axes[name] for name in orders[0]), indexing="ij")
    return arrays | dict(zip(orders[0], grids, strict=True))


def flattened(path: Path, arrays: Arrays) -> Arrays:
    """Arrays of the coordinates' own shape as columns. One more axis, first or last, holds components."""
    axes = {name: a for name, a in arrays.items() if _AXIS.fullmatch(name) and a.ndim == 1}
    if len(axes) > 1:
        arrays = _spread(path, arrays, axes)
    shapes = [a.shape for name, a in arrays.items() if _AXIS.fullmatch(name) and a.ndim > 1]
    if len(shapes) < 2 or shapes[0] != shapes[1]:
        return arrays
    shape = shapes[0]
    size = int(np.prod(shapes[0]))
    found: dict[str, NDArray[Any]] = {}
    for name, array in arrays.items():
        if array.shape == shape:
            found[name] = array.ravel()
        elif array.shape[:-1] == shape:
            found[name] = array.reshape(size, -1)
        elif array.shape[1:] == shape:
            found[name] = array.reshape(-1, size).T
    return found


def without_cells(arrays: Mapping[str, NDArray[Any]]) -> Arrays:
    """Less the connectivity, and with the matrix of coordinates under a name that is known."""
    found: dict[str, NDArray[Any]] = {}
    for name, array in arrays.items():
        is_matrix = array.ndim == 2
        if not (is_matrix and _CONNECTIVITY.fullmatch(name) and (array == array.round()).all()):
            is_points = is_matrix and _POINTS.fullmatch(name) and min(array.shape) <= 3
            found["points" if is_points and not {"x", "X"} & set(arrays) else name] = array
    return found
