"""A bilinear form on the unknowns, and equations with it: by a factorisation, or by iteration."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ffem.energy import Terms, is_symmetric
from ffem.errors import SolveError
from ffem.gram.base import Operator
from ffem.gram.dense import DenseGram, multiply
from ffem.points import Spring
from ffem.quadrature import Array
from ffem.solvers.direct import Direct
from ffem.solvers.krylov import TOLERANCE, conjugate_gradients, iterate
from ffem.spaces.fields import Coarsening, Fields
from ffem.spaces.nodal import Nodal


class Tangent:
    """`rows` are the supports. After a solve, `definite` says whether it is positive definite."""

    def __init__(
        self,
        fields: Fields,
        terms: Terms,
        operator: Operator,
        rows: Array,
        springs: Sequence[Spring],
    ) -> None:
        self.springs = springs
        self.fields = fields
        self.terms = terms
        self._operator = operator
        self.rows = rows
        self.symmetric = is_symmetric(terms)
        self.definite = True

    def apply(self, unknowns: Array) -> Array:
        """The forces of some unknowns."""
        series = self.fields.series(unknowns, {q for _, q in self.terms})
        forces = self.fields.pull(self._operator(series))
        for stiffness, test, trial in self.springs:
            forces += stiffness * (trial @ unknowns) * test
        return forces

    def size_of(self, unknowns: Array) -> float:
        """Their norm in energy."""
        return float(abs(unknowns @ self.apply(unknowns)) ** 0.5)

    def solve(
        self, forces: Array, values: Array | None = None, tolerance: float = TOLERANCE
    ) -> Array:
        """The unknowns in equilibrium, with the supports at `values`, or else at zero."""
        raise NotImplementedError


class Assembled(Tangent):
    """With a matrix."""

    def __init__(
        self, fields: Fields, terms: Terms, gram: DenseGram, rows: Array, springs: Sequence[Spring]
    ) -> None:
        self._matrices = gram.matrices(terms)
        super().__init__(fields, terms, partial(multiply, self._matrices), rows, springs)

    def matrix(self) -> Array:
        """K, before supports."""
        fields, matrix = self.fields, np.zeros((self.fields.size,) * 2)
        for (test, trial), block in self._matrices.items():
            half = fields.spaces[trial.field].pull(
                {trial.derivative: block.reshape(-1, *block.shape[2:])}
            )
            whole = fields.spaces[test.field].pull(
                {test.derivative: half.T.reshape(-1, *block.shape[:2])}
            )
            matrix[fields.parts[test.field], fields.parts[trial.field]] += whole.T
        for stiffness, test_row, trial_row in self.springs:
            matrix += stiffness * np.outer(test_row, trial_row)
        return matrix

    @cached_property
    def direct(self) -> Direct:
        return Direct(self.matrix(), self.rows, symmetric=self.symmetric)

    def solve(
        self, forces: Array, values: Array | None = None, tolerance: float = TOLERANCE
    ) -> Array:
        """Refinement, with residuals from the series, wins back most of what K's condition loses."""
        values = np.zeros(len(self.rows)) if values is None else values
        nodal = any(isinstance(space, Nodal) for space in self.fields.spaces.values())
        unknowns = self.direct.solve(forces, values)[0]
        self.definite = self.direct.definite or nodal
        with np.errstate(all="ignore"):
            for _ in range(5 if nodal else 1):
                step = self.direct.solve(
                    forces - self.apply(unknowns), values - self.rows @ unknowns
                )[0]
                unknowns = unknowns + step
            if nodal and not np.linalg.norm(step) <= 1e-8 * np.linalg.norm(unknowns):
                raise SolveError(
                    "the stiffness matrix is singular: check the shapes, or use fewer elements"
                )
        return unknowns


class TwoLevel(Tangent):
    """Without a matrix. The preconditioner solves on a coarse mesh, which carries the supports
    and the lower derivatives. On the strains orthogonal to it, it is the endless structure's inverse.

    `floor` is the relative error that round-off leaves anyway.
    """

    def __init__(
        self,
        fields: Fields,
        terms: Terms,
        gram: Any,
        rows: Array,
        springs: Sequence[Spring],
        coarsening: Coarsening,
        coarse: "Assembled | TwoLevel",
        floor: float,
    ) -> None:
        super().__init__(fields, terms, gram.operator(terms), rows, springs)
        self._coarsening = coarsening
        self.floor = floor
        self._coarse: Direct | _Rough = (
            coarse.direct if isinstance(coarse, Assembled) else _Rough(coarse)
        )
        self.seems_definite: bool = self.symmetric and self._coarse.definite
        orders = {name: space.order for name, space in fields.spaces.items()}
        self._strains = [
            slice(part.start + orders[name], part.stop) for name, part in fields.parts.items()
        ]
        self._inverse = gram.near_inverse(terms, orders)

    def _coarse_solution(self, forces: Array, values: Array) -> tuple[Array, Array]:
        unknowns, reactions = self._coarse.solve(self._coarsening.lift.T @ forces, values)
        return self._coarsening.lift @ unknowns, reactions

    def _fine_step(self, residual: Array) -> Array:
        step = np.zeros_like(residual)
        for part, strain in zip(
            self._strains, self._inverse([residual[part] for part in self._strains]), strict=True
        ):
            step[part] = strain
        return step

    def _precondition(self, residual: Array) -> tuple[Array, Array]:
        forces = self._coarsening.lift.T @ residual
        lift = self._coarsening.lift
        coarse, reactions = self._coarse.solve(forces, np.zeros(len(self.rows)))
        fine = self._fine_step(residual - self._coarsening.spread(forces))
        return fine + lift @ (
            coarse - self._coarsening.project(fine)
        ), residual + reactions @ self.rows

    def _start(self, forces: Array, values: Array) -> Array | None:
        """A state that has the supports' values, unless zero has."""
        return self._coarse_solution(0 * forces, values)[0] if values.any() else None

    def solve(
        self, forces: Array, values: Array | None = None, tolerance: float = TOLERANCE
    ) -> Array:
        start = self._start(forces, np.zeros(len(self.rows)) if values is None else values)
        rest = forces if start is None else forces - self.apply(start)
        unknowns, definite = iterate(
            self.apply,
            self._precondition,
            rest,
            max(tolerance, self.floor),
            definite=self.seems_definite,
        )
        self.definite = definite or not self.symmetric
        return unknowns if start is None else start + unknowns


class Deflated(TwoLevel):
    """For fields whose stiffest terms nearly cancel, as in a thin Timoshenko beam.

    Each fine step is followed by the coarse step that balances it. That doubles a step's cost, and
    saves nine in ten of them.
    """

    def _start(self, forces: Array, values: Array) -> Array:
        return self._coarse_solution(forces, values)[0]

    def _precondition(self, residual: Array) -> tuple[Array, Array]:
        residual = (
            residual + self._coarse_solution(residual, np.zeros(len(self.rows)))[1] @ self.rows
        )
        fine = self._fine_step(residual)
        balance, _ = self._coarse_solution(residual - self.apply(fine), -self.rows @ fine)
        return fine + balance, residual


class _Rough:
    """A coarse level that is itself too large for a matrix. A few steps stand in for `Direct`."""

    def __init__(self, level: TwoLevel) -> None:
        self._level = level
        self.definite = level.seems_definite

    def solve(self, forces: Array, values: Array) -> tuple[Array, Array]:
        level = self._level
        start, reactions = level._coarse_solution(forces, values)
        step, rest = level._precondition(forces + reactions @ level.rows - level.apply(start))
        found = conjugate_gradients(level.apply, level._precondition, rest, step, 0.3)
        return start + (step if found is None else found), reactions
