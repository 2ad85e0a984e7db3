"""Meshes of the interval [0, L]."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ffem.errors import InputError, require_positive
from ffem.quadrature import Array

_MOST_ELEMENTS = 10**8


def _require_count(elements: int) -> None:
    if not 1 <= elements <= _MOST_ELEMENTS or elements != int(elements):
        raise InputError(f"elements is {elements}: give a whole number from 1 to {_MOST_ELEMENTS}")


@dataclass(frozen=True, eq=False, init=False)
class Mesh:
    """Element ends, rising from 0 to the length.

    >>> Mesh.uniform(2, length=3.0).nodes
    array([0. , 1.5, 3. ])
    """

    nodes: Array

    def __init__(self, nodes: ArrayLike) -> None:
        array = np.array(nodes, dtype=float)
        if array.ndim != 1 or len(array) < 2 or not np.isfinite(array).all():
            raise InputError("nodes must be a list of two or more finite numbers")
        if array[0] != 0 or (np.diff(array) <= 0).any():
            raise InputError("nodes must start at 0 and rise: sort them and remove repeats")
        array.flags.writeable = False
        object.__setattr__(self, "nodes", array)

    @classmethod
    def uniform(cls, elements: int, length: float = 1.0) -> "Mesh":
        """Equal elements."""
        return cls.graded(elements, length, exponent=1.0)

    @classmethod
    def graded(cls, elements: int, length: float = 1.0, exponent: float = 2.0) -> "Mesh":
        """Node i lies (i/n)**exponent of the way from the nearer end to the middle."""
        _require_count(elements)
        require_positive("length", length)
        require_positive("exponent", exponent)
        t = np.arange(elements + 1) / elements
        if exponent != 1:
            half = (2 * np.minimum(t, 1 - t)) ** exponent / 2
            t = np.where(t <= 0.5, half, 1 - half)
        return cls(t * length)

    @classmethod
    def layered(
        cls,
        elements: int,
        length: float = 1.0,
        towards: Sequence[float] = (),
        faintly: Sequence[float] = (),
    ) -> "Mesh":
        """Elements that shrink geometrically towards both ends and the points `towards`.

        This resolves the end layers of a nonlocal solution under an ordinary load. The points
        become nodes if there are elements enough, as do the points `faintly`, whose layers are weak.
        """
        _require_count(elements)
        require_positive("length", length)
        finest = max(1e-9, np.exp(-0.35 * elements))
        stops = {0.0: finest, 1.0: finest}  # the size at which each layer stops
        for points, size in ((towards, finest**0.55), (faintly, finest**0.3)):
            for point in points if elements >= 2 * (len(stops) + len(points)) else ():
                if 0 < point < length and min(abs(point / length - stop) for stop in stops) > 1e-9:
                    stops[point / length] = size
        pieces = [
            _layer_coordinate(*a, *b, 8 + elements / 2) for a, b in pairwise(sorted(stops.items()))
        ]
        shares = np.cumsum([0.0] + [measure[-1] for _, measure in pieces])
        counts = 1 + np.diff(np.round(shares / shares[-1] * (elements - len(pieces)))).astype(int)
        nodes = [
            np.interp(np.arange(count) / count * measure[-1], measure, x)
            for (x, measure), count in zip(pieces, counts, strict=True)
        ]
        return cls(np.concatenate([*nodes, [1.0]]) * length)

    def __len__(self) -> int:
        return len(self.nodes) - 1

    @property
    def length(self) -> float:
        """The last node."""
        return float(self.nodes[-1])

    @cached_property
    def sizes(self) -> Array:
        """Element lengths. Those of a uniform mesh are equal to the last bit."""
        return (
            np.full(len(self), self.length / len(self)) if self.is_uniform else np.diff(self.nodes)
        )

    @cached_property
    def is_uniform(self) -> bool:
        """Whether the elements are equal, up to rounding of the nodes."""
        even = np.linspace(0, self.length, len(self.nodes))
        return bool(np.abs(self.nodes - even).max() <= 1e-15 * self.length)

    def locate(self, x: ArrayLike) -> tuple[Array, Array]:
        """The element of each point, and the fraction of the way along it.

        A point within rounding of a node is taken as that node: the nonlocal strain has a cusp
        there, and would otherwise depend on the last bit of `x`.
        """
        x = np.asarray(x, dtype=float).ravel()
        slack = 4e-16 * np.abs(x)
        inside = (x >= 0) & (x - slack <= self.length)
        if not inside.all():
            raise InputError(f"x = {x[~inside][0]} is outside: use 0 <= x <= {self.length}")
        element = np.minimum(np.searchsorted(self.nodes, x + slack, "right") - 1, len(self) - 1)
        offset = x - self.nodes[element]
        t = np.where(offset <= slack, 0.0, offset / self.sizes[element])
        return element, np.where(x + slack >= self.length, 1.0, np.minimum(t, 1.0))


def _layer_coordinate(
    a: float, left: float, b: float, right: float, even: float
) -> tuple[Array, Array]:
    """Points of [a, b], and a coordinate in which the layered elements are equal.

    The layers stop at the sizes `left` and `right`; `even` weighs the uniform part against them.
    """
    near = np.geomspace(1e-12, 0.5, 500) * (b - a)
    x = np.unique(np.concatenate([[a, b], a + near, b - near]))
    measure = np.log1p((x - a) / left) - np.log1p((b - x) / right) + even * x
    return x, measure - measure[0]
