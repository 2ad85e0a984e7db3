"""Energies at single points of a line: springs and masses."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ffem.energy import Energy, State, evaluated
from ffem.quadrature import Array
from ffem.spaces.fields import Fields


class Spring(NamedTuple):
    """The matrix ``stiffness · test ⊗ trial``."""

    stiffness: float
    test: Array
    trial: Array


class PointEnergies:
    """The `Energy.points` of an energy, in the unknowns of some fields."""

    def __init__(self, fields: Fields, energy: Energy) -> None:
        self._points = [
            (np.array([at]), own, {q: fields.row(at, q.field, q.derivative) for q in own.measures})
            for at, own in energy.points
        ]
        self._size = fields.size

    def _states(self, unknowns: Array | None) -> Iterator[tuple[Array, Energy, State, State]]:
        given = np.zeros(self._size) if unknowns is None else unknowns
        for x, energy, rows in self._points:
            yield x, energy, rows, {q: np.array([row @ given]) for q, row in rows.items()}

    def internal(self, unknowns: Array) -> Array:
        forces = np.zeros(self._size)
        for x, energy, rows, state in self._states(unknowns):
            for q, row in rows.items():
                forces += energy.conjugate(q, x, state) * row
        return forces

    def stored(self, unknowns: Array) -> float:
        total = 0.0
        for x, energy, _, state in self._states(unknowns):
            if energy.gradient is None:
                total += sum((energy.conjugate(q, x, state) * state[q]).item() for q in state) / 2
            else:
                total += evaluated(
                    np.nan if energy.density is None else energy.density, x, state
                ).item()
        return total

    def tangent(self, unknowns: Array | None, factor: float = 1.0) -> list[Spring]:
        return [
            Spring(factor * evaluated(c, x, state).item(), rows[p], rows[q])
            for x, energy, rows, state in self._states(unknowns)
            for (p, q), c in energy.hessian.items()
        ]
