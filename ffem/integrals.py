"""Integrals of a kernel's weight against the Legendre polynomials of one element."""

from functools import cache
from itertools import pairwise
from math import factorial

import numpy as np
from numpy.polynomial import legendre as npl

from ffem.kernels.base import Kernel
from ffem.quadrature import Array, gauss, groups, legendre, terms_needed


def radii(kernel: Kernel, horizon: float) -> list[float]:
    """The distances at which the weight of one side stops being smooth, the horizon last."""
    return [*sorted(b for b in kernel.breaks if 0 < b < horizon), horizon]


def gauss_order(clearance: Array, count: int) -> Array:
    """Gauss points for `count` polynomials times a weight that is singular `clearance` away."""
    return np.ceil((terms_needed(clearance) + count - 1) / 2).astype(int)


def element_integrals(
    kernel: Kernel, horizon: float, near: Array, far: Array, size: Array, x: Array, count: int
) -> Array:
    """``∫ weight(r) Pⱼ((r − near)/size) dr`` over the part of (near, far) within (0, horizon).

    Each row is one element, whose ends lie at the distances `near` and `far` from a point `x`.
    `near` is negative for the element that holds the point.
    """
    total = np.zeros((len(near), count))
    width = kernel.smooth_width(horizon)
    for inner, outer in pairwise([0.0, *radii(kernel, horizon)]):
        a = np.maximum(near, inner)
        b = np.minimum(far, outer)
        rows = np.flatnonzero(b > a)
        a = a[rows]
        b = b[rows]
        if kernel.quadrature is not None:
            r, w = kernel.quadrature(a[:, None], b[:, None])
            t = (r - near[rows, None]) / size[rows, None]
            total[rows] += np.einsum("ik,ikj->ij", w, legendre(t, count))
            continue
        orders = gauss_order(np.minimum(a, width) / (b - a), count)
        for order, chosen in groups(np.where(5 * a < b, 0, orders)):
            i = rows[chosen]
            segment = (kernel, a[chosen], b[chosen], near[i], size[i], x[i], count)
            total[i] += _by_gauss(order, *segment) if order else _by_moments(*segment)
    return total


def _by_gauss(
    order: int, kernel: Kernel, a: Array, b: Array, near: Array, size: Array, x: Array, count: int
) -> Array:
    t, w = gauss(order)
    step = (b - a) * t[:, None]
    values = kernel.weight(a + step, x)
    z = (a - near + step) * (2 / size) - 1
    result = np.empty((len(a), count))
    previous: Array | float = 0.0
    for j in range(count):  # Bonnet's recurrence, on the weight times the polynomial
        result[:, j] = w @ values
        if j + 1 < count:
            previous, values = values, (2 * j + 1) / (j + 1) * z * values - j / (j + 1) * previous
    return result * (b - a)[:, None]


def _by_moments(
    kernel: Kernel, a: Array, b: Array, near: Array, size: Array, x: Array, count: int
) -> Array:
    """Expand each polynomial about r = 0, and take the moments over (0, b) less those over (0, a).

    The polynomial is extended by at most a quarter of the element, so little cancels.
    """

    def from_zero(reach: Array, rows: Array | slice) -> Array:
        powers = np.vander(reach[rows] / size[rows], count, increasing=True)
        return kernel.moments(reach[rows], count, x[rows]) * powers

    moments = from_zero(b, slice(None))
    if (apart := a > 0).any():
        moments[apart] -= from_zero(a, apart)
    at_zero = legendre(-near / size, count)
    return np.sum(
        [moments[:, [n]] * (at_zero @ taylor) for n, taylor in enumerate(_taylor(count))], axis=0
    )


@cache
def _taylor(count: int) -> Array:
    """Entry [n, i, j] is the coefficient of Pᵢ in the nth derivative of Pⱼ, over n!."""
    table = np.zeros((count, count, count))
    for n in range(count):
        table[n, : count - n] = npl.legder(np.eye(count), n, scl=2) / factorial(n)
    return table
