"""MATLAB's .mat files of versions 4 to 7.3: plain variables, or the fields of a struct."""

import struct
from collections.abc import Iterator, Mapping
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from fverify.errors import InputError
from fverify.results.table import MOST_BYTES

_NUMERIC = (b"double", b"single", b"int", b"uint")


def matches(data: bytes) -> bool:
    """Version 4 has no mark: it starts with a type code, two sizes, a flag and a name's length."""
    if data.startswith(b"MATLAB"):
        return b"\0" in data[:200]
    if len(data) < 22:
        return False
    for order in "<>":
        kind, rows, columns, imaginary, name = struct.unpack(f"{order}5i", data[:20])
        if 0 <= kind < 1053 and min(rows, columns) >= 0 and imaginary in (0, 1) and 1 < name <= 64:
            return data[20 : 20 + name].endswith(b"\0") and data[20:21].isalpha()
    return False


def _require_small(path: Path, numbers: int) -> None:
    if 8 * numbers > MOST_BYTES:
        raise InputError(
            f"{path} unpacks to over {MOST_BYTES // 10**6} MB: save only the nodal values"
        )


def _flat(variables: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flat(value)
        elif isinstance(value, np.ndarray | float | int) or hasattr(value, "toarray"):
            yield name, value


def _of_hdf5(path: Path, group: Any) -> dict[str, Any]:
    """Version 7.3 stores each matrix transposed, and a sparse one by columns."""
    import h5py
    import scipy.sparse

    found: dict[str, Any] = {}
    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        item = group[name]
        if "MATLAB_sparse" in item.attrs and "data" in item:
            shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
            found[name] = scipy.sparse.csc_array(
                (item["data"][()], item["ir"][()], item["jc"][()]), shape
            )
        elif isinstance(item, h5py.Group):
            found[name] = _of_hdf5(path, item)
        elif _is_numeric(item):
            _require_small(path, item.size)
            values = item[()]
            found[name] = np.transpose(
                values["real"] + 1j * values["imag"] if item.dtype.names else values
            )
    return found


def _is_numeric(item: Any) -> bool:
    """Text is stored as numbers too, and an empty matrix as its shape."""
    kind = item.attrs.get("MATLAB_class", b"double")
    text = kind.encode() if isinstance(kind, str) else bytes(kind)
    return text.startswith(_NUMERIC) and "MATLAB_empty" not in item.attrs


def variables(path: Path) -> dict[str, Any]:
    """The arrays and sparse matrices."""
    import scipy.io

    with path.open("rb") as file:
        if scipy.io.matlab.matfile_version(file)[0] == 2:
            import h5py

            with h5py.File(file) as root:
                return dict(_flat(_of_hdf5(path, root)))
        listed = scipy.io.whosmat(file)
        _require_small(path, sum(prod(shape) for _, shape, kind in listed if kind != "sparse"))
        return dict(_flat(scipy.io.loadmat(file, simplify_cells=True)))
