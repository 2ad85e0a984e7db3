"""A solved structure."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ffem.average import average, local_values
from ffem.energy import Measure
from ffem.errors import InputError
from ffem.mesh import Mesh
from ffem.problem import Held, Problem, Rectangle, Structure
from ffem.quadrature import Array
from ffem.spaces.nodal import differentiate


@dataclass(frozen=True)
class Reaction:
    """What a support applies to the structure, along the main field and its slope."""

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
        The integral of the energy density; if that is quadratic, half the form of the solution.
    displacement_series, strain_series
        Legendre coefficients of the main field and of its highest derivative, one row an element.
    series
        The same for every field, by derivative.
    forces
        The reaction of each essential condition, by its end, field and derivative.
    round_off
        Of a mode: by how much round-off and the iteration may have moved its eigenvalue.
    pin_forces
        The reaction of each support inside, by its place, field and derivative.

    Examples
    --------
    >>> local = ffem.PowerLaw(1.0, horizon=0.1)
    >>> beam = ffem.Beam(local, supports=("clamped", "free"), loads=[ffem.PointLoad(1.0, force=2.0)])
    >>> solution = ffem.solve(beam, ffem.Mesh.uniform(4))
    >>> print(f"{solution.slope(1.0):.6f} {solution.resultant(0.5):.6f}")
    1.000000 1.000000
    """

    problem: Problem | Structure
    mesh: Mesh = field(repr=False)
    displacement_series: Array = field(repr=False)
    strain_series: Array = field(repr=False)
    reactions: tuple[Reaction, Reaction]
    energy: float
    series: Mapping[str, Mapping[int, Array]] = field(default_factory=dict, repr=False)
    forces: Held = field(default_factory=dict, repr=False)
    round_off: float = field(default=0.0, repr=False)
    pin_forces: Mapping[tuple[float, str, int], float] = field(default_factory=dict, repr=False)

    def _series(self, name: str | None, derivative: int) -> Array:
        structure = self.problem.structure
        own = {0: self.displacement_series, structure.orders[structure.main]: self.strain_series}
        every = {structure.main: own, **self.series}
        if (series := every.get(name or structure.main)) is None:
            raise InputError(f"there is no field {name!r}: use {', '.join(every)}")
        return (
            series[derivative]
            if derivative in series
            else differentiate(series[0], self.mesh, derivative)
        )

    def measure(self, measure: Measure, x: ArrayLike) -> Array:
        """Any derivative of any field, averaged or not."""
        series = self._series(measure.field, measure.derivative)
        where = self.mesh.locate(x)
        values = (
            average(self.mesh, self.problem.kernel, series, *where)
            if measure.averaged
            else local_values(series, *where)
        )
        return values.reshape(np.shape(x))[()]

    def conjugate(self, measure: Measure, x: ArrayLike) -> Array:
        """The energy's derivative with respect to a measure."""
        energy = self.problem.structure.energy
        needed = (
            energy.measures if energy.gradient else [q for p, q in energy.hessian if p == measure]
        )
        return energy.conjugate(
            measure, np.asarray(x, dtype=float), {q: self.measure(q, x) for q in needed}
        )[()]

    def displacement(self, x: ArrayLike, field: str | None = None) -> Array:
        """A field, by default the main one."""
        return self.measure(Measure(field or "", 0), x)

    def slope(self, x: ArrayLike, field: str | None = None) -> Array:
        """Its derivative."""
        return self.measure(Measure(field or "", 1), x)

    def strain(self, x: ArrayLike) -> Array:
        """The leading measure: A u′ in a bar, and A w″ in a beam."""
        return self.measure(
            max(self.problem.structure.energy.measures, key=lambda q: q.derivative), x
        )

    def resultant(self, x: ArrayLike) -> Array:
        """Its conjugate: the axial force EA · A u′, or EI · A w″, minus the paper's bending moment."""
        tests = (test for test, _ in self.problem.structure.energy.hessian)
        return self.conjugate(max(tests, key=lambda q: q.derivative), x)

    def stress(self, x: ArrayLike, z: ArrayLike = 0.0, modulus: float | None = None) -> Array:
        """The stress in the fibre at height `z`: E · A u′ in a bar, or −E z · A w″ in a beam."""
        if not isinstance(self.problem, Problem):
            raise InputError("only a Bar or Beam has fibres: use measure and conjugate")
        if modulus is None:
            if not isinstance(self.problem.stiffness, Rectangle):
                raise InputError("stress needs Young's modulus: pass modulus, or use a Rectangle")
            modulus = self.problem.stiffness.modulus
        return modulus * self.strain(x) * (-np.asarray(z, dtype=float)) ** (self.problem.order - 1)
