"""The limit and the order of any series, each with its uncertainty. It knows no theory or dimension."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fverify.expression.doubles import Array
from fverify.verdict import thresholds
from fverify.verdict.cancelling import may_cancel
from fverify.verdict.series import Series, cosine, finest_runs, orders_between, size, spaced
from fverify.verdict.trend import errors_stay, grows, has_stalled, heads_for_zero

_ORDERS = np.geomspace(thresholds.SLOWEST_STEADY_ORDER, 60, 320)
"""The orders among which that of the steps is sought. The highest are for rising degree."""


class Limit(NamedTuple):
    """The `deviation` on an endlessly fine mesh, and the `uncertainty` in its size.

    The steps towards it shrink at some `order`. `spread` is the series' own.
    """

    deviation: Array
    uncertainty: float
    order: float = thresholds.USUAL_ORDER
    spread: float = 0.0

    @property
    def size(self) -> float:
        return float(size(self.deviation))

    @property
    def is_clear(self) -> bool:
        """Whether it is surely not zero."""
        return self.size > thresholds.CLEAR_OF_ZERO * (self.uncertainty + self.spread)


class Order(NamedTuple):
    """The `last` observed order, and the range that the true one should lie in.

    `trend` is where its trend leads.
    """

    last: float
    lowest: float
    highest: float
    trend: float


class Estimate(NamedTuple):
    """The `limit` and `order` are `None` where too few runs show them.

    `readable` marks the runs whose errors stand clear of their `noise`. A series `has_stalled` if its
    error has not fallen over the last runs, so that a wide uncertainty is no sign of a zero limit.
    It `grows` if its error rises with no sign of a bound.
    """

    limit: Limit | None
    order: Order | None
    readable: Array
    noise: Array
    has_stalled: bool
    grows: bool


def estimate(series: Series) -> Estimate:
    """From the finest few runs."""
    noise = _noise(series)
    readable = series.errors > thresholds.CLEAR * noise
    order = _order(series, noise, readable)
    limit = limit_of(series)
    kept = order and min(order.trend, max(order.lowest, order.last))
    if errors_stay(series, kept) and limit and not limit.is_clear and not series.is_uneven:
        # What stays may change from node to node or from run to run. Its size then has a limit.
        of_sizes = limit_of(replace(series, deviation=series.errors[:, None]))
        limit = of_sizes if of_sizes and of_sizes.is_clear else limit
    return Estimate(
        limit, order, readable, noise, has_stalled(series, kept, noise), grows(series, readable)
    )


def _has_signs(series: Series) -> bool:
    """Whether the deviation is most of the error. It leaves out what changes from node to node."""
    return bool(size(series.deviation[-1]) >= thresholds.SIGNED_SHARE * series.errors[-1])


def errors_may_cancel(series: Series, seen: float, least: float, part: float = math.inf) -> bool:
    """Whether terms of at least the `least` order explain the error, or a `part`, that seems of the order `seen`."""
    runs = finest_runs(series)
    if not _has_signs(series):
        return False
    share = min(part / float(size(series.deviation[-1])), 1.0)
    return may_cancel(series.resolution[runs], series.deviation[runs], seen, least, share)


def _expected(series: Series, least: float) -> float:
    return max(series.target.order, least) if series.target else least


def _noise(series: Series) -> Array:
    """The data's noise, and the solver's own where an error that it could explain stops falling."""
    orders = np.nan_to_num(orders_between(series.resolution, series.errors))
    earlier = np.maximum.accumulate(np.append(-np.inf, orders))[:-1]
    has_dropped = (orders < earlier - thresholds.ORDER_SLACK) | (
        orders < thresholds.CONVERGING_ORDER
    )
    lags = has_dropped & (orders < _expected(series, thresholds.CONVERGING_ORDER))

    errors = series.errors[1:]
    wander = size(np.diff(series.deviation, axis=0))
    is_round_off = (series.errors <= series.round_off)[1:]
    own = np.select([errors <= thresholds.TOLERANCE, is_round_off], [errors, wander], 0.0)
    return np.maximum(series.noise, np.append(0.0, np.where(lags, own, 0.0)))


class _Extrapolation(NamedTuple):
    """From three runs: the `limit`, how far it is from the last, and the steps' `order`."""

    limit: Array
    tail: float
    order: float


def _extrapolate(resolution: Array, deviation: Array) -> _Extrapolation:
    """The d of ``d + c h^p``. A step that turns from the one before is continued only in part."""
    before, after = np.diff(deviation, axis=0)
    first, second = resolution[1:] / resolution[:-1]
    lengths = float(size(before)), float(size(after))
    if not min(lengths):
        order = thresholds.SLOWEST_ORDER if lengths[1] else _ORDERS[-1]
        return _Extrapolation(deviation[-1], lengths[1] / (second**order - 1), order)

    shrinking = _log_shrinking(first, second, _ORDERS)
    order = float(np.interp(math.log(lengths[0] / lengths[1]), shrinking, _ORDERS))
    if not heads_for_zero(deviation):
        order = max(order, thresholds.SLOWEST_ORDER)
    reach = 1 / (second**order - 1)
    return _Extrapolation(
        deviation[-1] + cosine(before, after) * reach * after, reach * lengths[1], order
    )


def _log_shrinking(first: float, second: float, order: Array | float) -> Array:
    """The logarithm of one step over the next, for two refinements at some order."""
    return order * math.log(first) + np.log((1 - first**-order) / (1 - second**-order))


def _longest_tail(resolution: Array, deviation: Array, order: float, pace: float) -> float:
    """The most that may be left to go. One short step may be chance, so the one before it counts too."""
    steps = size(np.diff(deviation, axis=0))
    first, second = resolution[-2:] / resolution[-3:-1]
    expected = steps[-2] * math.exp(-float(_log_shrinking(first, second, pace)))
    if len(steps) > 2 and steps[-2]:
        expected = max(expected, steps[-2] ** 2 / max(steps[-3], steps[-2]))
    return float(max(steps[-1], expected) / (second ** min(order, pace) - 1))


def limit_of(series: Series) -> Limit | None:
    """The uncertainty is the drift from the extrapolation before, if that is less than the longest tail.

    Where the steps shrink slowly, so does the drift, and all that is left of it counts.
    """
    runs = finest_runs(series)
    if len(runs) < thresholds.FEWEST_MESHES:
        return None
    resolution = series.resolution[runs]
    deviation = series.deviation[runs]

    last = _extrapolate(resolution[-3:], deviation[-3:])
    pace = _expected(series, thresholds.USUAL_ORDER)
    uncertainty = _longest_tail(resolution, deviation, last.order, pace)
    if len(runs) > thresholds.FEWEST_MESHES:
        earlier = _extrapolate(resolution[:3], deviation[:3])
        if earlier.order > thresholds.SLOWEST_ORDER:
            drift = float(size(last.limit - earlier.limit))
            further = 1 / ((resolution[-1] / resolution[-2]) ** last.order - 1)
            uncertainty = min(uncertainty, drift * max(further, 1.0))
    uncertainty = max(uncertainty, thresholds.TAIL_UNCERTAINTY * last.tail)
    round_off = min(float(np.max(series.round_off)), float(size(deviation[-1] - deviation[-2])))
    uncertainty += round_off + float(series.noise[-1]) + series.allowance
    # In an uneven series two extrapolations may agree by chance, so a fail must outlast one more step.
    by_chance = size(deviation[-1] - deviation[-2]) - uncertainty if series.is_uneven else 0.0
    return Limit(last.limit, uncertainty, last.order, max(series.spread, float(by_chance)))


def _order(series: Series, noise: Array, readable: Array) -> Order | None:
    """Between the last order and that over the last three runs; if uneven, over three and four."""
    runs = spaced(series.resolution, np.flatnonzero(readable))
    if len(runs) < thresholds.FEWEST_MESHES:
        return None
    resolution = series.resolution[runs]
    errors = series.errors[runs]
    spans = np.log(resolution[-1] / resolution[-2::-1])
    chords = np.log(errors[-2::-1] / errors[-1]) / spans
    swings = np.diff(orders_between(resolution, errors))

    last = float(chords[0])
    if len(swings) > 1 and -swings[0] * swings[1] >= thresholds.UNEVEN_SWING * swings[1] ** 2 > 0:
        candidates = chords[1:]
        trend = float(chords[1])
    else:
        candidates = chords[:2]
        trend = last + float(max(swings[-1], thresholds.SINKING_SHARE * swings[-1]))
    blur = float((noise[runs[-1]] / errors[-1] + thresholds.SCATTER) / spans[1])
    return Order(last, float(candidates.min()), float(candidates.max()) + blur, trend)
