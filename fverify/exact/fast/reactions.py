"""The part of a weak load that the supports bear.

Integrating ``∫ f φ⁽ⁿ⁾`` by parts leaves ``±(−1)ʲ f⁽ʲ⁾ φ⁽ᵐ⁾`` at each end, where j = n − 1 − m. If a
support holds derivative m there, that term is its reaction.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fverify.exact.fast.table import Table, constant
from fverify.exact.fast.tables import Tables
from fverify.theory.problem import Dirichlet

_SINGULAR_PANEL = 1e-6
"""A table divides its panels to below this share of the length only towards a singularity."""

NO_REACTION = 1e-6
"""A reaction below this share of the fluxes is the round-off of their derivatives."""
PLACES = 17
"""The points along a side at which a reaction is sought."""


def end_term(flux: Table, n: int, end: int, m: int) -> float:
    """What works on derivative m at an end, of a flux on derivative n. NaN if it may be unbounded."""
    j = n - 1 - m
    if j < 0:
        return 0.0
    length = flux.edges[-1]
    if np.diff(flux.edges)[-end] < _SINGULAR_PANEL * length:
        return math.nan
    outward = 2 * end - 1
    return outward * (-1) ** j * float(flux.derivative(j)(end * length))


def _terms(
    load: Tables, conditions: Sequence[Dirichlet]
) -> Iterator[tuple[float, list[Table], float]]:
    """Each product of the load on the boundary: a number, its tables, and the size of its flux in those units."""
    lengths = load.problem.lengths
    across = {condition.axis: condition for condition in conditions}
    for q, flux in load.fluxes.items():
        for factor, *tables in flux.terms if q.field == conditions[0].field else ():
            size = abs(factor)
            for axis, (table, n) in enumerate(zip(tables, q.derivative, strict=True)):
                if axis in across:
                    factor *= end_term(table, n, across[axis].end, across[axis].derivative)
                    tables[axis] = constant(1.0, lengths[axis])
                    n -= across[axis].derivative + 1
                else:
                    tables[axis] = table.derivative(n, (-1) ** n)
                size *= table.scale / lengths[axis] ** n
            yield factor, tables, size


def boundary_load(
    load: Tables, conditions: Sequence[Dirichlet]
) -> list[tuple[float, list[Table | None]]]:
    """What works on a condition's unknown, per length of its side; or with two, on the field at their corner.

    It is a sum of products. A factor that is constant across the side is `None`.
    """
    fixed = {condition.axis for condition in conditions}
    return [
        (factor, [None if axis in fixed else table for axis, table in enumerate(tables)])
        for factor, tables, _ in _terms(load, conditions)
        if factor != 0
    ]


def has_reaction(load: Tables, condition: Dirichlet) -> bool:
    """Whether the fields need a force from this support."""
    at = load.problem.domain.scattered(PLACES)
    reaction = np.zeros(PLACES)
    scale = 0.0
    for factor, tables, size in _terms(load, [condition]):
        reaction += factor * math.prod(
            table(along) for table, along in zip(tables, at, strict=True)
        )
        scale += size
    return not np.abs(reaction).max() <= NO_REACTION * scale
