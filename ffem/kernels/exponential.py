"""Eringen's kernel."""

from dataclasses import dataclass

import numpy as np

from ffem.kernels.base import Decaying
from ffem.quadrature import Array


@dataclass(frozen=True)
class Exponential(Decaying):
    """The weight ``exp(−r/l) / (2 l)``, with l the scale.

    Examples
    --------
    >>> kernel = ffem.Exponential(0.25, local_fraction=0.5)
    >>> print(f"{kernel.weight(0.25, 0.0):.6f}")  # 2 / e
    0.735759
    """

    def weight(self, r: Array, x: Array) -> Array:
        return np.exp(r * (-1 / self.scale)) * (0.5 / self.scale)

    def mixture(self) -> list[tuple[float, float]]:
        """``exp(−r/l) / (2π l²)`` as Gaussians of scale s, whose density in s/l is ``s² exp(−s²/4) / (2√π)``.

        The trapezoid rule in ln s is good to 10⁻⁹. The narrowest term takes what is left.
        """
        s = 11 * np.exp(-0.22 * np.arange(33))
        shares = 0.22 * s**3 * np.exp(-s * s / 4) / (2 * np.sqrt(np.pi))
        shares[-1] += 1 - shares.sum()
        return list(zip(shares.tolist(), (s * self.scale).tolist(), strict=True))
