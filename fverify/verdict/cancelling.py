"""Whether two terms of opposite sign, which both vanish, explain an error that pauses.

The errors of space and of time may be such terms. Their sum ``A hᵖ + B h^q`` dips, rises and pauses
before it falls. A and B are fitted at each place, and p and q are sought.
"""

from functools import lru_cache

import numpy as np

from fverify.expression.doubles import Array
from fverify.verdict import thresholds

_SLOWER = np.arange(0, 3, 0.1)
_FASTER = np.arange(0.1, 4, 0.05)
"""By so much p may exceed its least value, and q may exceed p."""


def _weights(resolution: Array) -> Array:
    """What two terms leave out is larger on coarse runs."""
    return (resolution / resolution[-1]) ** thresholds.USUAL_ORDER


@lru_cache(maxsize=64)
def _projections(resolution: tuple[float, ...], orders: tuple[float, ...]) -> Array:
    """For each p and q, from the weighted errors to what the two terms leave of them."""
    n = np.array(resolution) / resolution[-1]
    p, excess = (own.reshape(-1, 1) for own in np.meshgrid(orders, _FASTER))
    terms = np.stack([n**-p, n ** -(p + excess)], axis=-1) * _weights(n)[:, None]
    basis = np.linalg.qr(terms)[0]
    return np.eye(len(n)) - basis @ basis.transpose(0, 2, 1)


def _misfit(resolution: Array, products: Array, orders: Array) -> float:
    """The least with one of these `orders` as p, as a share of the last error.

    `products` are the inner products of the runs' errors.
    """
    weights = _weights(resolution)
    weighted = products * np.outer(weights, weights) / products[-1, -1]
    squares = np.tensordot(_projections(tuple(resolution), tuple(orders)), weighted)
    return float(np.sqrt(max(squares.min(), 0)))


def may_cancel(
    resolution: Array, deviation: Array, seen: float, least: float, share: float
) -> bool:
    """Whether terms of at least the `least` order explain errors of which a `share` seems to be of the order `seen`.

    Two terms can imitate that order roughly. So they must fit far better than they would fit it, or
    than it fits the errors.
    """
    orders = least + _SLOWER
    products = deviation @ deviation.T
    imitation = share * _misfit(resolution, np.outer(resolution, resolution) ** -seen, orders)
    as_seen = _misfit(resolution, products, np.array([seen]))
    allowed = thresholds.CANCELLING_MISFIT * max(imitation, as_seen)
    return _misfit(resolution, products, orders) <= allowed
