"""The weak form of a box: internal forces and their tangent."""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from ffem.box.operator import Operator, merged
from ffem.box.parts import Part, Term
from ffem.box.problem import BoxTerms, Density, coefficient_at
from ffem.box.sampling import LineRule, Samples, line_rules
from ffem.box.space import BoxSpace, constant
from ffem.energy import is_symmetric
from ffem.quadrature import Array
from ffem.solvers.newton import Linearised

_PROBES = np.outer([2**0.5, 3**0.5, 5**0.5], np.arange(1, 50)) % 1
"""Shares of each side, at which coefficients are compared."""


class BoxForm:
    """The problem's own form, or another of `terms` and `energies` in the same functions, such as the inertia."""

    def __init__(self, space: BoxSpace, terms: BoxTerms, energies: Sequence[Density]) -> None:
        self.space = space
        self.definite = space.problem.definite
        self._terms = terms
        self._energies = energies

    @cached_property
    def _whole(self) -> list[Term]:
        return self.space.terms(self._terms)

    @cached_property
    def _products(self) -> list[Term]:
        free = (t._replace(matrices=self.space.free(t.trial, t.matrices)) for t in self._whole)
        return merged(free)

    @cached_property
    def _samples(self) -> list[Samples]:
        is_spread = any(energy.at is None for energy in self._energies)
        rules: Sequence[LineRule] = line_rules(self.space) if is_spread else ()
        return [Samples(self.space, energy, rules) for energy in self._energies]

    @cached_property
    def _pins(self) -> tuple[Array, Array]:
        space = self.space
        pins = space.problem.pins
        rows = np.zeros((len(pins), space.unknowns.size))
        values = np.array([pin.value for pin in pins])
        for k, pin in enumerate(pins):
            name = pin.measure[0].field
            matrices = space.at_point(pin.measure, pin.at)
            lines = (matrix[0] for matrix in space.free(name, matrices))
            space.unknowns.split(rows[k])[name][...] = reduce(np.multiply.outer, lines)
            values[k] -= space.of_lifts(name, matrices).item()
        return rows, values

    @property
    def rows(self) -> Array:
        """What takes the unknowns to the values that the pins hold, beyond the lifts'."""
        return self._pins[0]

    @property
    def values(self) -> Array:
        return self._pins[1]

    @cached_property
    def _is_symmetric(self) -> bool:
        """An even kernel is self-adjoint, so under constant coefficients its average may change sides."""
        problem = self.space.problem
        terms = self._terms
        is_local = all(k.is_local for k in problem.kernels)
        is_even = all(
            k.is_local or (k.normalise == "none" and k.horizons[0] == k.horizons[1])
            for k in problem.kernels
        )
        may_move = is_local or (is_even and len(constant(terms)) == len(terms))
        at = [self.space.mesh(axis).length * _PROBES[axis] for axis in problem.axes]
        sums: dict[tuple[object, object], Array] = {}
        for (test, trial), c in terms.items():
            key: tuple[object, object] = test, trial
            if may_move:
                lines = zip(test, trial, strict=True)
                averages = tuple(p.averaged + q.averaged for p, q in lines if not is_local)
                key = (*(p[:2] for p in test), averages), (*(q[:2] for q in trial), averages)
            sums[key] = sums.get(key, 0) + coefficient_at(c, *at)
        return is_symmetric(sums)

    @cached_property
    def _forces_of_lifts(self) -> Array:
        total = np.zeros(self.space.unknowns.size)
        for term in self._whole if self.space.problem.lifts else ():
            lifted = self.space.of_lifts(term.trial, term.matrices)
            self.space.unknowns.split(total)[term.test][...] += lifted
        return total

    def _operator(self, parts: Sequence[Part], *, symmetric: bool) -> Operator:
        space = self.space
        is_own = symmetric and self._terms is space.problem.terms
        condensed = space.condensed if is_own else None
        return Operator(space.unknowns, parts, self.rows, symmetric=symmetric, condensed=condensed)

    def _of_products(self, vector: Array) -> Array:
        """The internal forces of the bilinear form."""
        total = self._forces_of_lifts.copy()
        split = self.space.unknowns.split
        for term in self._products if vector.any() else ():
            term.add_forces(split(vector), split(total))
        return total

    def linearised(self, vector: Array) -> Linearised:
        """At some free coefficients."""
        split = self.space.unknowns.split
        internal = self._of_products(vector)
        gross = np.abs(self._forces_of_lifts)
        parts: list[Part] = list(self._products)
        symmetric = self._is_symmetric
        for samples in self._samples:
            state = samples.state(split(vector))
            stresses = samples.stresses(state)
            with np.errstate(all="ignore"):
                samples.add_forces(stresses, split(internal))
                tangent, is_even = samples.tangent(state)
                samples.add_forces(
                    {q: _scrambled(own) for q, own in stresses.items()}, split(gross)
                )
            if not all(np.isfinite(c).all() for c in tangent.coefficients.values()):
                internal[:] = np.nan
            parts.append(tangent)
            symmetric &= is_even
        operator = self._operator(parts, symmetric=symmetric)
        return Linearised(
            internal, lambda: operator, lambda: float(np.linalg.norm(operator.scale * gross))
        )

    def stored(self, vector: Array) -> float:
        """The energy of a state, if the supports hold zero."""
        coefficients = self.space.unknowns.split(vector)
        sampled = sum(samples.stored(samples.state(coefficients)) for samples in self._samples)
        return float(vector @ (self._of_products(vector) - 2 * self._forces_of_lifts)) / 2 + sampled


def _scrambled(stress: Array) -> Array:
    """With random signs, so that its forces cannot cancel, as a uniform one's do between supports."""
    return stress * np.random.default_rng(0).choice((-1, 1), stress.shape)
