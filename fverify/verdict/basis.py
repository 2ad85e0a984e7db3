"""What both tests share: what is expected, what is concluded, and rates."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter
from typing import Literal

from fverify.norms.errors import Errors

Verdict = Literal["pass", "fail", "inconclusive"]

BOUND_TOLERANCE = 0.01
"""By how much the energy error may pass the interpolant's."""
RATE_TOLERANCE = 0.25
COARSEST = 0.03
"""The largest relative error on the finest mesh for which a pass means anything."""
CLEAR = 8.0
"""How far above its noise an error must be for a rate to be read from it."""


@dataclass(frozen=True)
class Expectation:
    """What theory says of a correct solver.

    Attributes
    ----------
    energy_rate, l2_rate
        `None` where no rate is known.
    local_rate
        The rate of the strain error, which the energy rate cannot be far below on a smooth field.
    margin
        The constant of the best-approximation bound: 1 for a symmetric form.
    horizon
        The shorter horizon, or the scale, over the length. Rates wander while the element size
        passes it.
    count, order
        The terms of an element's strain, and the energy's highest derivative.
    strict, claim
        Whether the Ritz bound is demanded, and the order that the scheme claims, if any.
    """

    energy_rate: float | None
    l2_rate: float | None
    local_rate: float | None
    margin: float
    horizon: float
    well_posed: bool
    count: int
    order: int
    strict: bool
    claim: float | None


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reason: str
    rate_tested: bool = False
    notes: tuple[str, ...] = ()


def rates(meshes: list[Errors], norm: str | Callable[[Errors], float]) -> list[float]:
    """The observed order between each mesh and the next; NaN where an error is zero."""
    error = attrgetter(norm) if isinstance(norm, str) else norm

    def rate(coarse: Errors, fine: Errors) -> float:
        a, b, finer = error(coarse), error(fine), fine.resolution / coarse.resolution
        return math.log(a / b) / math.log(finer) if a > 0 and b > 0 and finer > 1 else math.nan

    return [rate(coarse, fine) for coarse, fine in pairwise(meshes)]


def field_error(name: str, of: str = "l2") -> Callable[[Errors], float]:
    """What takes a mesh to one of a field's errors."""
    return lambda mesh: getattr(mesh.fields[name], of)


def allowed_energy(mesh: Errors, expected: Expectation) -> float:
    """The largest energy error that a correct solver could show on this mesh."""
    noise = mesh.noise * (3 if expected.well_posed else 3000)
    return math.hypot(mesh.best * expected.margin * (1 + BOUND_TOLERANCE), noise) + noise / 10


def readable(meshes: list[Errors]) -> list[Errors]:
    """The meshes whose errors stand clear of noise."""
    if meshes[0].is_nodal:
        return [m for m in meshes if m.l2 > CLEAR * m.l2_noise]
    return [m for m in meshes if m.best > CLEAR * m.noise]
