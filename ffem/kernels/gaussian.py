"""The Gaussian kernel."""

from dataclasses import dataclass

import numpy as np

from ffem.kernels.base import Decaying
from ffem.quadrature import Array


@dataclass(frozen=True)
class Gaussian(Decaying):
    """The weight ``exp(−(r/l)²) / (l √π)``, with l the scale.

    Examples
    --------
    >>> kernel = ffem.Gaussian(0.25, local_fraction=0.5)
    >>> print(f"{kernel.weight(0.25, 0.0):.6f}")  # 4 / (e sqrt(pi))
    0.830215
    """

    def weight(self, r: Array, x: Array) -> Array:
        return np.exp(r * r * (-1 / self.scale**2)) / (self.scale * np.sqrt(np.pi))

    def mixture(self) -> list[tuple[float, float]]:
        return [(1.0, self.scale)]
