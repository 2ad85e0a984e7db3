"""Kernels that decay over a length scale."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ffem.errors import InputError, require_positive
from ffem.kernels.base import Kernel
from ffem.quadrature import Array


@dataclass(frozen=True)
class _Decaying(Kernel):
    scale: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("scale", self.scale)


@dataclass(frozen=True)
class Exponential(_Decaying):
    """Eringen's weight ``exp(−r/l) / (2 l)``, with l the scale."""

    def weight(self, r: Array, x: Array) -> Array:
        return np.exp(r * (-1 / self.scale)) * (0.5 / self.scale)


@dataclass(frozen=True)
class Gaussian(_Decaying):
    """The weight ``exp(−(r/l)²) / (l √π)``, with l the scale."""

    def weight(self, r: Array, x: Array) -> Array:
        return np.exp(r * r * (-1 / self.scale**2)) / (self.scale * np.sqrt(np.pi))


@dataclass(frozen=True)
class Tempered(_Decaying):
    """The tempered power law ``r**-α exp(−r/l)``, with l the scale and 0 < α < 1."""

    alpha: float
    normalise: Literal["sides", "none"] = field(default="sides", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.alpha < 1:
            raise InputError(f"alpha is {self.alpha}: give an order with 0 < alpha < 1")

    def weight(self, r: Array, x: Array) -> Array:
        return np.exp(-self.alpha * np.log(r) - r / self.scale)
