"""A solved bar or beam."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ffem.average import average, local_values
from ffem.errors import InputError
from ffem.mesh import Mesh
from ffem.problem import Problem, Rectangle
from ffem.quadrature import Array
from ffem.space import differentiate


@dataclass(frozen=True)
class Reaction:
    """What a support applies to the structure, along positive displacement and slope."""

    at: float
    force: float
    moment: float


@dataclass(frozen=True, eq=False)
class Solution:
    """The fields of a solved problem. Each method takes any points and keeps their shape.

    Attributes
    ----------
    reactions
        At the left and the right end; zero for what is not held.
    energy
        Half the bilinear form of the solution with itself: ``½ ∫ stiffness (A e)²``.
    displacement_series, strain_series
        Legendre coefficients of the displacement and the local strain, one row an element.
    """

    problem: Problem
    mesh: Mesh = field(repr=False)
    displacement_series: Array = field(repr=False)
    strain_series: Array = field(repr=False)
    reactions: tuple[Reaction, Reaction]
    energy: float

    def _local(self, series: Array, x: ArrayLike) -> Array:
        return local_values(series, *self.mesh.locate(x)).reshape(np.shape(x))[()]

    def displacement(self, x: ArrayLike) -> Array:
        """u or w."""
        return self._local(self.displacement_series, x)

    def slope(self, x: ArrayLike) -> Array:
        """u′ or w′."""
        return self._local(differentiate(self.displacement_series, self.mesh, 1), x)

    def strain(self, x: ArrayLike) -> Array:
        """The nonlocal strain: A u′ or A w″."""
        values = average(self.mesh, self.problem.kernel, self.strain_series, *self.mesh.locate(x))
        return values.reshape(np.shape(x))[()]

    def resultant(self, x: ArrayLike) -> Array:
        """The axial force EA · A u′, or EI · A w″, which is minus the paper's bending moment."""
        return self.strain(x) * self.problem.stiffness_at(np.asarray(x, dtype=float))

    def stress(self, x: ArrayLike, z: ArrayLike = 0.0, modulus: float | None = None) -> Array:
        """The stress in the fibre at height `z`: E · A u′, or −E z · A w″."""
        if modulus is None:
            if not isinstance(self.problem.stiffness, Rectangle):
                raise InputError("stress needs Young's modulus: pass modulus, or use a Rectangle")
            modulus = self.problem.stiffness.modulus
        return modulus * self.strain(x) * (-np.asarray(z, dtype=float)) ** (self.problem.order - 1)
