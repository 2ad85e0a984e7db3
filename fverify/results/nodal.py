"""A solver's nodal results, and meshes, from files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.results.columns import Column, Columns, read_columns

_X = (
    "x",
    "x1",
    "xcoord",
    "xcoordinate",
    "coordx",
    "position",
    "pos",
    "coordinate",
    "coord",
    "location",
    "distance",
    "xi",
    "s",
)
_GENERAL = ("displacement", "disp", "displ", "solution", "value")
_TRANSVERSE = ("w", "w0", "wh", "deflection", "defl", "uz", "uy", "v")
_AXIAL = ("u", "u0", "uh", "ux", "u1")
_SLOPE = (
    "slope",
    "dwdx",
    "wprime",
    "wx",
    "dw",
    "theta",
    "θ",
    "rotation",
    "rot",
    "phi",
    "angle",
    "dudx",
    "uprime",
)


@dataclass(frozen=True)
class ResultFile:
    """Results sorted by x, without repeats. A mesh that is uniform to its digits is made exactly so."""

    path: Path
    x: Column
    displacement: Column
    slope: Column | None
    notes: tuple[str, ...]


def _sorted(path: Path, columns: Columns, length: float) -> dict[str, Column]:
    x = columns.found["x"]
    order = np.argsort(x.values, kind="stable")
    repeat = np.append(False, np.diff(x.values[order]) <= 1e-14 * length)
    for name, column in columns.found.items():
        values = column.values[order]
        allowed = 2 * column.doubt[order][1:] + 1e-11 * np.abs(values).max()
        if (clash := np.flatnonzero(repeat[1:] & (np.abs(np.diff(values)) > allowed))).size:
            one, two = columns.lines[order[clash[0] : clash[0] + 2]]
            raise InputError(
                f"{path}, line {two}: x = {x.values[order[clash[0]]]:g} is on line {one} too, with "
                f"another {name}: "
                "give one mesh a file, and x with enough digits"
            )
    kept = order[~repeat]
    found = {
        name: Column(c.values[kept], c.doubt[kept], c.digits) for name, c in columns.found.items()
    }
    return found | {"x": _on_the_structure(path, found["x"], length)}


def _on_the_structure(path: Path, x: Column, length: float) -> Column:
    nodes, count = x.values.copy(), len(x.values) - 1
    slack = np.minimum(1.01 * x.doubt, 0.05 * length / max(count, 1)) + 1e-10 * length
    if (
        count < 1
        or abs(nodes[0]) > slack[0]
        or abs(nodes[-1] - length) > min(slack[-1], 1e-3 * length)
    ):
        raise InputError(
            f"{path}: the mesh runs from {nodes[0]:.9g} to {nodes[-1]:.9g}, but the case's length "
            f"is {length:.9g}: "
            "check the units of x and model.length, and include both ends"
        )
    even = np.linspace(0, length, count + 1)
    if (np.abs(nodes - even) <= slack).all():
        return Column(even, np.zeros(count + 1), 17)
    nodes[[0, -1]] = 0, length
    return Column(nodes, x.doubt, x.digits)


def read_results(path: Path, length: float, order: int) -> ResultFile:
    """The columns x, displacement and, for a beam that has it, slope."""
    own, other = (_TRANSVERSE, _AXIAL) if order == 2 else (_AXIAL, _TRANSVERSE)
    names = {"x": _X, "w": (*own, *_GENERAL, *other, "y")} | (
        {"slope": _SLOPE} if order == 2 else {}
    )
    columns = read_columns(path, names, 2, ("x", "w", "slope"))
    for key, spelt in (("x", "x"), ("w", own[0])):
        if key not in columns.found:
            raise InputError(
                f"{path}, line {columns.lines[0] - 1}: the header names no column {spelt}: rename "
                "one"
            )
    found = _sorted(path, columns, length)
    return ResultFile(
        path, found["x"], found["w"], found.get("slope") if order == 2 else None, columns.notes
    )


def read_mesh(path: Path, length: float) -> Array:
    """The nodes in a file's column x, or in its only column."""
    return _sorted(path, read_columns(path, {"x": (*_X, "nodes", "node")}, 1, ("x",)), length)[
        "x"
    ].values
