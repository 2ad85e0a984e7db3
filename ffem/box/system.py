"""A box on a product mesh: its solution and its modes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod

import numpy as np

from ffem.box.axis import Basis
from ffem.box.form import BoxForm
from ffem.box.operator import Operator
from ffem.box.problem import Box, BoxTerms, Density
from ffem.box.sampling import EXTRA_POINTS
from ffem.box.solution import BoxSolution
from ffem.box.space import BoxSpace
from ffem.box.tensors import sum_of_products
from ffem.errors import InputError, SolveError
from ffem.loads import Load
from ffem.memory import available_memory
from ffem.mesh import Mesh
from ffem.quadrature import Array
from ffem.solvers import eigen
from ffem.solvers.block import block_modes
from ffem.solvers.direct import Reduction
from ffem.solvers.newton import Progress, newton, settle
from ffem.spaces.strains import Strains
from ffem.system import complete_element

_MOST_ASSEMBLED = 4000
_BYTES_PER_UNKNOWN = 250
"""For the vectors of the iteration, and the arrays between two axes."""


@dataclass(frozen=True, eq=False)
class BoxSystem:
    """A box with product elements. Making one checks that it fits in memory.

    `degrees` are by field; the default is the lowest that conforms.

    Examples
    --------
    >>> u, u_x = ffem.Measure("u", 0), ffem.Measure("u", 1)
    >>> membrane = {((u_x, u), (u_x, u)): 1.0, ((u, u_x), (u, u_x)): 1.0}
    >>> held = [(side, "u", 0) for side in range(4)]
    >>> load = ffem.Product("u", ffem.Distributed(1.0), ffem.Distributed(1.0))
    >>> square = ffem.Box((ffem.PowerLaw(1.0, horizon=0.1),) * 2, membrane, held, [load])
    >>> solution = ffem.BoxSystem(square, (ffem.Mesh.uniform(8),) * 2, {"u": 3}).solve()
    >>> print(f"{solution.displacement(0.5, 0.5).item():.4f}")
    0.0737
    """

    problem: Box
    meshes: tuple[Mesh, ...]
    degrees: Mapping[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if len(self.meshes) != len(self.problem.kernels):
            raise InputError("a box has a kernel and a mesh for each axis: give as many of each")
        needed = self._bytes()
        if needed > (memory := available_memory()):
            elements = max(map(len, self.meshes))
            fits = elements * (memory / needed) ** (1 / max(len(self.meshes), 2))
            raise InputError(
                f"{elements} elements a side need about {needed / 1e9:.3g} GB, and "
                f"{memory / 1e9:.3g} GB can be used: take at most {int(fits)} elements a side"
            )

    def _bytes(self) -> float:
        problem = self.problem
        spaces = self._space.lines[0].values()
        elements = [len(mesh) for mesh in self.meshes]
        modes = max(s.count(s.order) for s in spaces)
        terms = max(s.count(0) for s in spaces)
        products = 1 + 16 * (len(problem.mixture) > 1)
        per_pair = products * 16 * modes**2 + 8 * terms**2 * (2 + len(problem.mixture))
        lines = len(list(problem.pairs())) * per_pair * max(elements) ** 2
        vectors = _BYTES_PER_UNKNOWN * len(spaces) * prod(modes * n for n in elements)
        arrays = sum(
            2 * len(e.hessian) + 4 * len(e.measures) for e in problem.energies if e.at is None
        )
        return lines + vectors + 8 * arrays * prod((terms - 1 + EXTRA_POINTS) * n for n in elements)

    @cached_property
    def _space(self) -> BoxSpace:
        orders = self.problem.orders
        elements = {f: complete_element(n, self.degrees.get(f, 0)) for f, n in orders.items()}
        lines = [
            {f: Strains(mesh, elements[f], n) for f, n in orders.items()} for mesh in self.meshes
        ]
        return BoxSpace(self.problem, lines)

    @cached_property
    def _form(self) -> BoxForm:
        return BoxForm(self._space, self.problem.terms, self.problem.energies)

    def _vector(self, unknowns: Array | None) -> Array:
        return np.zeros(self._space.unknowns.size) if unknowns is None else unknowns

    def solution_of(self, vector: Array, energy: float = 0.0) -> BoxSolution:
        """The function with these free coefficients, and the supports' values."""
        coefficients = self._space.unknowns.split(vector)
        return BoxSolution(self.problem, self.meshes, energy, self._space, coefficients)

    def stiffness_matrix(self, unknowns: Array | None = None) -> Array:
        """K on the free coefficients, for checks on a small mesh; for a nonlinear energy, the tangent at some."""
        if self._space.unknowns.size > _MOST_ASSEMBLED:
            raise InputError(
                f"a box's matrix is assembled only for {_MOST_ASSEMBLED} unknowns: use fewer elements"
            )
        return self._form.linearised(self._vector(unknowns)).tangent().smooth(10**12)[1]

    def internal_forces(self, unknowns: Array) -> Array:
        """The forces with which the structure resists some free coefficients."""
        return self._form.linearised(unknowns).internal

    def _forces(self) -> Array:
        forces = self._vector(None)
        for name, part in self._space.unknowns.split(forces).items():
            if own := [load[1:] for load in self.problem.loads if load[0] == name]:
                lines = zip(self._space.bases, zip(*own, strict=True), strict=True)
                part += sum_of_products([_line_forces(b[name], loads) for b, loads in lines])
        return forces

    def _nonlinear(self, forces: Array, progress: Progress | None) -> Array:
        form = self._form
        if self.problem.lifts:
            return settle(form, forces, form.values, self._vector(None))
        return newton(form, forces, form.values, progress)

    def solve(self, *, progress: Progress | None = None) -> BoxSolution:
        """The Galerkin solution. For a nonlinear energy, `progress` is told each share of the load that is reached."""
        form = self._form
        forces = self._forces()
        if self.problem.is_linear:
            at_rest = form.linearised(self._vector(None))
            stiffness = at_rest.tangent()
            found = stiffness.solve(forces - at_rest.internal, form.values)
            if self.problem.definite and not stiffness.definite:
                raise SolveError("the energy is not positive: check its constants and supports")
        else:
            found = self._nonlinear(forces, progress)
        return self.solution_of(found, form.stored(found))

    def _inverses(
        self, stiffness: Operator, mass: Operator, count: int
    ) -> tuple[Array, Array, bool]:
        """The inverse eigenvalues, the vectors, and whether they were found by iteration."""
        numbers, matrix = stiffness.smooth()
        scale = stiffness.scale
        size = len(scale)
        if len(numbers) == size:
            pins = Reduction(stiffness.rows, np.diag(matrix))
            pair = pins.reduce(matrix), pins.reduce(mass.smooth()[1])
            inverses, vectors = eigen.dense_modes(*pair, count, symmetric=stiffness.symmetric)
            return inverses, pins.expand(vectors), False
        if stiffness.symmetric and mass.symmetric and not self.problem.saddle:
            eigen.require_stable(stiffness.seems_definite)
            inverses, vectors = block_modes(
                lambda v: scale * stiffness.apply(scale * v),
                lambda v: scale * mass.apply(scale * v),
                lambda v: stiffness.near_inverse(v / scale) / scale,
                size,
                count,
            )
        else:
            inverses, vectors = eigen.iterative_modes(
                lambda v: stiffness.solve(mass.apply(v * scale), None, eigen.TOLERANCE) / scale,
                np.ones(size),
                count,
            )
            eigen.require_stable(stiffness.definite or self.problem.saddle)
        return inverses, vectors * scale[:, None], True

    def modes(
        self,
        against: BoxTerms,
        count: int = 3,
        rigid: int = 0,
        progress: Progress | None = None,
        masses: Sequence[Density] = (),
    ) -> tuple[Array, list[BoxSolution]]:
        """As `System.modes`. `masses` are further quadratic energies of the inertia, such as those at points."""
        state = self._vector(None)
        if not self.problem.is_linear:
            state = self._nonlinear(self._forces(), progress)
        stiffness = self._form.linearised(state).tangent()
        mass = BoxForm(self._space, against, masses).linearised(state).tangent()
        shift = 0.0
        if rigid:
            shift = eigen.suitable_shift(stiffness.smooth(100)[1], mass.smooth(100)[1], rigid)
            stiffness = stiffness.plus([part.times(shift) for part in mass.parts])
        inverses, vectors, iterated = self._inverses(stiffness, mass, count)
        shapes = [eigen.real_shape(v) for v in vectors.T]
        cancelled = [np.sum((v / stiffness.scale) ** 2) / stiffness.size_of(v) ** 2 for v in shapes]
        doubts = eigen.round_off(inverses, np.array(cancelled), iterated=iterated)
        unlifted = (
            replace(self, problem=replace(self.problem, lifts=())) if self.problem.lifts else self
        )
        return 1 / inverses - shift, [
            replace(unlifted.solution_of(v), round_off=doubt)
            for v, doubt in zip(shapes, doubts, strict=True)
        ]


def _line_forces(basis: Basis, loads: Sequence[Load]) -> Array:
    """One column a load. Many products share a factor."""
    known = {id(load): load for load in loads}
    forces = {key: basis.forces(load) for key, load in known.items()}
    return np.transpose([forces[id(load)] for load in loads])


PlateSystem = BoxSystem
