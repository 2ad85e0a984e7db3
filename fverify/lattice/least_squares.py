"""The unknowns that best satisfy a lattice's equations, and how well the results determine them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from fverify.expression.doubles import Array
from fverify.lattice.equations import Unknowns

Residual = Callable[[Unknowns], Array]

_NUDGE = 1e-5
"""The step of a difference quotient. The equations are linear, or nearly so, in each unknown."""

_MOST_STEPS = 10
_SETTLED = 0.98
"""The iteration ends when a step would leave over this share of the residual."""

_FACTOR_RANGE = 100.0
"""Before the fit, each factor is known within this much, and each other unknown within 1."""

_MOST_OF_A_SCHEME = 2.0
"""The usual schemes have no γ beyond 1. Any bound keeps a scheme consistent."""

_EXACTLY = 1e-24
"""The bounded solver stops by a share of its squared residual, which may be near round-off."""

_DEVIATIONS = 2.5
"""Rounding is on average 0.58 of its bound, so this many bounds are over four standard deviations."""

_FAKED = 0.5
"""The mean square of a rounding is a third of its bound's square. Half leaves a margin."""

_LEAST_KEPT = 0.2
_TRIMMINGS = 30
"""The worst equations are dropped in so many steps, until that share is left."""


class Uncertain(NamedTuple):
    value: float
    uncertainty: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """The fitted `unknowns`. The rows of `spread` are independent ways in which they may be off."""

    unknowns: Unknowns
    spread: Array

    def of(self, quantity: Callable[[Unknowns], float]) -> Uncertain:
        """Any smooth function of them."""
        value = float(quantity(self.unknowns))
        moved = map(self.unknowns.like, self.unknowns.flat + _NUDGE * self.spread)
        changes = np.array([quantity(own) - value for own in moved])
        return Uncertain(value, float(np.linalg.norm(changes)) / _NUDGE)

    @property
    def uncertainties(self) -> Unknowns:
        return self.unknowns.like(np.linalg.norm(self.spread, axis=0))


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _jacobian(residual: Residual, unknowns: Unknowns, left: Array) -> Array:
    nudged = unknowns.flat + _NUDGE * np.eye(len(unknowns.flat))
    return np.transpose([residual(unknowns.like(row)) - left for row in nudged]) / _NUDGE


def _ranges(usual: Unknowns) -> Array:
    ranges = np.ones(len(usual.flat))
    ranges[: len(usual.factors)] = _FACTOR_RANGE
    return ranges


def _bounds(usual: Unknowns) -> tuple[Array, Array]:
    """Those of a right lattice, but for its factors."""
    sizes = [len(part) for part in usual]
    lowest = np.repeat([-np.inf, 0, -_MOST_OF_A_SCHEME], sizes)
    return lowest, np.repeat([np.inf, 1, _MOST_OF_A_SCHEME], sizes)


def _step(jacobian: Array, left: Array, start: Unknowns, usual: Unknowns, noise: float) -> Array:
    """What the equations leave open is pulled towards its usual value."""
    plain = np.linalg.lstsq(jacobian, -left, rcond=None)[0]
    pull = max(rms(left + jacobian @ plain), noise) / _ranges(usual)
    orthonormal, triangle = np.linalg.qr(np.vstack([jacobian, np.diag(pull)]))
    target = orthonormal.T @ np.append(-left, pull * (usual.flat - start.flat))
    scale = np.abs(target).max() or 1.0
    bounds = [bound - start.flat for bound in _bounds(usual)]
    return lsq_linear(triangle / scale, target / scale, bounds, "bvls", tol=_EXACTLY).x


def solved(residual: Residual, usual: Unknowns, noise: float) -> Unknowns:
    """By the Gauss-Newton method. `noise` is what rounding leaves of the residual."""
    unknowns = usual
    for _ in range(_MOST_STEPS):
        left = residual(unknowns)
        jacobian = _jacobian(residual, unknowns, left)
        if not np.isfinite(jacobian).all():
            break
        step = _step(jacobian, left, unknowns, usual, noise)
        if rms(left + jacobian @ step) >= _SETTLED * rms(left):
            break
        unknowns = usual.like(unknowns.flat + step)
    return unknowns


def best_satisfied(residual: Residual, usual: Unknowns, noise: float, depths: Array) -> Array:
    """The equations that can be satisfied best together, by least trimmed squares.

    The search starts from all of them, and again from those at the greatest `depths` in the domain.
    """
    left = residual(usual)
    jacobian = np.nan_to_num(_jacobian(residual, usual, left))

    def count(share: float) -> int:
        return max(int(share * len(left)), 2 * len(usual.flat))

    def trimmed(kept: Array, shares: Array) -> tuple[float, Array]:
        for share in shares:
            sizes = np.abs(left + jacobian @ _step(jacobian[kept], left[kept], usual, usual, noise))
            kept = np.argsort(sizes)[: count(share)]
        return rms(sizes[kept]), kept

    from_all = trimmed(np.arange(len(left)), np.geomspace(1, _LEAST_KEPT, _TRIMMINGS))
    from_deepest = trimmed(np.argsort(-depths)[: count(_LEAST_KEPT)], np.full(2, _LEAST_KEPT))
    return min(from_all, from_deepest, key=lambda own: own[0])[1]


def estimated(residual: Residual, rerounded: Residual, unknowns: Unknowns) -> Estimate:
    """Rounding averages out over the points. Any further residual may be a smooth one, and is taken not to.

    Rounding is in the Jacobian too. There it fakes information, and it biases the fit by about as
    much as a second rounding does.
    """
    left = residual(unknowns)
    again = rerounded(unknowns)
    noise = rms(again - left)
    excess = np.sqrt(max(rms(left) ** 2 - noise**2, 0) * len(left))
    level = _DEVIATIONS * noise + excess

    ranges = _ranges(unknowns)
    jacobian = _jacobian(residual, unknowns, left) * ranges / level
    faked = _jacobian(rerounded, unknowns, again) * ranges / level - jacobian
    # In these combinations of the unknowns, the equations and the ranges give unit uncertainties.
    combinations = np.linalg.inv(np.linalg.qr(np.vstack([jacobian, np.eye(len(ranges))]), "r"))
    _, fakes, directions = np.linalg.svd(faked @ combinations, full_matrices=False)
    spread = directions @ combinations.T
    information = np.maximum(1 - _FAKED * fakes**2, (spread**2).sum(axis=1))
    bias = (again - left) / level @ faked @ combinations @ combinations.T
    return Estimate(unknowns, np.vstack([spread / np.sqrt(information)[:, None], bias]) * ranges)
