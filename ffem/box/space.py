"""The functions on a box: along each axis, each field's modes and its lifts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ffem.box.axis import Basis, Weighted, legendre_matrices, line_matrix, radial_grams
from ffem.box.condensed import Condensed, Line
from ffem.box.operator import Unknowns
from ffem.box.parts import Term
from ffem.box.problem import Box, BoxMeasure, BoxPair, BoxTerms
from ffem.box.tensors import contracted, sum_of_products
from ffem.energy import Measure, Pair
from ffem.errors import InputError, SolveError
from ffem.mesh import Mesh
from ffem.quadrature import Array
from ffem.spaces.strains import Strains

_Grams = Sequence[Sequence[dict[Pair, Array]]]
"""For each product in the average, the Gram matrices along each axis."""


def constant(terms: BoxTerms) -> dict[BoxPair, float]:
    return {pair: c for pair, c in terms.items() if not isinstance(c, Sequence)}


@dataclass(frozen=True, eq=False)
class BoxSpace:
    """`lines` has each field's space along each axis."""

    problem: Box
    lines: Sequence[Mapping[str, Strains]]

    def mesh(self, axis: int) -> Mesh:
        return next(iter(self.lines[axis].values())).mesh

    def first_alike(self, axis: int) -> int:
        """The first axis with this one's mesh and kernel. Matrices are made once for such axes."""
        kernels = self.problem.kernels
        nodes = self.mesh(axis).nodes
        return next(
            a
            for a in self.problem.axes
            if a == axis
            or (kernels[a] == kernels[axis] and np.array_equal(self.mesh(a).nodes, nodes))
        )

    def _top(self, name: str, axis: int) -> Pair:
        """The term in a field's highest derivative along an axis, as the energy has it."""
        plain = Measure(name, self.lines[axis][name].order)
        own = (
            (p[axis], q[axis])
            for p, q in self.problem.pairs()
            if p[axis][:2] == q[axis][:2] == plain[:2]
        )
        return next(own, (plain, plain))

    def _grams(self, terms: BoxTerms) -> _Grams:
        axes = self.problem.axes
        pairs = [
            [*((p[a], q[a]) for p, q in terms), *(self._top(f, a) for f in self.lines[a])]
            for a in axes
        ]
        firsts = [self.first_alike(axis) for axis in axes]
        averages = self.problem.averages()
        if len(averages) > 1 and any(q.averaged for _, trial in terms for q in trial):
            bells = [(share, kernels[0]) for share, kernels in averages]
            return radial_grams(self.lines[: 1 + firsts[1]], bells, pairs)
        found = {
            first: legendre_matrices(
                self.lines[first],
                averages[0][1][first],
                [pair for a in axes if firsts[a] == first for pair in pairs[a]],
            )
            for first in set(firsts)
        }
        return [[found[first] for first in firsts]]

    def _is_apart(self, pair: BoxPair) -> bool:
        """Whether a term has no share in a radial average, as the inertia has none."""
        return bool(self.problem.mixture) and not pair[1][0].averaged

    @cached_property
    def _own_grams(self) -> _Grams:
        return self._grams({p: c for p, c in self.problem.terms.items() if not self._is_apart(p)})

    def _top_gram(self, name: str, axis: int) -> Array:
        top = self._top(name, axis)
        if top[0].averaged and not self.problem.mixture:
            return self._own_grams[0][axis][top]
        top = (Measure(name, self.lines[axis][name].order),) * 2
        return legendre_matrices(self.lines[axis], self.problem.kernels[axis], [top])[top]

    @cached_property
    def bases(self) -> list[dict[str, Basis]]:
        problem = self.problem
        found: list[dict[str, Basis]] = [{} for _ in problem.axes]
        known: dict[object, Basis] = {}
        for axis, spaces in enumerate(self.lines):
            for name, space in spaces.items():
                held = tuple((s % 2, n) for s, f, n in problem.held if (f, s // 2) == (name, axis))
                lifts = [lift[1 + axis] for lift in problem.lifts if lift[0] == name]
                gram = self._top_gram(name, axis)
                nodes = space.mesh.nodes.tobytes()
                key = (space.element, held, nodes, gram.tobytes(), (name, axis) * bool(lifts))
                try:
                    known[key] = known.get(key) or Basis(space, held, gram, lifts)
                except np.linalg.LinAlgError:
                    raise SolveError(
                        "some strain on this mesh costs no energy: add a local_fraction, or raise alpha"
                    ) from None
                found[axis][name] = known[key]
        return found

    @cached_property
    def unknowns(self) -> Unknowns:
        return Unknowns({f: tuple(own[f].free for own in self.bases) for f in self.lines[0]})

    def free(self, name: str, matrices: Sequence[Array]) -> list[Array]:
        """Of matrices with a column for each function along an axis, the columns of the modes."""
        sizes = zip(matrices, self.unknowns.shapes[name], strict=True)
        return [np.ascontiguousarray(matrix[:, :size]) for matrix, size in sizes]

    def of_lifts(self, name: str, matrices: Sequence[Array]) -> Array:
        """What such matrices make of the sum of the lifts."""
        sizes = zip(matrices, self.unknowns.shapes[name], strict=True)
        return sum_of_products([matrix[:, size:] for matrix, size in sizes])

    def applied(self, name: str, matrices: Sequence[Array], coefficients: Array) -> Array:
        """What they make of a whole field."""
        found = contracted(coefficients, self.free(name, matrices))
        is_lifted = matrices[0].shape[1] > self.unknowns.shapes[name][0]
        return found + self.of_lifts(name, matrices) if is_lifted else found

    def at_point(self, measure: BoxMeasure, at: Sequence[float]) -> list[Array]:
        """Along each axis, the one row that gives a measure there."""
        lines = zip(measure, self.bases, self.problem.kernels, at, strict=True)
        return [bases[q.field].at(q, kernel, np.array([x])) for q, bases, kernel, x in lines]

    def _constant_terms(self, terms: BoxTerms, grams: _Grams) -> list[Term]:
        found = []
        for product in grams:
            known: dict[object, Array] = {}
            for (test, trial), c in constant(terms).items():
                lines = []
                for p, q, bases, gram in zip(test, trial, self.bases, product, strict=True):
                    key = (bases[p.field], p[1:], bases[q.field], q[1:], id(gram))
                    if key not in known:
                        known[key] = line_matrix(bases, p, q, gram[p, q])
                    lines.append(known[key])
                found.append(Term(test[0].field, trial[0].field, lines).times(c))
        return found

    def _varying_terms(self, terms: BoxTerms) -> list[Term]:
        varying = {pair: c for pair, c in terms.items() if isinstance(c, Sequence)}
        problem = self.problem
        if varying and problem.mixture:
            raise InputError("with a radial kernel the coefficients cannot vary: give numbers")
        grams = [
            Weighted(
                self.lines[a],
                problem.kernels[a],
                [(p[a], q[a]) for p, q in varying],
                problem.breaks[a],
            )
            for a in (problem.axes if varying else ())
        ]
        found = []
        known: dict[object, Array] = {}
        for (test, trial), products in varying.items():
            for factor, *functions in products:
                keys = list(zip(problem.axes, test, trial, functions, strict=True))
                for a, p, q, f in (key for key in keys if key not in known):
                    known[a, p, q, f] = line_matrix(self.bases[a], p, q, grams[a].matrix((p, q), f))
                lines = [known[key] for key in keys]
                found.append(Term(test[0].field, trial[0].field, lines).times(factor))
        return found

    def terms(self, terms: BoxTerms) -> list[Term]:
        """A bilinear form as Kronecker products, from all functions to the modes."""
        apart = {pair: c for pair, c in terms.items() if self._is_apart(pair)}
        rest = {pair: c for pair, c in terms.items() if pair not in apart}
        found = self._varying_terms(terms)
        if rest:
            grams = self._own_grams if terms is self.problem.terms else self._grams(rest)
            found += self._constant_terms(rest, grams)
        return found + (self._constant_terms(apart, self._grams(apart)) if apart else [])

    def _line(self, axis: int, leader: str) -> Line:
        blocks: dict[tuple[str, str], Array] = {}
        bases = self.bases[axis]
        for (test, trial), c in constant(self.problem.terms).items():
            if not (test[1 - axis].derivative or trial[1 - axis].derivative):
                p = test[axis]
                q = trial[axis]
                block = line_matrix(bases, p, q, self._own_grams[0][axis][p, q])
                key = p.field, q.field
                blocks[key] = blocks.get(key, 0) + c * block[:, : bases[q.field].free]
        return Line(blocks, bases[leader].masses)

    @cached_property
    def condensed(self) -> Condensed | None:
        """On a plate, if one field's slopes meet the values of others, whose own matrices are diagonal."""
        problem = self.problem
        values = [(p, q) for p, q in problem.terms if not any(own.derivative for own in q)]
        leaders = {p[0].field for p, q in values if p[0].field != q[0].field}
        is_local = all(kernel.is_local for kernel in problem.kernels)
        is_plain = is_local or not any(own.averaged for _, q in values for own in q)
        varies = len(constant(problem.terms)) < len(problem.terms)
        has_more = problem.mixture or problem.energies or problem.pins or problem.saddle
        if len(leaders) != 1 or len(problem.axes) != 2 or not is_plain or varies or has_more:
            return None
        (leader,) = leaders
        try:
            return Condensed(leader, [self._line(axis, leader) for axis in problem.axes])
        except (np.linalg.LinAlgError, KeyError, ValueError):
            return None  # a line is not definite, or has no unknowns
