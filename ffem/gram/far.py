"""Distant elements, whose averaged basis is smooth across the element that sees them."""

from functools import cache

import numpy as np

from ffem.average import Side
from ffem.integrals import gauss_order, radii
from ffem.quadrature import Array, gauss, groups, legendre, projector, terms_needed

TERMS = 18
"""Legendre terms that hold the averaged basis of a distant element to round-off."""


def is_far(side: Side, element: Array, source: Array) -> Array:
    """Whether `source` is well apart from `element`, and whole within one smooth shell of it."""
    sizes = side.mesh.sizes
    kernel = side.kernel
    gap = side.between(element, source)
    clear = np.minimum(gap, kernel.smooth_width(side.horizon))
    far = (clear > 0.9 * sizes[element]) & (clear > 0.1 * sizes[source])
    span = gap + sizes[element] + sizes[source]
    for radius in radii(kernel, side.horizon):
        far &= (span <= radius) | (gap >= radius)
    return far & (gap < side.horizon) & (kernel.quadrature is None)


def far_series(side: Side, element: Array, source: Array, count: int) -> Array:
    """Entry [pair, m, j]: the coefficient of Pₘ on `element` in the integral of Pⱼ on `source`."""
    sizes = side.mesh.sizes
    kernel = side.kernel
    gap = side.between(element, source)
    clear = np.minimum(gap, kernel.smooth_width(side.horizon))
    terms = np.minimum(np.ceil(0.85 * terms_needed(clear / sizes[element])), TERMS).astype(int)
    if kernel.depends_on_x:  # the order may itself vary across the element
        terms = np.maximum(terms, np.where(sizes[element] > side.mesh.length / 200, TERMS, 8))
    series = np.zeros((len(gap), TERMS, count))
    # Rounding up leaves few kinds of pair, so that each is handled in bulk.
    orders, terms = (
        n + n % 2 * (n > 4) for n in (gauss_order(clear / sizes[source], count), terms)
    )
    for key, pairs in groups(orders * (TERMS + 1) + terms):
        order, points = divmod(key, TERMS + 1)
        t = gauss(points)[0][:, None]
        s = gauss(order)[0]
        both = _tensor_rule(points, order, count)
        for i in np.array_split(pairs, len(pairs) * order * points // 60_000 + 1):
            own = sizes[element[i]]
            size = sizes[source[i]]
            near = gap[i] + (1 - t if side.direction > 0 else t) * own
            x = side.position(element[i], t)[:, None] if kernel.depends_on_x else own
            values = kernel.weight(near[:, None] + s[:, None] * size, x).reshape(-1, len(i))
            series[i, :points] = (values.T @ both * size[:, None]).reshape(-1, points, count)
    series *= side.parity(count)
    return series


@cache
def _tensor_rule(points: int, order: int, count: int) -> Array:
    """From the weight at pairs of Gauss points to the series of its integrals."""
    s, w = gauss(order)
    return np.kron(projector(points, points), w[:, None] * legendre(s, count))
