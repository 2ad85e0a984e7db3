"""The limit and the order of any series, each with its uncertainty. It knows no theory or dimension."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fverify.expression.doubles import Array
from fverify.verdict import thresholds
from fverify.verdict.cancelling import may_cancel
from fverify.verdict.series import Series, orders_between, size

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
    limit = _limit(series)
    stays = _errors_stay(series, order)
    if stays and not (_has_signs(series) or series.is_uneven or (limit and limit.is_clear)):
        limit = _limit(replace(series, deviation=series.errors[:, None]))
    has_stalled = stays and not _falls_steadily(series, series.errors)
    if _deviation_stays(series, noise):
        is_straight = _heads_for_zero(series.deviation[_finest(series)[-3:]])
        has_stalled |= not (is_straight and _falls_steadily(series, size(series.deviation)))
    return Estimate(limit, order, readable, noise, has_stalled, _grows(series, readable))


def _finest(series: Series) -> list[int]:
    return spaced(series.resolution, np.arange(len(series.errors)))


def _has_signs(series: Series) -> bool:
    """Whether the deviation is most of the error. It leaves out what changes from node to node."""
    return bool(size(series.deviation[-1]) >= thresholds.SIGNED_SHARE * series.errors[-1])


def errors_may_cancel(series: Series, seen: float, least: float, part: float = math.inf) -> bool:
    """Whether terms of at least the `least` order explain the error, or a `part`, that seems of the order `seen`."""
    runs = _finest(series)
    if not _has_signs(series):
        return False
    share = min(part / float(size(series.deviation[-1])), 1.0)
    return may_cancel(series.resolution[runs], series.deviation[runs], seen, least, share)


def _floor(series: Series) -> float:
    """An error below this need not fall."""
    return max(thresholds.TOLERANCE, series.allowance)


def _errors_stay(series: Series, order: Order | None) -> bool:
    if order is None or series.errors[-1] <= _floor(series):
        return False
    return min(order.trend, max(order.lowest, order.last)) < thresholds.SLOWEST_ORDER


def _deviation_stays(series: Series, noise: Array) -> bool:
    """Whether the last deviation is above the mean of the two before, had they converged slowly.

    It also stays if the last step hardly moved it, or if a fast fall has suddenly slowed.
    In an uneven series one large error can raise that mean,
    so it must also be below the first run's.
    """
    sizes = size(series.deviation)
    runs = _finest(series)
    *earlier, last = runs[-thresholds.FEWEST_MESHES :]
    if not earlier or sizes[last] <= max(thresholds.CLEAR * noise[-1], _floor(series)):
        return False
    if series.is_uneven and sizes[last] > min(sizes[0], sizes[runs[0]]):
        return True
    ratios = series.resolution[earlier] / series.resolution[last]
    *before, latest = orders_between(series.resolution[runs], sizes[runs])
    if (
        latest < thresholds.USUAL_ORDER
        and max(before, default=0) > latest + thresholds.SUDDEN_SLOWING
    ):
        return True
    last_step = size(series.deviation[last] - series.deviation[earlier[-1]])
    if last_step < sizes[last] * (ratios[-1] ** -thresholds.SLOWEST_ORDER - 1):
        return True
    carried = sizes[earlier] * ratios**thresholds.CONVERGING_ORDER
    return bool(sizes[last] > np.prod(carried ** (1 / len(earlier))))


def _falls_steadily(series: Series, sizes: Array) -> bool:
    """Whether some sizes of the error are a power of the resolution, however low.

    Two terms over a floor can imitate a very low power on three runs, but not on four.
    """
    runs = _finest(series)
    if len(runs) < thresholds.FEWEST_MESHES:
        return False
    orders = orders_between(series.resolution[runs], sizes[runs])
    if orders[-1] >= thresholds.SLOWEST_ORDER:
        orders = orders[-2:]
    elif len(runs) == thresholds.FEWEST_MESHES:
        return False
    least = max(thresholds.STEADY_SHARE * orders.max(), thresholds.SLOWEST_STEADY_ORDER)
    return bool(orders.min() >= least)


def _grows(series: Series, readable: Array) -> bool:
    """It rises by steps that do not shrink, or has risen to far more than the field itself."""
    runs = _finest(series)[-thresholds.FEWEST_MESHES :]
    errors = series.errors[runs]
    least = thresholds.CLEAR_OF_ZERO * max(_floor(series), series.spread, thresholds.LAST_DIGIT)
    if len(runs) < thresholds.FEWEST_MESHES or errors[-1] <= least:
        return False
    if errors[-1] > thresholds.BLOWN_UP * max(1.0, series.errors.min()):
        return True
    orders = orders_between(series.resolution[runs], errors)
    slopes = np.diff(errors) / np.diff(np.log(series.resolution[runs]))
    is_rising = orders.max() < -thresholds.SLOWEST_ORDER and slopes[1] >= slopes[0]
    return bool(is_rising and readable[-1] and not (series.is_uneven and errors[-1] < 1))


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


def spaced(resolution: Array, runs: Array) -> list[int]:
    """The finest four of the runs that are not nearly alike, coarsest first."""
    kept: list[int] = []
    for run in runs[::-1]:
        if not kept or resolution[kept[0]] >= thresholds.LEAST_REFINEMENT * resolution[run]:
            kept.insert(0, int(run))
    return kept[-thresholds.FEWEST_MESHES - 1 :]


class _Extrapolation(NamedTuple):
    """From three runs: the `limit`, how far it is from the last, and the steps' `order`."""

    limit: Array
    tail: float
    order: float


def _cosine(one: Array, two: Array) -> float:
    return float(one @ two / (np.linalg.norm(one) * np.linalg.norm(two) or 1.0))


def _heads_for_zero(deviation: Array) -> bool:
    """Whether two steps both point to zero, and are more than the scatter between meshes."""
    if len(deviation) < thresholds.FEWEST_MESHES:
        return False
    before, after = np.diff(deviation, axis=0)
    is_long = size(after) > thresholds.SCATTER * size(deviation[-1])
    cosines = _cosine(before, after), _cosine(after, -deviation[-1])
    return bool(is_long and min(cosines) >= thresholds.ALIGNED)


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
    if not _heads_for_zero(deviation):
        order = max(order, thresholds.SLOWEST_ORDER)
    reach = 1 / (second**order - 1)
    return _Extrapolation(
        deviation[-1] + _cosine(before, after) * reach * after, reach * lengths[1], order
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


def _limit(series: Series) -> Limit | None:
    """The uncertainty is the drift from the extrapolation before, if that is less than the longest tail.

    Where the steps shrink slowly, so does the drift, and all that is left of it counts.
    """
    runs = _finest(series)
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
