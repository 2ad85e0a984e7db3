"""The parts that a box's matrix is a sum of. Neither kind is assembled."""

from collections.abc import Mapping, Sequence
from functools import reduce
from math import prod
from typing import NamedTuple

import numpy as np

from ffem.box.problem import BoxMeasure, BoxPair
from ffem.box.tensors import contracted
from ffem.quadrature import Array

Fields = Mapping[str, Array]
"""The coefficients of each field, or the forces on them."""

Blocks = dict[tuple[str, str], Array]


class Term(NamedTuple):
    """A Kronecker product of line `matrices`, from the `trial` field to the `test` field."""

    test: str
    trial: str
    matrices: Sequence[Array]

    def times(self, factor: float) -> "Term":
        return self._replace(matrices=[factor * self.matrices[0], *self.matrices[1:]])

    def add_forces(self, coefficients: Fields, forces: Fields) -> None:
        forces[self.test][...] += contracted(coefficients[self.trial], self.matrices)

    def add_diagonal(self, diagonal: Fields) -> None:
        if self.test == self.trial:
            diagonal[self.test][...] += reduce(np.multiply.outer, map(np.diag, self.matrices))

    def add_smooth(self, blocks: Blocks, side: int) -> None:
        """Among so many modes along each axis."""
        blocks[self.test, self.trial] += reduce(np.kron, (m[:side, :side] for m in self.matrices))


class Sampled(NamedTuple):
    """A form on a grid of points. Its coefficients hold the weights.

    Along each axis, `samplers` take a field's coefficients to a measure at the points.
    """

    samplers: Mapping[BoxMeasure, Sequence[Array]]
    coefficients: Mapping[BoxPair, Array]

    def times(self, factor: float) -> "Sampled":
        return self._replace(coefficients={p: factor * c for p, c in self.coefficients.items()})

    @property
    def is_at_a_point(self) -> bool:
        return all(c.size == 1 for c in self.coefficients.values())

    def add_forces(self, coefficients: Fields, forces: Fields) -> None:
        trials = {q for _, q in self.coefficients}
        strains = {q: contracted(coefficients[q[0].field], self.samplers[q]) for q in trials}
        stresses: dict[BoxMeasure, Array] = {}
        for (test, trial), c in self.coefficients.items():
            stresses[test] = c * strains[trial] + stresses.get(test, 0.0)
        for test, stress in stresses.items():
            forces[test[0].field][...] += contracted(stress, [m.T for m in self.samplers[test]])

    def add_diagonal(self, diagonal: Fields) -> None:
        for (p, q), c in self.coefficients.items():
            if p[0].field == q[0].field:
                lines = zip(self.samplers[p], self.samplers[q], strict=True)
                diagonal[p[0].field][...] += contracted(c, [(a * b).T for a, b in lines])

    def add_smooth(self, blocks: Blocks, side: int) -> None:
        for (p, q), c in self.coefficients.items():
            lines = zip(self.samplers[p], self.samplers[q], strict=True)
            pairs = [a[:, :side, None] * b[:, None, :side] for a, b in lines]
            whole = contracted(c, [own.reshape(len(own), -1).T for own in pairs])
            shape = [size for own in pairs for size in own.shape[1:]]
            by_side = [*range(0, len(shape), 2), *range(1, len(shape), 2)]
            block = whole.reshape(shape).transpose(by_side)
            blocks[p[0].field, q[0].field] += block.reshape(prod(shape[::2]), prod(shape[1::2]))


Part = Term | Sampled
