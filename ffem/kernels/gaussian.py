"""The Gaussian kernel."""

from dataclasses import dataclass

import numpy as np

from ffem.kernels.base import Decaying
from ffem.quadrature import Array


@dataclass(frozen=True)
class Gaussian(Decaying):
    """The weight ``exp(−(r/l)²) / (l √π)``, with l the scale."""

    def weight(self, r: Array, x: Array) -> Array:
        return np.exp(r * r * (-1 / self.scale**2)) / (self.scale * np.sqrt(np.pi))

    def mixture(self) -> list[tuple[float, float]]:
        return [(1.0, self.scale)]
