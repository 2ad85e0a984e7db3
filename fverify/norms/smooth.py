"""The smooth part of values at scattered points, by which meshes that share no nodes are compared."""

from collections.abc import Sequence
from itertools import product
from math import comb

import numpy as np
from numpy.polynomial import legendre

from fverify.expression.doubles import Array

MOST_DEGREE = 24
MOST_TERMS = 50
"""Enough for what a fault does to a field, and few enough to average out a mesh's own pattern."""

_BATCH = 50_000
_UNDETERMINED = 1e-10
"""Polynomials whose squares are this small at the points are left out of the fit."""


def _degree(count: int, axes: int) -> int:
    """On n even points along an axis, least squares is stable up to the degree 2√n."""
    along = count ** (1 / axes)
    degree = min(MOST_DEGREE, int(2 * along**0.5), max(round(along) - 1, 0))
    while comb(degree + axes, axes) > MOST_TERMS:
        degree -= 1
    return degree


def powers_up_to(degree: int, axes: int) -> list[tuple[int, ...]]:
    """Those along each axis, of every term up to a total degree."""
    return [p for p in product(range(degree + 1), repeat=axes) if sum(p) <= degree]


def polynomials(places: Array, degree: int) -> Array:
    """Products of Legendre polynomials up to a total degree, with one row a point."""
    powers = np.array(powers_up_to(degree, len(places)))
    basis = np.ones((places.shape[1], len(powers)))
    for coordinates, own in zip(places, powers.T, strict=True):
        basis *= legendre.legvander(coordinates, degree)[:, own]
    return basis


def smooth_part(
    points: Sequence[Array], weights: Array, values: Array, at: Sequence[Array]
) -> Array:
    """The least-squares polynomial through the values, `at` other points that span the domain."""
    lowest = np.min(at, axis=1, keepdims=True)
    widths = np.ptp(at, axis=1, keepdims=True)
    given = 2 * (np.array(points) - lowest) / widths - 1
    wanted = 2 * (np.array(at) - lowest) / widths - 1
    degree = _degree(len(values), len(points))

    terms = comb(degree + len(points), degree)
    gram = np.zeros((terms, terms))
    moments = np.zeros(terms)
    for first in range(0, len(values), _BATCH):
        batch = slice(first, first + _BATCH)
        basis = polynomials(given[:, batch], degree)
        gram += basis.T * weights[batch] @ basis
        moments += (weights[batch] * values[batch]) @ basis
    return polynomials(wanted, degree) @ np.linalg.lstsq(gram, moments, rcond=_UNDETERMINED)[0]
