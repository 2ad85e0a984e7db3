"""A box's matrix as a sum of parts, and equations with it."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from math import prod

import numpy as np

from ffem.box.condensed import Condensed
from ffem.box.parts import Fields, Part, Sampled, Term
from ffem.quadrature import Array
from ffem.solvers.direct import Direct
from ffem.solvers.krylov import iterate

_SMOOTH = 700
"""Unknowns, of the smoothest modes, among which the preconditioner is exact."""
_FIRM = 1e3
"""In the preconditioner a pin is a spring, so many times stiffer than the structure is there."""


class Unknowns:
    """`shapes` are those of each field's free coefficients. A vector holds them one after another."""

    def __init__(self, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.shapes = shapes
        bounds = [0, *accumulate(map(prod, shapes.values()))]
        self.size = bounds[-1]
        self._parts = dict(zip(shapes, (slice(*ends) for ends in pairwise(bounds)), strict=True))

    def split(self, vector: Array) -> dict[str, Array]:
        """Each field's coefficients, of a vector or of each row of a matrix."""
        return {
            name: vector[..., part].reshape(*vector.shape[:-1], *self.shapes[name])
            for name, part in self._parts.items()
        }

    def side(self, most: int) -> int:
        """The modes along each axis that give at most so many unknowns."""
        axes = len(next(iter(self.shapes.values())))
        return int((most // len(self.shapes) + 0.5) ** (1 / axes))

    def smoothest(self, side: int) -> dict[str, Array]:
        """The numbers of each field's first modes."""
        every = self.split(np.arange(self.size))
        return {name: own[(slice(side),) * own.ndim].ravel() for name, own in every.items()}


def merged(terms: Iterable[Term]) -> list[Term]:
    """Those that differ along the first axis alone are added up."""
    found: list[Term] = []
    for term in terms:
        for k, known in enumerate(found):
            if known[:2] == term[:2] and all(
                map(np.array_equal, known.matrices[1:], term.matrices[1:])
            ):
                first = known.matrices[0] + term.matrices[0]
                found[k] = known._replace(matrices=[first, *known.matrices[1:]])
                break
        else:
            found.append(term)
    return found


class Operator:
    """`rows` take the unknowns to what the pins hold. After a solve, `definite` says whether it is positive."""

    def __init__(
        self,
        unknowns: Unknowns,
        parts: Sequence[Part],
        rows: Array,
        *,
        symmetric: bool,
        condensed: Condensed | None = None,
    ) -> None:
        self.unknowns = unknowns
        self.parts = parts
        self.rows = rows
        self.symmetric = symmetric
        self.definite = True
        self._condensed = condensed

    def _sum(self, parts: Iterable[Part], coefficients: Fields, rows: tuple[int, ...]) -> Array:
        total = np.zeros((*rows, self.unknowns.size))
        forces = self.unknowns.split(total)
        for part in parts:
            part.add_forces(coefficients, forces)
        return total

    def apply(self, vector: Array) -> Array:
        return self._sum(self.parts, self.unknowns.split(vector), vector.shape[:-1])

    def plus(self, parts: Sequence[Part]) -> "Operator":
        """With further parts, which are symmetric."""
        every = [*self.parts, *parts]
        return Operator(
            self.unknowns, every, self.rows, symmetric=self.symmetric, condensed=self._condensed
        )

    def size_of(self, vector: Array) -> float:
        """Its norm in energy."""
        return float(abs(vector @ self.apply(vector)) ** 0.5)

    def smooth(self, most: int = _SMOOTH) -> tuple[Array, Array]:
        """The numbers of the smoothest unknowns, and the matrix among them."""
        side = self.unknowns.side(most)
        numbers = self.unknowns.smoothest(side)
        blocks = {
            (f, g): np.zeros((numbers[f].size, numbers[g].size)) for f in numbers for g in numbers
        }
        for part in self.parts:
            part.add_smooth(blocks, side)
        matrix = np.block([[blocks[f, g] for g in numbers] for f in numbers])
        return np.concatenate(list(numbers.values())), matrix

    @cached_property
    def _smooth(self) -> tuple[Array, Array]:
        """With springs for the pins, without which it may be singular."""
        numbers, matrix = self.smooth()
        for row in self.rows[:, numbers]:
            stiffness = np.abs(np.diag(matrix))
            usual = np.median(stiffness[row != 0] / row[row != 0] ** 2) if row.any() else 0.0
            flexibility = (row**2 / (stiffness + usual * row**2 / len(row) + 1e-300)).sum()
            matrix += _FIRM / (flexibility or 1.0) * np.outer(row, row)
        return numbers, matrix

    @cached_property
    def _diagonal(self) -> Array:
        """A stiff spring would swamp it, so among the rougher modes those at points are left to the iteration."""
        diagonal = np.zeros(self.unknowns.size)
        for part in self.parts:
            if not (isinstance(part, Sampled) and part.is_at_a_point):
                part.add_diagonal(self.unknowns.split(diagonal))
        if len(self.rows) or any(isinstance(part, Sampled) for part in self.parts):
            numbers, matrix = self._smooth
            diagonal[numbers] = np.diag(matrix)
        return diagonal

    @cached_property
    def scale(self) -> Array:
        """What makes the diagonal ±1."""
        return (np.abs(self._diagonal) + 1e-300) ** -0.5

    @cached_property
    def _coarse(self) -> Direct:
        matrix = self._smooth[1]
        return Direct(matrix, np.zeros((0, len(matrix))), symmetric=self.symmetric)

    @property
    def seems_definite(self) -> bool:
        """Whether it is symmetric, and positive among the smoothest unknowns."""
        return self.symmetric and self._coarse.definite

    def _coupled(self, parts: Fields, leader: str, *, onto_leader: bool) -> Array:
        """The forces between the leading field and the others, one way."""
        between = [t for t in self.parts if isinstance(t, Term) and t.test != t.trial]
        chosen = (t for t in between if leader == (t.test if onto_leader else t.trial))
        return self._sum(chosen, parts, parts[leader].shape[:-2])

    def _by_elimination(self, residual: Array, condensed: Condensed) -> Array:
        leader = condensed.leader
        split = self.unknowns.split
        inverse = self.scale**2
        step = inverse * residual
        left = residual - self._coupled(split(step), leader, onto_leader=True)
        led = condensed.solve(split(left)[leader])
        step -= inverse * self._coupled({leader: led}, leader, onto_leader=False)
        split(step)[leader][:] = led
        return step

    def _unpinned_inverse(self, residual: Array) -> Array:
        """The diagonal is nearly the whole in the modes of each axis, but for the smoothest."""
        if self._condensed:
            return self._by_elimination(residual, self._condensed)
        numbers = self._smooth[0]
        step = self._inverse_diagonal * residual
        for row, forces in zip(np.atleast_2d(step), np.atleast_2d(residual), strict=True):
            row[numbers] = self._coarse.solve(forces[numbers], np.zeros(0))[0]
        return step

    @cached_property
    def _inverse_diagonal(self) -> Array:
        return np.copysign(self.scale**2, self._diagonal)

    @cached_property
    def _pin_motions(self) -> Array:
        """One row a pin: a cheap motion that moves it by 1, and no other pin."""
        motions = self._unpinned_inverse(self.rows)
        return np.linalg.solve(motions @ self.rows.T, motions)

    def _balanced(self, residual: Array) -> Array:
        """Less the pins' reactions."""
        return residual - residual @ self._pin_motions.T @ self.rows if len(self.rows) else residual

    def near_inverse(self, residual: Array) -> Array:
        """Its steps keep the pins."""
        step = self._unpinned_inverse(self._balanced(residual))
        return step - step @ self.rows.T @ self._pin_motions if len(self.rows) else step

    def solve(self, forces: Array, values: Array | None = None, tolerance: float = 1e-12) -> Array:
        """With the pins at `values`. It iterates on unknowns that are scaled to a unit diagonal."""
        if values is not None and values.any():
            start = values @ self._pin_motions
            return start + self.solve(forces - self.apply(start), None, tolerance)
        scale = self.scale

        def precondition(residual: Array) -> tuple[Array, Array]:
            rest = self._balanced(residual / scale)
            return self.near_inverse(rest) / scale, rest * scale if len(self.rows) else residual

        found, definite = iterate(
            lambda v: scale * self.apply(scale * v),
            precondition,
            scale * forces,
            max(tolerance, self._condensed.floor if self._condensed else 0.0),
            definite=self.seems_definite,
        )
        self.definite = definite or not self.symmetric
        return scale * found
