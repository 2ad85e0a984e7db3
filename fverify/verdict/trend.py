"""Whether an error falls, stays or grows over the finest runs, whatever its limit may be."""

import numpy as np

from fverify.expression.doubles import Array
from fverify.verdict import thresholds
from fverify.verdict.series import Series, cosine, finest_runs, orders_between, size


def heads_for_zero(deviation: Array) -> bool:
    """Whether two steps both point to zero, and are more than the scatter between meshes."""
    if len(deviation) < thresholds.FEWEST_MESHES:
        return False
    before, after = np.diff(deviation, axis=0)
    is_long = size(after) > thresholds.SCATTER * size(deviation[-1])
    cosines = cosine(before, after), cosine(after, -deviation[-1])
    return bool(is_long and min(cosines) >= thresholds.ALIGNED)


def _floor(series: Series) -> float:
    """An error below this need not fall."""
    return max(thresholds.TOLERANCE, series.allowance)


def errors_stay(series: Series, order: float | None) -> bool:
    """`order` is the one that the errors may be trusted to keep, if one was read."""
    if order is None or series.errors[-1] <= _floor(series):
        return False
    return order < thresholds.SLOWEST_ORDER


def _has_slowed(resolution: Array, sizes: Array) -> bool:
    """Whether a fast fall has suddenly become a slow one."""
    *before, last = orders_between(resolution, sizes)
    fastest = max(before, default=0)
    return bool(last < thresholds.USUAL_ORDER and fastest > last + thresholds.SUDDEN_SLOWING)


def _hardly_moves(resolution: Array, deviation: Array) -> bool:
    """Whether the last step is shorter than that of the slowest order."""
    least = size(deviation[-1]) * (
        (resolution[-1] / resolution[-2]) ** thresholds.SLOWEST_ORDER - 1
    )
    return bool(size(deviation[-1] - deviation[-2]) < least)


def _is_above_the_mean(resolution: Array, sizes: Array) -> bool:
    """Whether the last size is above the mean of the two before, had they converged slowly."""
    earlier = slice(-thresholds.FEWEST_MESHES, -1)
    carried = sizes[earlier] * (resolution[earlier] / resolution[-1]) ** thresholds.CONVERGING_ORDER
    return bool(sizes[-1] > np.prod(carried ** (1 / len(carried))))


def _deviation_stays(series: Series, noise: Array) -> bool:
    """In an uneven series one large error can raise the mean, so the last must also be below the first."""
    runs = finest_runs(series)
    resolution = series.resolution[runs]
    deviation = series.deviation[runs]
    sizes = size(deviation)
    if len(runs) < 2 or sizes[-1] <= max(thresholds.CLEAR * noise[-1], _floor(series)):
        return False
    return bool(
        (series.is_uneven and sizes[-1] > min(sizes[0], size(series.deviation[0])))
        or _has_slowed(resolution, sizes)
        or _hardly_moves(resolution, deviation)
        or _is_above_the_mean(resolution, sizes)
    )


def _falls_steadily(series: Series, sizes: Array) -> bool:
    """Whether some sizes of the error are a power of the resolution, however low.

    Two terms over a floor can imitate a very low power on three runs, but not on four.
    """
    runs = finest_runs(series)
    if len(runs) < thresholds.FEWEST_MESHES:
        return False
    orders = orders_between(series.resolution[runs], sizes[runs])
    if orders[-1] >= thresholds.SLOWEST_ORDER:
        orders = orders[-2:]
    elif len(runs) == thresholds.FEWEST_MESHES:
        return False
    least = max(thresholds.STEADY_SHARE * orders.max(), thresholds.SLOWEST_STEADY_ORDER)
    return bool(orders.min() >= least)


def grows(series: Series, readable: Array) -> bool:
    """It rises by steps that do not shrink, or has risen to far more than the field itself."""
    runs = finest_runs(series)[-thresholds.FEWEST_MESHES :]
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


def has_stalled(series: Series, order: float | None, noise: Array) -> bool:
    """Whether the errors or the deviation stay. A slow fall is no stall if it is steady."""
    if errors_stay(series, order) and not _falls_steadily(series, series.errors):
        return True
    if not _deviation_stays(series, noise):
        return False
    is_straight = heads_for_zero(series.deviation[finest_runs(series)[-thresholds.FEWEST_MESHES :]])
    return not (is_straight and _falls_steadily(series, size(series.deviation)))
