"""The part of a weak load that the supports bear.

Integrating ``∫ f φ⁽ⁿ⁾`` by parts leaves ``±(−1)ʲ f⁽ʲ⁾ φ⁽ᵐ⁾`` at each end, where j = n − 1 − m. If a
support holds derivative m there, that term is its reaction.
"""

import math
from typing import Any

import numpy as np

from fverify.exact.fast.table import Table
from fverify.theory.problem import Dirichlet

_SINGULAR_PANEL = 1e-6
"""A table divides its panels to below this share of the length only towards a singularity."""

_NO_REACTION = 1e-6
"""A reaction below this share of the fluxes is the round-off of their derivatives."""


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


def has_reaction(load: Any, held: Dirichlet) -> bool:
    """Whether the fields need a force from this support."""
    side, name, m = held
    axis, end = divmod(side, 2)
    lengths = load.problem.lengths
    reaction, scale = 0.0, 0.0
    for q, flux in load.fluxes.items():
        if q.field != name:
            continue
        for factor, *tables in getattr(flux, "terms", [(1.0, flux)]):
            across = tables.pop(axis)
            term = factor * end_term(across, q.derivative[axis], end, m)
            size = abs(factor) * across.scale * lengths[axis] ** (m + 1 - q.derivative[axis])
            for along in tables:
                n = q.derivative[1 - axis]
                places = np.linspace(0.03, 0.96, 17) * lengths[1 - axis]
                term = term * (-1) ** n * along.derivative(n)(places)
                size *= along.scale / lengths[1 - axis] ** n
            reaction = reaction + term
            scale += size
    return not np.max(np.abs(reaction)) <= _NO_REACTION * scale
