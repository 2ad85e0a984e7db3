"""NumPy's .npy and .npz files. Nothing is ever unpickled."""

from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.table import Table, from_arrays


def read(path: Path) -> Table:
    try:
        with path.open("rb") as file:
            loaded = np.load(file, allow_pickle=False)
            arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except ValueError as error:
        if "pickle" not in str(error):
            raise
        raise InputError(
            f"{path}: it holds pickled objects, which could run code: save plain arrays, as in "
            "numpy.savez(file, x=x, w=w)"
        ) from None
    return from_arrays(path, arrays)
