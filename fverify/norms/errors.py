"""The errors of one run against the exact fields, and the places and sizes by which runs are compared."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fverify.exact.manufactured import Manufactured
from fverify.expression.doubles import Array
from fverify.norms.boundary import BoundaryError
from fverify.norms.peak import Peak
from fverify.theory.problem import Problem

ROUND_OFF = 2e-12
"""The relative energy error below which the tables of the exact side could matter."""


_COUPLING = 1000
"""Coupled strains, as in a thin shear beam, magnify that round-off by up to this."""
_ALONG_AN_AXIS = 37
_SCATTERED = 400
"""So many points give a field's size: on a grid, and scattered."""
_INSET = 0.03
"""Scattered probes keep this clearance, which a cloud of cell centres also reaches."""
_NO_SIZE = 1e-9
"""A formula's value below this share of the largest field is the round-off of a zero."""


class FieldError(NamedTuple):
    """One field's relative L² error, beside those of the `interpolant` and the `ritz` projection.

    `bound` is the most that a conforming solution with this strain error and the right supports
    can have, and `noise` is what round-off and the rounding of the data may add. `nodal` is the
    error without the interpolant's own. Values at points also give their `peak`, and the
    error at their `last` time.
    """

    l2: float
    noise: float
    nodal: float
    bound: float = math.inf
    interpolant: float = math.nan
    ritz: float = math.nan
    peak: Peak | None = None
    last: float = math.nan


@dataclass(frozen=True, eq=False)
class Errors:
    """Relative errors on one mesh. Those that the data does not determine are NaN.

    Attributes
    ----------
    resolution
        The elements along a side; for scattered nodes, a number in proportion to that.
    energy, interpolant, best
        Energy errors of the solution, the interpolant, and the nearest function that was found.
    noise
        What round-off and the rounding of the data may add to `energy`.
    factor, rescaled
        The multiple of the exact solution that is nearest, and the error once that is divided out.
    boundary, jump
        The worst error on the boundary, and the largest jump between elements over what rounding allows.
    density
        The squared energy error in equal bins along the length.
    deviation, shape
        The nodal error and the exact solution at the `probes`, one row a field, over its size. Of
        values at scattered nodes, it is the error's smooth part.
    curve
        Some points, one array an axis, and the main field there.
    """

    elements: int
    resolution: float
    uniform: bool
    fields: Mapping[str, FieldError]
    factor: float
    rescaled: float
    boundary: BoundaryError
    digits: int
    single: bool
    deviation: Array
    shape: Array
    curve: tuple[Array, ...]
    energy: float = math.nan
    interpolant: float = math.nan
    best: float = math.nan
    noise: float = math.nan
    jump: float = 0.0
    density: Array | None = None

    @property
    def is_nodal(self) -> bool:
        """Whether only nodal values were known."""
        return bool(np.isnan(self.energy))

    @property
    def l2(self) -> float:
        """The largest of the fields'."""
        return max(field.l2 for field in self.fields.values())

    @property
    def l2_noise(self) -> float:
        return max(field.noise for field in self.fields.values())

    @property
    def nodal(self) -> float:
        """The mean size of the `deviation`."""
        return size_of(self.deviation)


def size_of(values: Array) -> float:
    """The largest root mean square of the rows."""
    return float(np.sqrt((values**2).mean(axis=1)).max())


def probes(problem: Problem) -> tuple[Array, ...]:
    """The points at which runs are compared: an even grid for finite elements, and else scattered ones."""
    domain = problem.domain
    if problem.has_elements:
        return domain.grid(domain.effort.compared)
    at = domain.scattered(_SCATTERED)
    return tuple(along[domain.clearance(at) > _INSET] for along in at)


def field_sizes(exact: Manufactured) -> dict[str, float]:
    """The root mean square of each field. One that is zero takes the largest of the others."""
    domain = exact.domain
    at = (
        domain.grid(min(_ALONG_AN_AXIS, domain.effort.searched))
        if exact.problem.has_elements
        else domain.scattered(_SCATTERED)
    )
    sizes = {name: size_of(exact.field_at(name, at)[None]) for name in exact.fields}
    largest = max(sizes.values()) or 1.0
    least = 0.0 if exact.problem.has_elements else _NO_SIZE * largest
    return {name: size if size > least else largest for name, size in sizes.items()}


def table_noise(problem: Problem, size: float) -> float:
    """What the round-off of the exact side's tables may add to the error of a field of this size."""
    return ROUND_OFF * size * (1 if problem.has_one_strain else _COUPLING)
