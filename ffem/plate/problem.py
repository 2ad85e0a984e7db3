"""What is to be solved on a rectangle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ffem.energy import Measure
from ffem.kernels.base import Kernel
from ffem.kernels.gaussian import Gaussian
from ffem.loads import Load
from ffem.quadrature import Array, Function

PlateMeasure = tuple[Measure, Measure]
"""What is done to one field along x, and along y."""


class Varying(NamedTuple):
    """One product ``factor · f(x) g(y)`` of a coefficient that varies."""

    factor: float
    along_x: Function
    along_y: Function


Coefficient = float | Sequence[Varying]
PlateTerms = Mapping[tuple[PlateMeasure, PlateMeasure], Coefficient]
"""A bilinear form: the coefficient of each measure of the test function with one of the solution."""


def coefficient_at(coefficient: Coefficient, x: ArrayLike, y: ArrayLike) -> Array:
    if not isinstance(coefficient, Sequence):
        return np.asarray(coefficient)
    across, along = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    return np.sum([factor * f(across) * g(along) for factor, f, g in coefficient], axis=0)


class Product(NamedTuple):
    """A load on a field, as a line load along x times one along y."""

    field: str
    along_x: Load
    along_y: Load


class Lift(NamedTuple):
    """A product that the supports' values are a sum of. Each factor is given as `start` is on a line."""

    field: str
    along_x: Array
    along_y: Array


@dataclass(frozen=True, eq=False)
class Plate:
    """A bilinear form, whose coefficients are numbers or sums of products. The sides' lengths are the meshes'.

    Parameters
    ----------
    held
        Each condition's side (left, right, bottom, top: 0 to 3), field and derivative across it.
    mixture
        For a radial kernel, its `Kernel.mixture`. Only the solution may then be averaged.
    definite
        Whether the form must be positive definite.
    breaks
        Along each axis, the points where a coefficient jumps or has a kink.
    """

    kernels: tuple[Kernel, Kernel]
    terms: PlateTerms
    held: Sequence[tuple[int, str, int]]
    loads: Sequence[Product] = ()
    lifts: Sequence[Lift] = ()
    mixture: Sequence[tuple[float, float]] = ()
    definite: bool = True
    breaks: Sequence[Sequence[float]] = ((), ())

    @property
    def orders(self) -> dict[str, int]:
        """The highest derivative of each field along an axis."""
        measures = [q for test, trial in self.terms for q in (*trial, *test)]
        return {
            q.field: max(1, *(p.derivative for p in measures if p.field == q.field))
            for q in measures
        }

    def averages(self) -> list[tuple[float, Kernel, Kernel]]:
        """The average along both axes, as a sum of products of averages along each."""
        if not self.mixture or self.kernels[0].is_local:
            return [(1.0, *self.kernels)]
        share = self.kernels[0].local_fraction
        local = Gaussian(1.0, local_fraction=1.0)
        bells = [
            ((1 - share) * part, Gaussian(scale, horizon=6 * scale)) for part, scale in self.mixture
        ]
        return [(part, kernel, kernel) for part, kernel in [(share, local), *bells]]
