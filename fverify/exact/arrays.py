"""A load or a field at arrays of points, with ball arithmetic wherever double precision falls short."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import sympy as sp

from fverify.errors import InputError, PrecisionError
from fverify.exact.integrals.cubature import ACCURACY
from fverify.exact.integrals.reach import Reach
from fverify.exact.integrals.sums import value_and_round_off
from fverify.exact.precise.value import Value
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps, in_batches
from fverify.expression.symbols import Expr, IfPositive, Size
from fverify.lazy import lazy
from fverify.progress import track

_BATCH = 65_536
"""So many points at a time keep the work in the cache."""

_MOST_IN_BALLS = 500
"""For one call. Each point takes some milliseconds there."""
_FEW = 50
"""So many take about a second, which a time step can bear."""
_DIGITS = 14
_ALLOWED = ACCURACY / 10
"""The estimate of round-off is rough, so it must be well below the accuracy that is promised."""
_BESIDE = 0.01
"""This share of the way to the boundary from a simple zero, the round-off is again far below the value."""
_SAMPLES = 32
"""So many points give the load's largest value well enough."""
_NEAR = 0.01
"""Within this share of a side, a load may be small only for being a power of the distance."""


def on_arrays(function: Steps, at: Sequence[Array | float]) -> Array:
    """Coordinates that are still to be broadcast stay apart, so that a product costs only its factors."""
    arrays = [np.asarray(along, dtype=float) for along in at]
    if len({along.shape for along in arrays if along.size > 1}) > 1:
        return np.array(function(*arrays))
    return in_batches(function, arrays, _BATCH)


@dataclass(frozen=True, eq=False)
class Checked:
    """A `function` that has a value within its `reach`, and `precisely` gives that at one point.

    `terms` gives those that it is the sum of. Each value is right to `ACCURACY` of their sizes, or is NaN.
    """

    function: Steps
    reach: Reach
    precisely: Callable[[Sequence[Expr], int], Value]
    terms: Callable[[], Sequence[Steps]]

    @lazy
    def _formulas(self) -> tuple[Expr, Expr]:
        return value_and_round_off(self.function.expr)

    @lazy
    def round_off(self) -> Steps:
        return Steps(self._formulas[1], self.function.symbols)

    @lazy
    def _screened(self) -> Steps:
        """NaN where the function overflows, or its round-off is not far below its value."""
        value, error = self._formulas
        excess = error - sp.Rational(_ALLOWED) * Size(value)
        return Steps(IfPositive(excess, sp.nan, value), self.function.symbols)

    def __call__(self, *at: Array | float) -> Array:
        values = on_arrays(self._screened, at)
        if np.isfinite(values).all():
            return values
        values = np.array(values)
        doubtful = ~np.isfinite(values)
        points = [np.broadcast_to(along, values.shape)[doubtful] for along in at]
        values[doubtful] = self._mended(np.array(points, dtype=float))
        return values[()]

    def _beside(self, points: Array) -> Array:
        """Each point moved inwards by a small share of its distance from the boundary, or on that of the side."""
        moved = []
        for span, along in zip(self.reach.domain.spans, points, strict=True):
            low, high = span.ends
            distance = np.abs(np.minimum(along - low, high - along))
            step = _BESIDE * np.where(distance > 0, distance, high - low)
            moved.append(along + np.where(2 * along > low + high, -step, step))
        return np.array(moved)

    @lazy
    def _largest(self) -> float:
        sizes = np.abs(self.function(*self.reach.domain.scattered(_SAMPLES)))
        return float(sizes[np.isfinite(sizes)].max(initial=0.0))

    def _is_near_a_side(self, points: Array) -> Array:
        domain = self.reach.domain
        shares = np.array([domain.share_of(margin, list(points)) for margin in domain.margins])
        return np.asarray(((shares > 0) & (shares < _NEAR)).any(axis=0))

    def _cancels(self, points: Array, values: Array) -> Array:
        """Whether the round-off is large beside the terms. Where those only pass through zero, it is not.

        Where it is small beside the load elsewhere, it counts only near a side, or if few points have it.
        That bounds the time in ball arithmetic, which takes longest in a tail that cancels to no digit.
        """
        needed = self.round_off(*points) / _ALLOWED
        has_digits = needed * _ALLOWED < np.abs(values)
        cancels = ~(needed <= self._largest) | self._is_near_a_side(points)
        cancels |= has_digits & (has_digits.sum() <= _FEW)
        if cancels.any():  # the terms are dear to derive, and the value itself often settles it
            beside = self._beside(points)
            cancels &= ~(needed <= np.abs(self.function(*beside)))
        if cancels.any():
            at = np.stack([points[:, cancels], beside[:, cancels]], axis=1)
            sizes = np.sum([np.abs(term(*at)) for term in self.terms()], axis=0)
            cancels[cancels] = ~(needed[cancels] <= sizes).any(axis=0)
        return cancels

    def _mended(self, points: Array) -> Array:
        """Points with no value go first. Others that are left over still meet the size of the formula's own terms.

        Where the reach ends a value is a limit, which would take seconds.
        """
        values = np.array(self.function(*points))
        is_cheap = self.reach.holds(list(points)) & ~self.reach.ends_at(list(points))
        lacking = ~np.isfinite(values) & is_cheap
        cancels = np.isfinite(values) & is_cheap
        if cancels.any():
            cancels[cancels] = self._cancels(points[:, cancels], values[cancels])
        wanted = [*np.flatnonzero(lacking), *np.flatnonzero(cancels)][:_MOST_IN_BALLS]
        for k in track(wanted, "Integrating in ball arithmetic") if wanted else ():
            value = self._in_balls(points[:, k])
            values[k] = values[k] if np.isnan(value) else value
        return values

    def _in_balls(self, point: Array) -> float:
        if np.isfinite(point).all():
            with suppress(InputError, PrecisionError):
                return float(self.precisely([sp.Rational(at) for at in point], _DIGITS))
        return np.nan
