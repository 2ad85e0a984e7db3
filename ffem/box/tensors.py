"""Arrays with one index for each axis of a box."""

from collections.abc import Sequence
from math import prod

import numpy as np

from ffem.quadrature import Array


def contracted(tensor: Array, matrices: Sequence[Array]) -> Array:
    """Each matrix applied along its own axis. The tensor may have further axes before those."""
    for axis, matrix in enumerate(matrices, tensor.ndim - len(matrices)):
        before, (size, *after) = tensor.shape[:axis], tensor.shape[axis:]
        if after:
            flat = matrix @ tensor.reshape(prod(before), size, prod(after))
        else:
            flat = tensor.reshape(prod(before), size) @ matrix.T
        tensor = flat.reshape(*before, len(matrix), *after)
    return tensor


def sum_of_products(factors: Sequence[Array]) -> Array:
    """``Σ_r f_r ⊗ g_r ⊗ …``, where column r of each matrix is a factor."""
    *leading, last = factors
    rows = np.ones((1, last.shape[1]))
    for factor in leading:
        rows = (rows[:, None] * factor).reshape(len(rows) * len(factor), last.shape[1])
    return (rows @ last.T).reshape([len(factor) for factor in factors])
