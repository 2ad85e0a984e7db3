"""What the nodal errors tend to as the mesh is refined."""

from typing import NamedTuple

import numpy as np

from fverify.expression.doubles import Array
from fverify.norms.errors import Errors, size_of


class Limit(NamedTuple):
    """An estimate of the `deviation` on an endlessly fine mesh, and the `doubt` in its size."""

    deviation: Array
    doubt: float

    @property
    def size(self) -> float:
        return size_of(self.deviation)


def _extrapolated(meshes: list[Errors]) -> Array | None:
    """The d of ``d + c h^p`` through three meshes, if they converge at an order of 0.4 or more."""
    first, second, third = (mesh.deviation for mesh in meshes)
    a, b = (meshes[k + 1].resolution / meshes[k].resolution for k in (0, 1))
    before, after = second - first, third - second
    if size_of(after) <= 0.02 * size_of(third):
        return third
    ratio, p = float((before * after).sum() / ((before**2).sum() or 1.0)), np.linspace(0.4, 12, 300)
    ratios = (1 - b**-p) / (a**p - 1)
    if min(a, b) <= 1 or not (ratio <= ratios[0] and size_of(after) < size_of(before)):
        return None
    return third + after / (b ** np.interp(-ratio, -ratios, p) - 1)


def limit_of(meshes: list[Errors]) -> Limit | None:
    """From the three finest meshes. The doubt is the step taken, or the change from the three before."""
    if len(meshes) < 3 or (last := _extrapolated(meshes[-3:])) is None:
        return None
    doubt = size_of(last - meshes[-1].deviation)
    doubt = max(doubt, size_of(meshes[-1].deviation - meshes[-2].deviation) / 3)
    if len(meshes) > 3 and (earlier := _extrapolated(meshes[-4:-1])) is not None:
        doubt = min(doubt, size_of(last - earlier))
    return Limit(last, doubt)


def steady_limit(meshes: list[Errors]) -> Limit | None:
    """The limit, if it is sure not to be zero and is no mere tolerance of an iteration."""
    limit, finest = limit_of(meshes), meshes[-1]
    least = max(
        1e-6, 8 * finest.l2_noise, 0 if finest.is_nodal else 0.05 * min(finest.energy, 0.02)
    )
    return limit if limit and limit.size > max(3 * limit.doubt, least) else None
