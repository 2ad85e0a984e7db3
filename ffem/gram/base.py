"""What the weak form needs of the kernel and the mesh."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

from ffem.energy import Measure, Terms
from ffem.quadrature import Array

Operator = Callable[[Mapping[Measure, Array]], dict[Measure, Array]]
"""From the series of the solution's measures to the work on the series of the test function's."""


class Demand(NamedTuple):
    """What a Gram operator will be asked for.

    `counts` are the terms of each measure's series. The form is `even` if its coefficients are
    numbers, `mixed` if a term pairs an averaged measure with a plain one, and `sampled` if the
    measures are needed at points, as for a nonlinear energy.
    """

    counts: Mapping[Measure, int]
    even: bool
    mixed: bool
    sampled: bool

    @property
    def averaged(self) -> int:
        """The most terms of an averaged series."""
        return max((n for q, n in self.counts.items() if q.averaged), default=1)

    @property
    def exactness(self) -> int:
        """The terms of the series whose products the outer rule must integrate."""
        return max(self.counts.values()) * (1 + self.sampled)


class Gram(Protocol):
    """``G[i, j] = ∫ coefficient · (A Pᵢ)(A Pⱼ)``, where either average may be absent."""

    @property
    def x(self) -> Array:
        """The points of the outer rule."""

    @property
    def weights(self) -> Array:
        """Its weights."""

    def sample(self, measure: Measure, series: Array) -> Array:
        """A measure at the points."""

    def gather(self, measure: Measure, values: Array) -> Array:
        """The integrals of `values` times the measure of each polynomial."""

    def operator(self, terms: Terms) -> Operator:
        """A bilinear form."""
