"""What is to be solved on a box."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ffem.energy import Measure
from ffem.kernels.base import Kernel
from ffem.kernels.gaussian import Gaussian
from ffem.loads import Load
from ffem.quadrature import Array

BoxMeasure = tuple[Measure, ...]
"""What is done to one field along each axis."""

BoxPair = tuple[BoxMeasure, BoxMeasure]
"""A measure of the test function, and one of the solution."""

Varying = tuple[Any, ...]
"""One product of a coefficient that varies: a number, and then a function along each axis."""

BoxTerms = Mapping[BoxPair, float | Sequence[Varying]]
"""A bilinear form, whose coefficients are numbers or sums of products."""


def coefficient_at(coefficient: float | Sequence[Varying], *at: ArrayLike) -> Array:
    if not isinstance(coefficient, Sequence):
        return np.asarray(coefficient)
    places = np.broadcast_arrays(*(np.asarray(along, float) for along in at))
    products = [
        factor * math.prod(f(along) for f, along in zip(functions, places, strict=True))
        for factor, *functions in coefficient
    ]
    return np.sum(products, axis=0)


class Product(NamedTuple):
    """A load on a field of a plate, as a line load along x times one along y.

    Examples
    --------
    >>> ffem.Product("w", ffem.Distributed(1.0), ffem.PointLoad(0.5, force=2.0)).field
    'w'
    """

    field: str
    along_x: Load
    along_y: Load


@dataclass(frozen=True, eq=False)
class Density:
    """An energy that is evaluated point by point, over the box or `at` one point of it.

    It is given as an `Energy` is. Its functions take a tuple of coordinates, and the state there.

    Examples
    --------
    A spring of stiffness 5 at the middle of a plate:

    >>> w = (ffem.Measure("w", 0),) * 2
    >>> ffem.Density({(w, w): 5.0}, at=(0.5, 0.5)).measures == [w]
    True
    """

    hessian: Mapping[BoxPair, Any]
    gradient: Mapping[BoxMeasure, Any] | None = None
    density: Any = None
    at: tuple[float, ...] | None = None

    @property
    def measures(self) -> list[BoxMeasure]:
        paired = (q for pair in self.hessian for q in pair)
        return list(dict.fromkeys([*paired, *(self.gradient or ())]))


class Pin(NamedTuple):
    """A plain measure is held to a `value` at one point.

    Examples
    --------
    >>> ffem.Pin((0.5, 0.5), (ffem.Measure("w", 0),) * 2).value
    0.0
    """

    at: tuple[float, ...]
    measure: BoxMeasure
    value: float = 0.0


@dataclass(frozen=True, eq=False)
class Box:
    """A bilinear form and any other `energies`, with a kernel for each axis. The sides' lengths are the meshes'.

    Parameters
    ----------
    held
        Each condition's side (left, right, bottom, top, back, front: 0 to 5), field and derivative across it.
    loads
        Each is a field, and then a line load along each axis, as a `Product` is.
    lifts
        Products whose sum has the supports' values. Each is a field, and then a function along each
        axis, which is given as `start` is on a line. Newton's method starts from their sum.
    mixture
        For a radial kernel, its `Kernel.mixture`. Only the solution may then be averaged.
    definite, saddle
        Whether the form must be positive definite, and whether it is concave in some fields.
    breaks
        Along each axis, the points where a coefficient jumps or has a kink.

    Examples
    --------
    A membrane on the unit square, under a unit pressure:

    >>> u, u_x = ffem.Measure("u", 0), ffem.Measure("u", 1)
    >>> membrane = {((u_x, u), (u_x, u)): 1.0, ((u, u_x), (u, u_x)): 1.0}
    >>> held = [(side, "u", 0) for side in range(4)]
    >>> load = ffem.Product("u", ffem.Distributed(1.0), ffem.Distributed(1.0))
    >>> square = ffem.Box((ffem.PowerLaw(1.0, horizon=0.1),) * 2, membrane, held, [load])
    >>> len(square.kernels)
    2
    """

    kernels: tuple[Kernel, ...]
    terms: BoxTerms
    held: Sequence[tuple[int, str, int]]
    loads: Sequence[tuple[Any, ...]] = ()
    lifts: Sequence[tuple[Any, ...]] = ()
    mixture: Sequence[tuple[float, float]] = ()
    definite: bool = True
    breaks: Sequence[Sequence[float]] = ((), (), ())
    energies: Sequence[Density] = ()
    pins: Sequence[Pin] = ()
    saddle: bool = False

    @property
    def axes(self) -> range:
        return range(len(self.kernels))

    def pairs(self) -> Iterator[BoxPair]:
        """Those of the form and of the energies over the box."""
        yield from self.terms
        for energy in self.energies:
            yield from energy.hessian if energy.at is None else ()

    @property
    def orders(self) -> dict[str, int]:
        """The highest derivative of each field along an axis."""
        measures = [q for test, trial in self.pairs() for q in (*trial, *test)]
        measures += [q for energy in self.energies for own in energy.measures for q in own]
        return {
            q.field: max(1, *(p.derivative for p in measures if p.field == q.field))
            for q in measures
        }

    @property
    def is_linear(self) -> bool:
        return not any(energy.gradient for energy in self.energies)

    def averages(self) -> list[tuple[float, Sequence[Kernel]]]:
        """The average along all axes, as a sum of products of averages along each."""
        if not self.mixture or self.kernels[0].is_local:
            return [(1.0, self.kernels)]
        share = self.kernels[0].local_fraction
        local = Gaussian(1.0, local_fraction=1.0)
        bells = [
            ((1 - share) * part, Gaussian(scale, horizon=6 * scale)) for part, scale in self.mixture
        ]
        return [(part, [kernel] * len(self.kernels)) for part, kernel in [(share, local), *bells]]


Plate = Box
