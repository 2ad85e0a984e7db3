"""MATLAB's .mat files: plain variables, or the fields of a struct."""

from pathlib import Path
from typing import Any

from fverify.errors import InputError
from fverify.results.table import MOST_BYTES, Table, from_arrays


def read(path: Path) -> Table:
    import scipy.io

    if scipy.io.matlab.matfile_version(path)[0] == 2:
        raise InputError(f"{path}: it is a version 7.3 file: save it with the option -v7")
    listed = scipy.io.whosmat(path, appendmat=False)
    if sum(8 * shape[0] * shape[-1] for _, shape, kind in listed if kind != "sparse") > MOST_BYTES:
        raise InputError(
            f"{path} unpacks to over {MOST_BYTES // 10**6} MB: save only the nodal values"
        )
    arrays: dict[str, Any] = {}
    for name, value in scipy.io.loadmat(path, appendmat=False, simplify_cells=True).items():
        arrays |= value if isinstance(value, dict) else {name: value}
    return from_arrays(path, {n: a for n, a in arrays.items() if type(a).__name__ == "ndarray"})
