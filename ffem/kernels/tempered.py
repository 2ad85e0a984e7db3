"""The tempered power law."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ffem.errors import InputError
from ffem.kernels.base import Decaying
from ffem.quadrature import Array


@dataclass(frozen=True)
class Tempered(Decaying):
    """The weight ``r**-α exp(−r/l)``, with l the scale and 0 < α < 1.

    Examples
    --------
    >>> kernel = ffem.Tempered(0.25, alpha=0.5)
    >>> print(f"{kernel.weight(0.25, 0.0):.6f}")  # 2 / e
    0.735759
    """

    alpha: float
    normalise: Literal["sides", "none"] = field(default="sides", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.alpha < 1:
            raise InputError(f"alpha is {self.alpha}: give an order with 0 < alpha < 1")

    def weight(self, r: Array, x: Array) -> Array:
        return np.exp(-self.alpha * np.log(r) - r / self.scale)
