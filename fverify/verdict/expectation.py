"""What theory says of a right solver."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from fverify.norms.errors import Errors
from fverify.verdict import thresholds
from fverify.verdict.series import orders_between


@dataclass(frozen=True)
class Expectation:
    """The rates and bounds of a case, and what the user says of the solver.

    Attributes
    ----------
    energy_rate, l2_rate
        `None` where no rate is known.
    local_rate
        The rate of the strain error, which the energy rate cannot be far below on a smooth field.
    margin
        The constant of the best-approximation bound: 1 for a symmetric form.
    horizon
        The shorter horizon, or the scale, over the length; infinite for a local model.
    count, order
        The terms of an element's strain, and the energy's highest derivative.
    strict, claim
        Whether the theorems are demanded, and the order that the scheme claims for its fields.
    weak_supports
        Whether supports may be met in the limit only.
    untested
        What a pass must say that it could not test.
    """

    energy_rate: float | None = None
    l2_rate: float | None = None
    local_rate: float | None = None
    margin: float = 1.0
    horizon: float = math.inf
    well_posed: bool = True
    count: int = 1
    order: int = 1
    strict: bool = False
    claim: float | None = None
    weak_supports: bool = False
    untested: tuple[str, ...] = ()


def rates(meshes: Sequence[Errors], norm: str | Callable[[Errors], float]) -> list[float]:
    """The observed order between each mesh and the next; NaN where an error is zero."""
    error = attrgetter(norm) if isinstance(norm, str) else norm
    resolution = np.array([mesh.resolution for mesh in meshes], dtype=float)
    errors = np.array([error(mesh) for mesh in meshes], dtype=float)
    return orders_between(resolution, errors).tolist()


def field_error(name: str, of: str = "l2") -> Callable[[Errors], float]:
    """What takes a mesh to one of a field's errors."""
    return lambda mesh: getattr(mesh.fields[name], of)


def allowed_energy(mesh: Errors, expected: Expectation) -> float:
    """The largest energy error that an exactly integrated solution could show on this mesh."""
    noise = mesh.noise * thresholds.NOISE_MARGIN
    if not expected.well_posed:
        noise *= thresholds.ILL_POSED_GAIN
    bound = mesh.best * expected.margin * (1 + thresholds.BOUND_TOLERANCE)
    return math.hypot(bound, noise) + noise / 10


def readable(meshes: Sequence[Errors]) -> list[Errors]:
    """The meshes whose best errors stand clear of noise."""
    if meshes and meshes[0].is_nodal:
        return [mesh for mesh in meshes if mesh.l2 > thresholds.CLEAR * mesh.l2_noise]
    return [mesh for mesh in meshes if mesh.best > thresholds.CLEAR * mesh.noise]


def order_in_energy(
    meshes: Sequence[Errors], expected: Expectation, ideals: Sequence[str] = ("best", "interpolant")
) -> float:
    """Theory's rate, or that of the `ideals` on these meshes where they have not reached it."""
    shown = [mesh for mesh in readable(meshes) if mesh.best > thresholds.HELD_EXACTLY]
    seen = [rate for norm in ideals for rate in rates(shown, norm)[-1:] if math.isfinite(rate)]
    return min(*seen, expected.energy_rate or math.inf) if seen else float(expected.count)


def best_approximation(mesh: Errors) -> str:
    """What the best error is that of."""
    return "interpolant" if mesh.best == mesh.interpolant else "Ritz projection"
