"""Assemble and solve."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ffem.elements.base import CompleteElement, Element
from ffem.elements.hermite import Hermite
from ffem.elements.lagrange import Lagrange
from ffem.equations import solve_in_strains, solve_in_unknowns, stiffness_matrix
from ffem.errors import InputError, ModelWarning, SolveError
from ffem.gram.base import Gram
from ffem.gram.choice import build_gram, choose_method, require_memory
from ffem.kernels.base import Kernel
from ffem.loads import PointLoad, Work
from ffem.mesh import Mesh
from ffem.problem import Problem
from ffem.quadrature import Array
from ffem.solution import Reaction, Solution
from ffem.space import Space


@dataclass(frozen=True)
class System:
    """A problem on a mesh. Making one checks that it fits in memory; nothing is computed yet.

    Parameters
    ----------
    element
        The lowest `Lagrange` or `Hermite` element by default.
    method
        ``"auto"`` takes ``"fft"`` for large uniform meshes and ``"dense"`` otherwise; both
        integrate exactly. ``"published"`` is the paper's first-order scheme.
    """

    problem: Problem
    mesh: Mesh
    element: Element | None = None
    method: str = "auto"

    def __post_init__(self) -> None:
        if isinstance(self.element, CompleteElement) and self.element.order != self.problem.order:
            raise InputError(
                "the element does not suit: use Lagrange for a bar and Hermite for a beam"
            )
        choose_method(self.problem, self.mesh, self._count, self.method)
        if not self._is_complete:
            self._require_room_for_matrix()

    @cached_property
    def _space(self) -> Space:
        lowest = Lagrange() if self.problem.order == 1 else Hermite()
        return Space(self.mesh, self.element or lowest, self.problem.order)

    @property
    def _count(self) -> int:
        return self._space.element.degree + 1 - self.problem.order

    @property
    def _is_complete(self) -> bool:
        """Whether the shapes are the built-in ones, so that only their span matters."""
        return getattr(type(self._space.element), "shapes", None) is CompleteElement.shapes

    def _require_room_for_matrix(self) -> None:
        require_memory(len(self.mesh), 0, 50 * self._count**2)

    @cached_property
    def _gram(self) -> Gram:
        method = "dense" if self.method == "auto" and not self._is_complete else self.method
        return build_gram(self.problem, self.mesh, self._count, method)

    @cached_property
    def _work(self) -> Work:
        work = self._space.no_work()
        for load in self.problem.loads:
            load.add_to(work, self.mesh)
        if not (np.isfinite(work.on_displacement).all() and np.isfinite(work.on_strain).all()):
            raise InputError("the loads must be finite numbers")
        return work

    def dofs(self) -> tuple[Array, Array]:
        """The position of each unknown, and the order of the derivative that it is."""
        orders, places = np.transpose(self._space.element.dofs)
        x, derivative = np.empty(self._space.size), np.empty(self._space.size, int)
        x[self._space.numbers] = self.mesh.nodes[:-1, None] + np.outer(self.mesh.sizes, places)
        derivative[self._space.numbers] = orders
        return x, derivative

    def stiffness_matrix(self) -> Array:
        """K = Bᵀ G B, before supports."""
        self._require_room_for_matrix()
        return stiffness_matrix(self._space, self._gram)

    def load_vector(self) -> Array:
        """The consistent loads, before supports."""
        weak = self._space.strain_matrix.T @ self._work.on_strain.ravel()
        return weak + self._space.gather(self._work.on_displacement)

    def solve(self) -> Solution:
        """The Galerkin solution."""
        problem, work = self.problem, self._work
        _warn_of_unbounded_energy(problem, self.mesh.length)
        solver = solve_in_strains if self._is_complete else solve_in_unknowns
        displacement, strain, forces = solver(problem, self._space, self._gram, work)
        if not np.isfinite(displacement).all():
            raise SolveError("the solution overflows: choose units that bring the numbers nearer 1")
        ends = np.zeros((2, 2))
        for (end, derivative, _), force in zip(problem.constraints, forces, strict=True):
            ends[end, derivative] = force
        reactions = Reaction(0.0, *ends[0].tolist()), Reaction(self.mesh.length, *ends[1].tolist())
        energy = float(strain.ravel() @ self._gram.apply(strain.ravel())) / 2
        return Solution(problem, self.mesh, displacement, strain, reactions, energy)


def solve(
    problem: Problem, mesh: Mesh, element: Element | None = None, method: str = "auto"
) -> Solution:
    """Solve a bar or beam; see `System` for the arguments.

    >>> from ffem import Beam, Distributed, PowerLaw
    >>> beam = Beam(PowerLaw(1.0, horizon=0.1), loads=[Distributed(384.0)])
    >>> print(f"{solve(beam, Mesh.uniform(4)).displacement(0.5):.12f}")
    1.000000000000
    """
    return System(problem, mesh, element, method).solve()


def _smooths_jumps(kernel: Kernel, x: float, length: float) -> bool:
    """Whether the weight is no more singular than r^(−1/2), with no local part."""
    if kernel.is_local or kernel.local_fraction:
        return False
    near, further = np.abs(kernel.weight(np.array([1e-40, 1e-20]) * length, np.array([x])))
    return bool(near <= further * 1.000001e10 and near > 0)


def _warn_of_unbounded_energy(problem: Problem, length: float) -> None:
    for load in problem.loads:
        if not isinstance(load, PointLoad) or not 0 < load.at < length:
            continue
        name = ("force", "moment")[problem.order - 1]
        if getattr(load, name) and _smooths_jumps(problem.kernel, load.at, length):
            warnings.warn(
                f"the point {name} at x = {load.at:g} has unbounded energy for alpha <= 1/2, so "
                "the "
                "result grows with refinement: spread the load, or raise alpha",
                ModelWarning,
                stacklevel=4,
            )
