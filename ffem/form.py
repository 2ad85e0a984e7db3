"""The weak form of a structure on a mesh: internal forces and their tangent."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ffem.energy import Energy, State, Terms, evaluated
from ffem.gram.base import Demand
from ffem.gram.choice import build_gram
from ffem.gram.dense import DenseGram
from ffem.points import PointEnergies, Spring
from ffem.problem import Structure
from ffem.quadrature import Array
from ffem.solvers.newton import Linearised
from ffem.spaces.fields import Coarsening, Fields
from ffem.tangent import Assembled, Deflated, Tangent, TwoLevel

_MOST_COARSE = 1000
"""Unknowns of a preconditioner's coarse mesh."""


class Form:
    """`others` are further energies whose terms will be asked for, such as the inertia."""

    def __init__(
        self, structure: Structure, fields: Fields, method: str, others: Sequence[Energy] = ()
    ) -> None:
        self.structure = structure
        self.fields = fields
        self._others = others
        energies = [structure.energy, *others]
        terms = [term for energy in energies for term in energy.hessian.items()]
        sampled = not all(energy.is_quadratic for energy in energies)
        self._demand = Demand(
            {q: fields.count(q) for energy in energies for q in energy.measures},
            even=not sampled and not any(callable(c) for _, c in terms),
            mixed=any(p.averaged != q.averaged for (p, q), _ in terms),
            sampled=sampled,
        )
        self.gram: Any = build_gram(structure, fields.mesh, self._demand, method)
        self.definite = structure.definite
        self._points = {energy: PointEnergies(fields, energy) for energy in energies}
        self._levels: dict[tuple[int, str], tuple[Coarsening, Form]] = {}

    @cached_property
    def rows(self) -> Array:
        """What takes the unknowns to the values that the supports hold."""
        inside = [self.fields.row(*pin) for pin in self.structure.pins]
        return np.vstack([self.fields.end_rows(self.structure.held), *inside])

    def state(self, unknowns: Array | None) -> State:
        """The measures at the outer points; nothing if no energy depends on them."""
        if not self._demand.sampled:
            return {}
        given = np.zeros(self.fields.size) if unknowns is None else unknowns
        return {
            q: self.gram.sample(q, s)
            for q, s in self.fields.series(given, self._demand.counts).items()
        }

    def _stresses(self, state: State) -> State:
        energy = self.structure.energy
        tests = energy.gradient or dict.fromkeys(p for p, _ in energy.hessian)
        with np.errstate(all="ignore"):
            return {q: energy.conjugate(q, self.gram.x, state) for q in tests}

    def _gross(self, stresses: State, terms: Terms) -> float:
        """The norm in energy of the strains that each stress would cause alone."""
        moduli = {p: np.abs(c).max() for (p, q), c in terms.items() if p[:2] == q[:2]}
        squares = (
            own**2 * self.gram.weights / (moduli.get(q) or np.inf) for q, own in stresses.items()
        )
        return float(sum(own.sum() for own in squares) ** 0.5)

    def linearised(self, unknowns: Array) -> Linearised:
        """Of an energy that is not quadratic."""
        energy = self.structure.energy
        state = self.state(unknowns)
        stresses = self._stresses(state)
        terms = self.terms(energy, state)
        with np.errstate(all="ignore"):
            internal = self.fields.pull(
                {q: self.gram.gather(q, own) for q, own in stresses.items()}
            )
            internal += self._points[energy].internal(unknowns)
        if not all(np.isfinite(c).all() for c in terms.values()):
            internal[:] = np.nan
        return Linearised(
            internal, lambda: self.tangent(terms, unknowns), lambda: self._gross(stresses, terms)
        )

    def stored(self, unknowns: Array) -> float:
        """The energy of a state, if it is not quadratic. It is NaN if there is no density."""
        energy = self.structure.energy
        state = self.state(unknowns)
        if energy.gradient is None:
            density = sum(own * state[q] for q, own in self._stresses(state).items()) / 2
        else:
            density = evaluated(
                np.nan if energy.density is None else energy.density, self.gram.x, state
            )
        return float((density * self.gram.weights).sum()) + self._points[energy].stored(unknowns)

    def terms(self, energy: Energy, state: State) -> Terms:
        """An energy's Hessian at a state."""
        return {
            pair: evaluated(c, self.gram.x, state) if callable(c) else c
            for pair, c in energy.hessian.items()
        }

    def coarser(self, elements: int, method: str = "dense") -> tuple[Coarsening, "Form"]:
        """The same form on fewer elements."""
        if (elements, method) not in self._levels:
            coarsening = Coarsening(self.fields, elements)
            self._levels[elements, method] = (
                coarsening,
                Form(self.structure, coarsening.fields, method, self._others),
            )
        return self._levels[elements, method]

    def _waves(self, terms: Terms) -> float:
        """The greatest wavenumber, times the length, at which a lower derivative outweighs the highest."""
        waves = 0.0
        mesh = self.fields.mesh
        sizes = {(p, q): np.abs(c).mean() for (p, q), c in terms.items() if p[:2] == q[:2]}
        for (p, _), size in sizes.items():
            if lower := self.fields.spaces[p.field].order - p.derivative:
                top = sum(
                    c for (q, _), c in sizes.items() if q[:2] == (p.field, p.derivative + lower)
                )
                waves = max(waves, 8.0, mesh.length * (size / (top or np.inf)) ** (0.5 / lower))
        return waves

    def _as_operator(self, terms: Terms, springs: Sequence[Spring], rows: Array) -> Tangent:
        if isinstance(self.gram, DenseGram):
            return Assembled(self.fields, terms, self.gram, rows, springs)
        return Tangent(self.fields, terms, self.gram.operator(terms), rows, springs)

    def hessian(self, energy: Energy, unknowns: Array | None, rows: Array) -> Tangent:
        """Of one of the energies. It can be solved with only if it is `Assembled`."""
        terms = self.terms(energy, self.state(unknowns))
        return self._as_operator(terms, self._points[energy].tangent(unknowns), rows)

    def _springs(self, unknowns: Array | None, shift: float) -> list[Spring]:
        masses = self._points[self._others[0]].tangent(unknowns, shift) if shift else []
        return self._points[self.structure.energy].tangent(unknowns) + masses

    def _shifted(self, terms: Terms, state: State, shift: float) -> Terms:
        extra = self.terms(self._others[0], state) if shift else {}
        return (
            {
                pair: terms.get(pair, 0.0) + shift * extra.get(pair, 0.0)
                for pair in {**terms, **extra}
            }
            if shift
            else terms
        )

    def tangent(self, terms: Terms, unknowns: Array | None = None, shift: float = 0.0) -> Tangent:
        """The energy's `terms` at some `unknowns`, plus `shift` times the first of the `others`."""
        terms = self._shifted(terms, self.state(unknowns) if shift else {}, shift)
        if isinstance(self.gram, DenseGram):
            return self._as_operator(terms, self._springs(unknowns, shift), self.rows)
        return self._two_level(terms, unknowns, shift)

    def _two_level(self, terms: Terms, unknowns: Array | None, shift: float) -> TwoLevel:
        """Fields that cancel are deflated; on a middle mesh, if a uniform one resolves their waves."""
        waves = self._waves(terms)
        elements = len(self.fields.mesh)
        cancel = waves > 32 and self._demand.even and len(self.fields.spaces) > 1
        given = (self.fields, terms, self.gram, self.rows, self._springs(unknowns, shift))
        floor = min(2e-16 * waves**2, 1e-9)
        middles = range(max(int(2 * waves), _MOST_COARSE), elements // 8 + 1) if cancel else ()
        if middle := next((n for n in middles if elements % n == 0), 0):
            coarsening, form = self.coarser(middle, "fft")
            inner = form._two_level(terms, None, shift)
            if inner.seems_definite:
                return TwoLevel(*given, coarsening, inner, floor)
        most = max(1, _MOST_COARSE * elements // self.fields.size)
        coarsening, form = self.coarser(int(min(2 ** np.ceil(np.log2(max(waves, 1))), most)))
        projected = None if unknowns is None else coarsening.project(unknowns)
        state = form.state(projected)
        own = form._shifted(form.terms(self.structure.energy, state), state, shift)
        coarse = Assembled(form.fields, own, form.gram, form.rows, form._springs(projected, shift))
        return (Deflated if cancel else TwoLevel)(*given, coarsening, coarse, floor)
