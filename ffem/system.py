"""A problem on a mesh: its matrices, its solution and its modes."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ffem.elements.base import CompleteElement, Element
from ffem.elements.hermite import Hermite
from ffem.elements.lagrange import Lagrange
from ffem.energy import Energy, Measure
from ffem.errors import InputError, ModelWarning, SolveError
from ffem.form import Form
from ffem.gram.choice import choose_method
from ffem.kernels.base import Kernel
from ffem.loads import PointLoad, work_of
from ffem.mesh import Mesh
from ffem.problem import Problem, Structure
from ffem.quadrature import Array
from ffem.solution import Reaction, Solution
from ffem.solvers import eigen
from ffem.solvers.direct import Reduction
from ffem.solvers.newton import Progress, newton, settle
from ffem.spaces.fields import Fields
from ffem.spaces.nodal import Nodal
from ffem.spaces.strains import Strains
from ffem.tangent import Assembled

Elements = Element | Mapping[str, Element] | None


def complete_element(order: int, degree: int = 0) -> CompleteElement:
    """The built-in element for an energy with derivatives up to `order`; by default the lowest."""
    return Lagrange(degree or 1) if order == 1 else Hermite(degree or 2 * order - 1, order)


@dataclass(frozen=True)
class System:
    """A problem on a mesh. Making one checks that it fits in memory; nothing is computed yet.

    Parameters
    ----------
    element
        One for all fields, or one for each by name. The default is the lowest that conforms.
    method
        ``"auto"`` takes ``"fft"`` for large uniform meshes and ``"dense"`` otherwise; both
        integrate exactly. ``"published"`` is the paper's scheme, which is of order 1 − α.

    Examples
    --------
    >>> system = ffem.System(ffem.Bar(ffem.PowerLaw(1.0, horizon=0.1)), ffem.Mesh.uniform(1))
    >>> system.stiffness_matrix().round(9).tolist()
    [[1.0, -1.0], [-1.0, 1.0]]
    """

    problem: Problem | Structure
    mesh: Mesh
    element: Elements = None
    method: str = "auto"

    def __post_init__(self) -> None:
        _ = self._method

    @cached_property
    def _structure(self) -> Structure:
        return self.problem.structure

    @cached_property
    def _fields(self) -> Fields:
        spaces = {}
        for name, order in self._structure.orders.items():
            given = self.element.get(name) if isinstance(self.element, Mapping) else self.element
            element = given or complete_element(order)
            if isinstance(element, CompleteElement) and element.order != order:
                raise InputError(
                    "the element does not suit: use Lagrange for a bar and Hermite for a beam"
                )
            # Of the built-in shapes only the span matters.
            built_in = getattr(type(element), "shapes", None) is CompleteElement.shapes
            spaces[name] = (Strains if built_in else Nodal)(self.mesh, element, order)
        return Fields(spaces)

    @cached_property
    def _nodal(self) -> Fields:
        return Fields(
            {name: Nodal(self.mesh, s.element, s.order) for name, s in self._fields.spaces.items()}
        )

    @cached_property
    def _method(self) -> str:
        method = "dense" if self.method == "fft" and not self._is_built_in else self.method
        return choose_method(self._structure, self._fields, method)

    @property
    def _is_built_in(self) -> bool:
        return all(isinstance(space, Strains) for space in self._fields.spaces.values())

    def _in_nodal_unknowns(self, *others: Energy) -> Form:
        method = "published" if self.method == "published" else "dense"
        method = choose_method(self._structure, self._nodal, method)
        return Form(self._structure, self._nodal, method, others)

    @cached_property
    def _nodal_form(self) -> Form:
        return self._in_nodal_unknowns()

    @cached_property
    def _work(self) -> dict[Measure, Array]:
        loads = [
            (getattr(load, "field", None) or self._structure.main, load)
            for load in self._structure.loads
        ]
        if unknown := {name for name, _ in loads} - set(self._fields.spaces):
            raise InputError(
                f"a load is on {unknown.pop()!r}, which is no field: use "
                f"{', '.join(self._fields.spaces)}"
            )
        found: dict[Measure, Array] = {}
        for name, space in self._fields.spaces.items():
            work = work_of(
                [load for on, load in loads if on == name],
                self.mesh,
                space.element.degree,
                space.order,
            )
            found |= {Measure(name, n): part for n, part in enumerate(work.on)}
        return found

    def dofs(self, field: str | None = None) -> tuple[Array, Array]:
        """The position of each nodal unknown, and the order of the derivative that it is.

        They come field after field, unless one is named.
        """
        parts = [
            s.dofs()
            for name, s in self._nodal.spaces.items()
            if isinstance(s, Nodal) and field in (None, name)
        ]
        return np.concatenate([x for x, _ in parts]), np.concatenate([n for _, n in parts])

    def _hessian(self, form: Form, energy: Energy, unknowns: Array | None) -> Array:
        hessian = form.hessian(energy, unknowns, np.zeros((0, self._nodal.size)))
        assert isinstance(hessian, Assembled)
        return hessian.matrix()

    def stiffness_matrix(self, unknowns: Array | None = None) -> Array:
        """K before supports; for a nonlinear energy, the tangent at nodal `unknowns`, or at zero."""
        return self._hessian(self._nodal_form, self._structure.energy, unknowns)

    def matrix(self, energy: Energy) -> Array:
        """The Hessian of another quadratic energy in the same unknowns, such as the mass matrix."""
        return self._hessian(self._in_nodal_unknowns(energy), energy, None)

    def internal_forces(self, unknowns: Array) -> Array:
        """The forces with which the structure resists nodal `unknowns`."""
        if self._structure.energy.is_quadratic:
            return self.stiffness_matrix() @ unknowns
        return self._nodal_form.linearised(unknowns).internal

    def load_vector(self) -> Array:
        """The consistent loads, before supports."""
        return self._nodal.pull(self._work)

    def doubts(self) -> list[str]:
        """Reasons why refinement may not converge. `solve` warns of them, unless it is `quiet`."""
        structure = self._structure
        found = []
        for load in structure.loads:
            if isinstance(load, PointLoad) and 0 < load.at < self.mesh.length:
                name = load.field or structure.main
                order = structure.orders[name]
                what = {1: "force", 2: "moment"}.get(order, "")
                plain = any(q == Measure(name, order) for _, q in structure.energy.hessian)
                if (
                    getattr(load, what, 0)
                    and not plain
                    and _smooths_jumps(structure.kernel, load.at, self.mesh.length)
                ):
                    found.append(
                        f"the point {what} at x = {load.at:g} has unbounded energy for alpha <= "
                        "1/2, so the result grows with refinement: spread the load, or raise alpha"
                    )
        return found

    def _nonlinear(
        self, form: Form, forces: Array, start: Array | None, progress: Progress | None
    ) -> Array:
        """The load steps are taken on a coarse mesh, whose solution is the start on the fine one."""
        values = self._structure.values
        if start is not None:
            return settle(form, forces, values, start)
        if len(self.mesh) > 16 and self._is_built_in:
            coarsening, coarse = form.coarser(12)
            with suppress(SolveError):
                start = coarsening.lift @ newton(
                    coarse, coarsening.lift.T @ forces, values, progress
                )
                return settle(form, forces, values, start)
        return newton(form, forces, values, progress)

    def _solution(
        self, unknowns: Array, energy: float = 0.0, reactions: Array | None = None
    ) -> Solution:
        fields = self._fields
        main = self._structure.main
        series = {
            name: space.series(unknowns[fields.parts[name]])
            for name, space in fields.spaces.items()
        }
        if not all(np.isfinite(own[0]).all() for own in series.values()):
            raise SolveError("the solution overflows: choose units that bring the numbers nearer 1")
        found = [] if reactions is None else reactions.tolist()
        forces = dict(zip(self._structure.held, found, strict=False))
        inside = dict(zip(self._structure.pins, found[len(forces) :], strict=False))
        left, right = (
            Reaction(end * self.mesh.length, *(forces.get((end, main, n), 0.0) for n in (0, 1)))
            for end in (0, 1)
        )
        own = series[main]
        return Solution(
            self.problem,
            self.mesh,
            own[0],
            own[max(own)],
            (left, right),
            energy,
            series,
            forces,
            pin_forces=inside,
        )

    def solve(
        self,
        *,
        start: Mapping[str, Array] | None = None,
        progress: Progress | None = None,
        quiet: bool = False,
    ) -> Solution:
        """The Galerkin solution. A state that has not converged is never returned.

        For a nonlinear energy, `progress` is told each share of the load that is reached. `start`
        picks the equilibrium that is near it, with built-in elements: for each field, its lower
        derivatives at x = 0, then the series of its highest one.
        """
        for doubt in () if quiet else self.doubts():
            warnings.warn(doubt, ModelWarning, stacklevel=3)
        structure = self._structure
        fields = self._fields
        form = Form(structure, fields, self._method)
        forces = fields.pull(self._work)
        if not structure.energy.is_quadratic:
            guess = start and np.concatenate([start[name] for name in fields.spaces])
            unknowns = self._nonlinear(form, forces, guess, progress)  # type: ignore[arg-type]
            internal = form.linearised(unknowns).internal
            energy = form.stored(unknowns)
        else:
            tangent = form.tangent(form.terms(structure.energy, {}))
            unknowns = tangent.solve(forces, structure.values)
            if structure.definite and not tangent.definite:
                raise SolveError(
                    "some strain on this mesh costs no energy, to working precision: check that "
                    "the energy is positive, add a local_fraction, raise alpha, or use a coarser "
                    "mesh"
                )
            with np.errstate(all="ignore"):
                internal = tangent.apply(unknowns)
                energy = float(unknowns @ internal) / 2
        return self._solution(unknowns, energy, _reactions(form, internal - forces))

    def modes(
        self, against: Energy, count: int = 3, rigid: int = 0, progress: Progress | None = None
    ) -> tuple[Array, list[Solution]]:
        """The lowest λ of ``K φ = λ M φ`` and their modes, where M is the Hessian of `against`.

        A nonlinear energy is linearised about the state under its loads. `rigid` is the number of
        motions that cost no energy.
        """
        structure = self._structure
        fields = self._fields
        at = None
        form = Form(structure, fields, self._method, [against])
        if not structure.energy.is_quadratic:
            at = self._nonlinear(form, fields.pull(self._work), None, progress)
        state = form.state(at)
        shift = 0.0
        if rigid:
            small = form.coarser(2)[1] if self._is_built_in else form
            pair = [small.hessian(e, None, small.rows) for e in (structure.energy, against)]
            shift = eigen.suitable_shift(*_reduced(*pair)[1:], rigid)
        stiffness = form.tangent(form.terms(structure.energy, state), at, shift)
        mass = form.hessian(against, at, form.rows)
        if isinstance(stiffness, Assembled):
            reduction, reduced, inertia = _reduced(stiffness, mass)
            inverses, vectors = eigen.dense_modes(
                reduced, inertia, count, symmetric=stiffness.symmetric and mass.symmetric
            )
            shapes = [eigen.real_shape(v) for v in vectors.T]
            cancelled = np.array(
                [v**2 @ np.abs(np.diag(reduced)) / abs(v @ reduced @ v) for v in shapes]
            )
            vectors = reduction.expand(vectors)
        else:
            inverses, vectors = eigen.iterative_modes(
                lambda v: stiffness.solve(mass.apply(v), None, 1e-11), np.ones(fields.size), count
            )
            eigen.require_stable(stiffness.definite or structure.saddle)
            cancelled = np.ones(len(inverses))
        doubts = eigen.round_off(inverses, cancelled, iterated=not isinstance(stiffness, Assembled))
        return 1 / inverses - shift, [
            replace(self._solution(eigen.real_shape(v)), round_off=doubt)
            for v, doubt in zip(vectors.T, doubts, strict=True)
        ]


def _reduced(stiffness: Any, mass: Any) -> tuple[Any, Array, Array]:
    """The supports, and two `Assembled` forms on the unknowns that they leave free."""
    matrix = stiffness.matrix()
    reduction = Reduction(stiffness.rows, np.diag(matrix))
    return reduction, reduction.reduce(matrix), reduction.reduce(mass.matrix())


def _reactions(form: Form, unbalanced: Array) -> Array:
    """The multiples of the supports' rows that make up a force, found by statics where it can."""
    ease = np.ones(form.fields.size)
    for name, space in form.fields.spaces.items():
        ease[form.fields.parts[name]][: space.order] = 0
    reduction = Reduction(form.rows, ease)
    return unbalanced[reduction.pivots] @ reduction.inverse


def solve(
    problem: Problem | Structure, mesh: Mesh, element: Elements = None, method: str = "auto"
) -> Solution:
    """Solve a structure; see `System` for the arguments.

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
