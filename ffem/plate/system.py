"""A plate on a product mesh: its solution and its modes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from ffem.average import sampling_matrix
from ffem.energy import Measure, Pair, is_symmetric
from ffem.errors import InputError, SolveError
from ffem.gram.choice import require_memory
from ffem.mesh import Mesh
from ffem.plate.axis import Basis, Weighted, legendre_matrices, line_matrix, radial_grams
from ffem.plate.condensed import Condensed, Line
from ffem.plate.kronecker import Kronecker, Term
from ffem.plate.problem import Plate, PlateMeasure, PlateTerms, coefficient_at
from ffem.quadrature import Array
from ffem.solvers import eigen
from ffem.solvers.block import block_modes
from ffem.spaces.strains import Strains
from ffem.system import complete_element

_Grams = list[tuple[dict[Pair, Array], dict[Pair, Array]]]
"""The Gram matrices along x and along y of each product in the average."""


_PROBES = np.outer([2**0.5, 3**0.5], np.arange(1, 50)) % 1
"""Shares of each side, at which coefficients are compared."""


def _constant(terms: PlateTerms) -> dict[tuple[PlateMeasure, PlateMeasure], float]:
    return {pair: c for pair, c in terms.items() if not isinstance(c, Sequence)}


@dataclass(frozen=True, eq=False)
class PlateSolution:
    """The fields of a solved plate. `energy` is half the form of the solution, if the supports hold zero."""

    problem: Plate
    meshes: tuple[Mesh, Mesh] = field(repr=False)
    energy: float
    _bases: Sequence[Mapping[str, Basis]] = field(repr=False)
    _coefficients: Mapping[str, Array] = field(repr=False)
    round_off: float = field(default=0.0, repr=False)
    """Of a mode: by how much round-off and the iteration may have moved its eigenvalue."""

    def series(self, name: str, along_x: int = 0, along_y: int = 0) -> Array:
        """A derivative's Legendre coefficients. Rows run over x, term by term within each element."""
        x, y = (
            bases[name].series[n] for bases, n in zip(self._bases, (along_x, along_y), strict=True)
        )
        return x.T @ self._coefficients[name] @ y

    def measure(self, measure: PlateMeasure, x: ArrayLike, y: ArrayLike) -> Array:
        """Any derivative of any field, averaged or not along each axis, at points."""
        points = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        name = measure[0].field
        total = np.zeros(points[0].size)
        places = [np.unique(p.ravel(), return_inverse=True) for p in points]
        averaged = any(q.averaged for q in measure)
        for share, *kernels in (
            self.problem.averages() if averaged else [(1.0, *self.problem.kernels)]
        ):
            across, along = (
                sampling_matrix(
                    mesh, kernel if q.averaged else None, bases[name].space.count(q.derivative), at
                )
                @ bases[name].series[q.derivative].T
                for q, mesh, kernel, bases, (at, _) in zip(
                    measure, self.meshes, kernels, self._bases, places, strict=True
                )
            )
            total += share * np.einsum(
                "pi,pi->p", (across @ self._coefficients[name])[places[0][1]], along[places[1][1]]
            )
        return total.reshape(points[0].shape)[()]

    def conjugate(self, measure: PlateMeasure, x: ArrayLike, y: ArrayLike) -> Array:
        """The energy's derivative with respect to a measure."""
        return np.sum(
            [
                coefficient_at(c, x, y) * self.measure(q, x, y)
                for (p, q), c in self.problem.terms.items()
                if p == measure
            ],
            axis=0,
        )

    def displacement(self, x: ArrayLike, y: ArrayLike, field: str | None = None) -> Array:
        """A field: by default ``w``, or else the first."""
        name = field or ("w" if "w" in self._coefficients else next(iter(self._coefficients)))
        return self.measure((Measure(name, 0), Measure(name, 0)), x, y)


@dataclass(frozen=True, eq=False)
class PlateSystem:
    """A plate with product elements. Making one checks that it fits in memory.

    `degrees` are by field; the default is the lowest that conforms.
    """

    problem: Plate
    meshes: tuple[Mesh, Mesh]
    degrees: Mapping[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        spaces = self._spaces[0].values()
        unknowns = max(s.count(s.order) for s in spaces) ** 2
        terms = max(s.count(0) for s in spaces) ** 2
        products = 1 + 16 * (len(self.problem.mixture) > 1)
        each = len(self.problem.terms) * (
            products * 16 * unknowns + 8 * terms * (2 + len(self.problem.mixture))
        )
        require_memory(
            max(map(len, self.meshes)), 0, each + 250 * unknowns * len(spaces), " a side"
        )

    @cached_property
    def _spaces(self) -> list[dict[str, Strains]]:
        orders = self.problem.orders
        return [
            {
                f: Strains(mesh, complete_element(n, self.degrees.get(f, 0)), n)
                for f, n in orders.items()
            }
            for mesh in self.meshes
        ]

    def _top(self, name: str, axis: int) -> Pair:
        """The term in a field's highest derivative along an axis, as the energy has it."""
        plain = Measure(name, self.problem.orders[name])
        own = (
            (p[axis], q[axis])
            for p, q in self.problem.terms
            if p[axis][:2] == q[axis][:2] == plain[:2]
        )
        return next(own, (plain, plain))

    def _grams(self, terms: PlateTerms) -> _Grams:
        """Matrices are made once for both axes, if those are alike."""
        spaces = self._spaces
        kernels = self.problem.kernels
        one, two = self.meshes
        pairs = [
            [*((p[a], q[a]) for p, q in terms), *(self._top(f, a) for f in spaces[a])]
            for a in (0, 1)
        ]
        alike = np.array_equal(one.nodes, two.nodes) and kernels[0] == kernels[1]
        averages = self.problem.averages()
        if len(averages) > 1 and any(q.averaged for _, trial in terms for q in trial):
            return radial_grams(
                spaces[: 2 - alike], [(share, kernel) for share, kernel, _ in averages], pairs
            )
        first = legendre_matrices(spaces[0], averages[0][1], pairs[0] + pairs[1] * alike)
        return [(first, first if alike else legendre_matrices(spaces[1], averages[0][2], pairs[1]))]

    @cached_property
    def _own_grams(self) -> _Grams:
        return self._grams(
            {pair: c for pair, c in self.problem.terms.items() if not self._is_apart(pair)}
        )

    def _is_apart(self, pair: tuple[PlateMeasure, PlateMeasure]) -> bool:
        """Whether a term has no share in a radial average, as the inertia has none."""
        return bool(self.problem.mixture) and not pair[1][0].averaged

    @cached_property
    def _bases(self) -> list[dict[str, Basis]]:
        found: list[dict[str, Basis]] = [{}, {}]
        known: dict[object, Basis] = {}
        for axis, spaces in enumerate(self._spaces):
            for name, space in spaces.items():
                held = tuple(
                    (side % 2, n)
                    for side, f, n in self.problem.held
                    if f == name and side // 2 == axis
                )
                lifts = [
                    (lift.along_x, lift.along_y)[axis]
                    for lift in self.problem.lifts
                    if lift.field == name
                ]
                top = self._top(name, axis)
                if self.problem.mixture or not top[0].averaged:
                    top = (Measure(name, space.order),) * 2
                    gram = legendre_matrices(spaces, self.problem.kernels[axis], [top])[top]
                else:
                    gram = self._own_grams[0][axis][top]
                key = (
                    space.element,
                    held,
                    space.mesh.nodes.tobytes(),
                    gram.tobytes(),
                    (name, axis) * len(lifts),
                )
                try:
                    found[axis][name] = known[key] = known.get(key) or Basis(
                        space, held, gram, lifts
                    )
                except np.linalg.LinAlgError:
                    raise SolveError(
                        "some strain on this mesh costs no energy: add a local_fraction, or raise alpha"
                    ) from None
        return found

    def _terms(self, terms: PlateTerms, grams: _Grams) -> list[Term]:
        found = []
        for product in grams:
            known: dict[object, Array] = {}
            for (test, trial), c in _constant(terms).items():
                lines = []
                for p, q, bases, gram in zip(test, trial, self._bases, product, strict=True):
                    key = (bases[p.field], p[1:], bases[q.field], q[1:], id(gram))
                    if key not in known:
                        known[key] = line_matrix(bases, p, q, gram[p, q])
                    lines.append(known[key])
                found.append(Term(test[0].field, trial[0].field, c * lines[0], lines[1]))
        return found + self._varying_terms(terms)

    def _varying_terms(self, terms: PlateTerms) -> list[Term]:
        varying = {pair: c for pair, c in terms.items() if isinstance(c, Sequence)}
        if not varying:
            return []
        problem = self.problem
        if problem.mixture:
            raise InputError("with a radial kernel the coefficients cannot vary: give numbers")
        grams = [
            Weighted(
                self._spaces[a],
                problem.kernels[a],
                [(p[a], q[a]) for p, q in varying],
                problem.breaks[a],
            )
            for a in (0, 1)
        ]
        found = []
        for (test, trial), products in varying.items():
            for factor, *functions in products:
                x, y = (
                    line_matrix(
                        self._bases[a],
                        test[a],
                        trial[a],
                        grams[a].matrix((test[a], trial[a]), functions[a]),
                    )
                    for a in (0, 1)
                )
                found.append(Term(test[0].field, trial[0].field, factor * x, y))
        return found

    def _is_symmetric(self, terms: PlateTerms) -> bool:
        """An even kernel is self-adjoint, so under constant coefficients its average may change sides."""
        kernels = self.problem.kernels
        is_local = all(k.is_local for k in kernels)
        is_even = all(
            k.is_local or (k.normalise == "none" and k.horizons[0] == k.horizons[1])
            for k in kernels
        )
        may_move = is_local or (is_even and len(_constant(terms)) == len(terms))
        x, y = (mesh.length * shares for mesh, shares in zip(self.meshes, _PROBES, strict=True))
        sums: dict[tuple[object, object], Array] = {}
        for (test, trial), c in terms.items():
            key: tuple[object, object] = test, trial
            if may_move:
                averages = (
                    ()
                    if is_local
                    else tuple(p.averaged + q.averaged for p, q in zip(test, trial, strict=True))
                )
                key = (test[0][:2], test[1][:2], averages), (trial[0][:2], trial[1][:2], averages)
            sums[key] = sums.get(key, 0) + coefficient_at(c, x, y)
        return is_symmetric(sums)

    def _line(self, axis: int, leader: str) -> Line:
        blocks: dict[tuple[str, str], Array] = {}
        bases = self._bases[axis]
        for (test, trial), c in _constant(self.problem.terms).items():
            if not (test[1 - axis].derivative or trial[1 - axis].derivative):
                p = test[axis]
                q = trial[axis]
                block = line_matrix(bases, p, q, self._own_grams[0][axis][p, q])
                key = p.field, q.field
                blocks[key] = blocks.get(key, 0) + c * block[:, : bases[q.field].free]
        return Line(blocks, bases[leader].masses)

    @cached_property
    def _condensed(self) -> Condensed | None:
        """If one field's slopes meet the values of others, whose own matrices are diagonal."""
        problem = self.problem
        values = [(p, q) for p, q in problem.terms if not (q[0].derivative or q[1].derivative)]
        leaders = {p[0].field for p, q in values if p[0].field != q[0].field}
        is_local = all(kernel.is_local for kernel in problem.kernels)
        is_plain = is_local or not any(q[0].averaged or q[1].averaged for _, q in values)
        varies = len(_constant(problem.terms)) < len(problem.terms)
        if len(leaders) != 1 or problem.mixture or not is_plain or varies:
            return None
        (leader,) = leaders
        try:
            return Condensed(leader, [self._line(axis, leader) for axis in (0, 1)])
        except (np.linalg.LinAlgError, KeyError, ValueError):
            return None  # a line is not definite, or has no unknowns

    def _operator(self, terms: PlateTerms, extra: Sequence[Term] = ()) -> Kronecker:
        apart = {pair: c for pair, c in terms.items() if self._is_apart(pair)}
        rest = {pair: c for pair, c in terms.items() if pair not in apart}
        found = (
            self._terms(rest, self._own_grams if terms is self.problem.terms else self._grams(rest))
            if rest
            else []
        )
        found += self._terms(apart, self._grams(apart)) if apart else []
        shapes = {f: (self._bases[0][f].free, self._bases[1][f].free) for f in self.problem.orders}
        symmetric = self._is_symmetric(terms)
        condensed = self._condensed if symmetric and terms is self.problem.terms else None
        return Kronecker(shapes, [*found, *extra], symmetric=symmetric, condensed=condensed)

    @cached_property
    def _stiffness(self) -> Kronecker:
        return self._operator(self.problem.terms)

    def solution_of(self, vector: Array, energy: float = 0.0) -> PlateSolution:
        """The function with these free coefficients, and the supports' values."""
        lifted = {
            name: scipy.linalg.block_diag(
                part, np.eye(sum(lift.field == name for lift in self.problem.lifts))
            )
            for name, part in self._stiffness.split(vector).items()
        }
        return PlateSolution(self.problem, self.meshes, energy, self._bases, lifted)

    def stiffness_matrix(self) -> Array:
        """K on the free coefficients, for checks on a small mesh."""
        if self._stiffness.size > 4000:
            raise InputError(
                "a plate's matrix is assembled only for 4000 unknowns: use fewer elements"
            )
        return self._stiffness.smooth(10**8)[1]

    def solve(self) -> PlateSolution:
        """The Galerkin solution."""
        stiffness = self._stiffness
        problem = self.problem
        forces = -stiffness.forces_of_lifts(
            {f: np.eye(sum(lift.field == f for lift in problem.lifts)) for f in problem.orders}
        )
        for name, part in stiffness.split(forces).items():
            if own := [load for load in problem.loads if load.field == name]:
                x, y = (
                    np.array(
                        [
                            self._bases[a][name].forces((load.along_x, load.along_y)[a])
                            for load in own
                        ]
                    )
                    for a in (0, 1)
                )
                part += x.T @ y
        found = stiffness.solve(forces)
        if problem.definite and not stiffness.definite:
            raise SolveError("the plate's energy is not positive: check its constants and supports")
        return self.solution_of(found, float(found @ forces) / 2)

    def modes(
        self, against: PlateTerms, count: int = 3, rigid: int = 0
    ) -> tuple[Array, list[PlateSolution]]:
        """As `System.modes`."""
        stiffness = self._stiffness
        mass = self._operator(against)
        shift = 0.0
        if rigid:
            shift = eigen.suitable_shift(stiffness.smooth(100)[1], mass.smooth(100)[1], rigid)
            stiffness = self._operator(
                self.problem.terms, [t._replace(x=shift * t.x) for t in mass.terms]
            )
        numbers, matrix = stiffness.smooth()
        scale = stiffness.scale
        if len(numbers) == stiffness.size:
            inverses, vectors = eigen.dense_modes(
                matrix, mass.smooth()[1], count, symmetric=stiffness.symmetric
            )
        elif stiffness.symmetric and mass.symmetric:
            eigen.require_stable(stiffness.seems_definite)
            inverses, vectors = block_modes(
                lambda v: scale * stiffness.apply(scale * v),
                lambda v: scale * mass.apply(scale * v),
                lambda v: stiffness.near_inverse(v / scale) / scale,
                stiffness.size,
                count,
            )
            vectors = vectors * scale[:, None]
        else:
            inverses, vectors = eigen.iterative_modes(
                lambda v: stiffness.solve(mass.apply(v * scale), eigen.TOLERANCE) / scale,
                np.ones(stiffness.size),
                count,
            )
            vectors = vectors * scale[:, None]
            eigen.require_stable(stiffness.definite)
        shapes = [eigen.real_shape(v) for v in vectors.T]
        cancelled = [np.sum((v / scale) ** 2) / abs(v @ stiffness.apply(v)) for v in shapes]
        doubts = eigen.round_off(
            inverses, np.array(cancelled), iterated=len(numbers) < stiffness.size
        )
        return 1 / inverses - shift, [
            replace(self.solution_of(v), round_off=doubt)
            for v, doubt in zip(shapes, doubts, strict=True)
        ]
