"""The points of a solid that a plane map shows."""

import numpy as np

from fverify.expression.doubles import Array


def near_the_middle(x: Array, y: Array, z: Array | None = None) -> Array:
    """Which points lie in the layer at half the height. Those of a plate all do."""
    if z is None:
        return np.ones(len(x), dtype=bool)
    gaps = np.abs(z - (z.min() + z.max()) / 2)
    nearest = z[np.argmin(gaps)]
    return np.abs(z - nearest) <= 0.45 * np.ptp(z) / len(z) ** (1 / 3)
