"""A square matrix from Matrix Market, NumPy, MATLAB, Octave or plain text."""

import io
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fverify.errors import InputError
from fverify.results.formats import delimited, lists
from fverify.results.reading import read_variables, unpacking
from fverify.results.sought import Sought
from fverify.results.table import MOST_BYTES, Array, number_in
from fverify.results.text import read_bytes, read_text

MOST_UNKNOWNS = 3000
"""All eigenvalues are found, and the exact matrix is dense."""

STORAGES = ("full", "triangle")
_SIZE_LINE = re.compile(
    r"\A((?:[ \t]*(?:[#%!].*)?\n)*)[ \t]*\d+(?:[ \t,;]+\d+)?[ \t]*(?=\n\s*(?:\S+[ \t,;]+){2}\S)"
)
"""One or two sizes above wider rows."""
_SHOWING_DIGITS = 4
"""Entries with fewer digits than this are round numbers, and are taken to be exact."""


class Matrix(NamedTuple):
    """The entries, and the share of each that its digits leave uncertain."""

    values: Array
    rounding: float


def _require_small(path: Path, size: int) -> None:
    if size > MOST_UNKNOWNS:
        raise InputError(
            f"{path}: the matrix has {size} rows, and the limit is {MOST_UNKNOWNS}: assemble it on a "
            "coarser mesh, which shows the same faults"
        )


def _chosen(path: Path, variables: dict[str, Any]) -> Any:
    square = {
        name: a for name, a in variables.items() if np.ndim(a) == 2 and a.shape[0] == a.shape[1] > 1
    }
    named = [a for name, a in square.items() if name.lower() in ("k", "stiffness")]
    if len(named or square) == 1:
        return (named or list(square.values()))[0]
    held = ", ".join(
        f"{name or 'an array'} of shape {np.shape(a)}" for name, a in list(variables.items())[:8]
    )
    raise InputError(f"{path}: it holds {held or 'no array'}: save one square matrix, or call it K")


def _without_size_line(rows: Array) -> Array:
    """Entries may stand under a line of the rows, the columns and their own count."""
    height, width, count = rows[0]
    return rows[1:] if height == width >= rows[1:, :2].max() and count == len(rows) - 1 else rows


def _from_entries(path: Path, rows: Array) -> Array:
    """Rows of i, j and a value, counted from 0 or from 1. Repeated entries add up, as in assembly."""
    places = rows[:, :2].astype(int) - int(rows[:, :2].min() > 0)
    _require_small(path, places.max() + 1)
    matrix = np.zeros((places.max() + 1,) * 2)
    np.add.at(matrix, tuple(places.T), rows[:, 2])
    return matrix


def _from_market(path: Path, text: str) -> Any:
    """SciPy reads a number up to the first letter that it does not know, so Fortran's forms are mended."""
    import scipy.io

    banner, _, body = text.strip().partition("\n")
    lines = [line.split() for line in body.split("\n") if line.strip()[:1] not in ("", "%")]
    plain = [" ".join(_plain_number(path, word) for word in words) for words in lines]
    data = "\n".join([banner, *plain, ""]).encode()
    with unpacking(path):
        _require_small(path, max(scipy.io.mminfo(io.BytesIO(data))[:2]))
        return scipy.io.mmread(io.BytesIO(data))


def _plain_number(path: Path, word: str) -> str:
    if word.isdecimal():
        return word
    value = number_in(word)
    if value is None:
        raise InputError(f"{path}: {word[:40]!r} is no number: write the entries as plain numbers")
    return f"{value:.17g}"


def _from_text(path: Path, text: str) -> Any:
    if text.lstrip().lower().startswith("%%matrixmarket"):
        return _from_market(path, text)
    text = _SIZE_LINE.sub(r"\1", text)
    table = (lists if lists.matches(text) else delimited).read(path, text, Sought(2))
    rows = np.transpose([table.column(index).values for index in range(len(table.cells))])
    places = rows[:, :2]
    if rows.shape[1] == 3 < len(rows) and (places == np.abs(places.round())).all():
        return _from_entries(path, _without_size_line(rows))
    if len(rows) + 1 == rows.shape[1] and (np.diff(rows[:, 0]) == 1).all():
        return rows[:, 1:]  # the rows are numbered
    return rows


def _rounding(values: Array) -> float:
    """From the fewest digits that give the entries back, as they stand or in single precision."""
    entries = np.unique(np.abs(values[values != 0]))
    sample = entries[:: len(entries) // 500 + 1].tolist()
    digits = max(
        (len(re.sub(r"e.*|\.", "", repr(entry)).strip("0")) for entry in sample), default=0
    )
    if digits < _SHOWING_DIGITS:
        return float(np.finfo(float).eps)
    with np.errstate(over="ignore"):
        is_single = bool((entries == entries.astype(np.float32)).all())
    return max(5 * 10.0**-digits, float(np.finfo(np.float32 if is_single else float).eps))


def as_matrix(path: Path, given: Any) -> Matrix:
    """From an array or a sparse matrix, which `path` names in messages."""
    shape = np.shape(given)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"{path}: the matrix has the shape {shape}: give a square one, or rows of i, j and a value"
        )
    _require_small(path, shape[0])
    values = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
    if values.dtype.kind not in "fiuc" or np.imag(values).any():
        raise InputError(f"{path}: the matrix does not hold real numbers: give the stiffness alone")
    values = np.real(values).astype(float)
    return Matrix(values, _rounding(np.nan_to_num(values)))


def _is_triangle(values: Array) -> bool:
    return bool(np.triu(values, 1).any() != np.tril(values, -1).any())


def as_stored(path: Path, matrix: Matrix, storage: str | None) -> Matrix:
    """A triangle may be half of a symmetric matrix, or the whole of a wrong one. The user says which."""
    if storage not in (None, *STORAGES):
        raise InputError(f"storage is {str(storage)[:40]!r}: give {' or '.join(STORAGES)}")
    values = matrix.values
    if storage is None and _is_triangle(values):
        raise InputError(
            f"{path}: it holds one triangle only: give --storage triangle if that stands for a "
            "symmetric matrix, or --storage full if the other triangle is really zero"
        )
    if storage != "triangle":
        return matrix
    if np.triu(values, 1).any() and np.tril(values, -1).any():
        raise InputError(f"storage: {path} has entries in both triangles: leave the option out")
    return matrix._replace(values=values + values.T - np.diag(np.diag(values)))


def read_matrix(path: Path) -> Matrix:
    """The file's first bytes say what it is."""
    data = read_bytes(path, MOST_BYTES)
    variables = read_variables(path, data)
    return as_matrix(
        path,
        _from_text(path, read_text(path, data)) if variables is None else _chosen(path, variables),
    )
