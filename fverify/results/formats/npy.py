"""NumPy's .npy and .npz files. Nothing is ever unpickled."""

from pathlib import Path
from typing import Any

import numpy as np

from fverify.errors import InputError


def variables(path: Path) -> dict[str, Any]:
    """The arrays by name, or the one matrix of ``scipy.sparse.save_npz``."""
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
    if {"format", "shape", "data"} <= set(arrays):
        import scipy.sparse

        with path.open("rb") as file:
            return {"": scipy.sparse.load_npz(file)}
    return arrays
