"""ffem's kernels with a slip that nonlocal codes make where a horizon meets an end."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

import ffem
from fverify.expression.doubles import Array


class _Sides(NamedTuple):
    """At each point: the `horizon` of the side that is being normalised, and the `other` side's reach."""

    horizon: Array
    other: Array


SLIPS: Mapping[str, Callable[[_Sides], Array]] = {
    "a horizon that is not truncated at the ends when the kernel is normalised": lambda s: (
        s.horizon
    ),
    "left and right length scales that are swapped when the kernel is normalised": lambda s: (
        s.other
    ),
}
"""For each slip, the length by which it normalises a side."""


def with_slip(kernel: ffem.Kernel, slip: str, length: float) -> ffem.Kernel:
    """On a line of this `length`."""
    left, right = kernel.horizons

    @dataclass(frozen=True)
    class Slipped(type(kernel)):  # type: ignore[misc]
        def factor(self, reach: Array, x: Array) -> Array:
            behind = np.minimum(x, left)
            ahead = np.minimum(length - x, right)
            is_left = np.abs(reach - behind) <= np.abs(reach - ahead)
            sides = _Sides(np.where(is_left, left, right), np.where(is_left, ahead, behind))
            # ffem asks for the factor of the interior at x = 0.
            return kernel.factor(np.where((x > 0) & (x < length), SLIPS[slip](sides), reach), x)

    return Slipped(**{own.name: getattr(kernel, own.name) for own in fields(kernel)})
