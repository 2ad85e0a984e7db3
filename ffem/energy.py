"""An energy density, as the solver needs it: its measures and its derivatives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ffem.errors import InputError
from ffem.quadrature import Array


class Measure(NamedTuple):
    """One derivative of one field, averaged or not.

    Examples
    --------
    The nonlocal curvature of a beam, A w″:

    >>> ffem.Measure("w", 2, averaged=True).derivative
    2
    """

    field: str
    derivative: int
    averaged: bool = False


State = Mapping[Measure, Array]
"""The measures' values at some points."""

Coefficient = float | Callable[[Array, State], Any]
"""A number, or a function of points and of the state there."""

Pair = tuple[Measure, Measure]
"""A measure of the test function, and one of the solution."""

Terms = Mapping[Pair, float | Array]
"""A bilinear form: each pair's coefficient, as a number or at the points of a quadrature rule."""


_SYMMETRY = 1e-12
"""Two coefficients that differ by this share differ by round-off."""

Key = TypeVar("Key")


def is_symmetric(terms: Mapping[tuple[Key, Key], float | Array]) -> bool:
    """Whether each pair has the coefficient of its transpose."""
    return all(
        (q, p) in terms and np.max(np.abs(c - terms[q, p])) <= _SYMMETRY * np.max(np.abs(c))
        for (p, q), c in terms.items()
    )


def evaluated(coefficient: Coefficient, x: Array, state: State) -> Array:
    """A coefficient in the shape of `x`."""
    with np.errstate(all="ignore"):
        values = coefficient(x, state) if callable(coefficient) else coefficient
    return np.broadcast_to(np.asarray(values, float), x.shape)


@dataclass(frozen=True, eq=False)
class Energy:
    """The weak form ``Σ ∫ gradient[q] · q(φ)``, whose tangent is `hessian`.

    A quadratic energy needs only its `hessian`. Any other needs the `gradient` too, and gives the
    stored energy only with its `density`. A weak form that has no energy is given in the same way,
    and its `hessian` need not be symmetric. The first measure of the highest derivative
    is the one that `Solution.strain` gives. `points` are further energies, each at its own place, in
    plain derivatives below the highest: springs, or in an inertia, masses.

    >>> strain = Measure("u", 1, averaged=True)
    >>> Energy({(strain, strain): 2.0}).orders
    {'u': 1}
    """

    hessian: Mapping[Pair, Coefficient]
    gradient: Mapping[Measure, Coefficient] | None = None
    density: Coefficient | None = None
    points: Sequence[tuple[float, "Energy"]] = ()

    def __post_init__(self) -> None:
        if not (self.hessian or self.gradient or self.points) or (
            self.gradient is None and self.density is not None
        ):
            raise InputError("an energy needs a hessian, and with a density also a gradient")

    @property
    def measures(self) -> list[Measure]:
        """Every measure that it uses, those of the solution first."""
        found = [
            *(q for _, q in self.hessian),
            *(q for q, _ in self.hessian),
            *(self.gradient or ()),
        ]
        return list(dict.fromkeys(found))

    @property
    def orders(self) -> dict[str, int]:
        """The highest derivative of each field, and at least 1."""
        measures = self.measures
        return {
            q.field: max(1, *(p.derivative for p in measures if p.field == q.field))
            for q in measures
        }

    @property
    def is_quadratic(self) -> bool:
        return not self.gradient and all(energy.is_quadratic for _, energy in self.points)

    @property
    def is_symmetric(self) -> bool:
        """Whether test function and solution enter alike. Coefficients that are functions are not compared."""
        return is_symmetric({pair: 1.0 if callable(c) else c for pair, c in self.hessian.items()})

    def conjugate(self, test: Measure, x: Array, state: State) -> Array:
        """What a measure of the test function is integrated against."""
        if self.gradient is not None:
            return evaluated(self.gradient.get(test, 0.0), x, state)
        parts = (
            evaluated(c, x, state) * state[q] for (p, q), c in self.hessian.items() if p == test
        )
        return sum(parts, np.zeros(x.shape))
