"""A kernel from any function of distance."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

import numpy as np

from ffem.errors import InputError
from ffem.kernels.base import Kernel
from ffem.quadrature import Array, Function, gauss, projector, sample


@dataclass(frozen=True, eq=False)
class CustomKernel(Kernel):
    """The weight ``profile(r)``: integrable at r = 0, and smooth elsewhere between `breaks`.

    Examples
    --------
    >>> kernel = ffem.CustomKernel(lambda r: r**-0.5, horizon=0.3)
    >>> kernel.horizons
    (0.3, 0.3)
    """

    profile: Function
    normalise: Literal["sides", "none"] = field(default="sides", kw_only=True)

    def weight(self, r: Array, x: Array) -> Array:
        return sample(self.profile, r)

    def smooth_width(self, reach: float) -> float:
        return _smooth_width(self.profile, reach, tuple(self.breaks))


@lru_cache(maxsize=64)
def _smooth_width(profile: Function, reach: float, breaks: tuple[float, ...]) -> float:
    """Halve octaves of r until a polynomial resolves the profile on each; return the last width."""
    edges = np.unique([*(reach * 0.5 ** np.arange(40)), *(b for b in breaks if b < reach)])
    start = edges[:-1]
    size = np.diff(edges)
    width = math.inf
    mass = 0.0
    for _ in range(9):
        values = sample(profile, start[:, None] + size[:, None] * gauss(24)[0]) * size[:, None]
        if not np.isfinite(values).all():
            raise InputError("the profile is not finite within the horizon: shorten the horizon")
        mass = mass or float(np.abs(values).mean(axis=1).sum())
        rough = np.abs(values @ projector(24, 24)[:, -3:]).max(axis=1) > 1e-12 * mass
        if not rough.any():
            return width
        size = np.tile(size[rough] / 2, 2)
        start = np.concatenate([start[rough], start[rough] + size[: rough.sum()]])
        width = min(width, float(size.min()))
    raise InputError(
        f"the profile is not smooth near r = {start[0]:.6g}: list kinks and jumps in breaks, and "
        "avoid infinite slopes away from r = 0"
    )
