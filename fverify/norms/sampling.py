"""The average of piecewise polynomial strains, at quadrature points along the whole length."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fverify.errors import InputError
from fverify.exact.fast.convolve import average, plain_weights, power_moments
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.rules import gauss_rule, on_panels
from fverify.exact.fast.table import Table, distinct
from fverify.exact.fast.weight import Weight
from fverify.exact.tanh_sinh import tanh_sinh_rule
from fverify.expression.doubles import Array

_MOST_PAIRS = 3e6
_MANY_NODES = 200_000
"""On a finer mesh the full rule would take most of the time, and a shorter one gives the digits that are printed."""
Samples = Iterator[tuple[Array, Array, Array]]
"""Batches of points, their weights, and there the average of each strain, one row a strain."""


def is_uniform(nodes: Array) -> bool:
    return bool(np.abs(nodes - np.linspace(0, nodes[-1], len(nodes))).max() <= 2e-15 * nodes[-1])


def rule_for(weight: Weight, count: int) -> tuple[Array, Array]:
    """For products of averaged series of so many terms."""
    return (
        tanh_sinh_rule(1 / (3 + count), 1e-8)
        if weight.kernel.directions
        else gauss_rule(count + 12)
    )


def _short_rule(count: int) -> tuple[Array, Array]:
    """Gauss's rule in a variable that flattens the cusps at both ends. It gives an error's norm to four digits."""
    s, w = gauss_rule(3 * count + 4)
    return s**2 * (3 - 2 * s), 6 * s * (1 - s) * w


def _wide(edges: Array) -> Array:
    return edges[np.append(True, np.diff(edges) > 1e-7 * edges[-1])]


def averaged_samples(load: FastLoad, strains: list[Table]) -> Samples:
    """Points that respect the cusps at nodes and the kinks at nodes ± horizons."""
    nodes = strains[0].edges
    weight = load.weight
    count = strains[0].powers.shape[1]
    rule = rule_for(weight, count) if len(nodes) <= _MANY_NODES else _short_rule(count)
    own = np.unique(np.concatenate([load.strain(f).edges for f in load.fields]))
    # The FFT gives every element the same points, so the field must be smooth on that scale.
    resolved = all(
        len(f.pieces) == 1 and nodes[1] <= 2 * np.diff(load.strain(n).edges).min()
        for n, f in load.fields.items()
    )
    resolved &= (
        all(len(c.pieces) == 1 for c in load.problem.coefficients()) or load.problem.has_one_strain
    )
    if is_uniform(nodes) and not weight.kernel.order and (resolved or len(nodes) > 1000):
        return _by_fft(weight, strains, rule)
    return (
        (x, w, average(weight, strains, x))
        for x, w in split_points(weight, nodes, np.union1d(load.breaks, _wide(own)), rule)
    )


def split_points(
    weight: Weight, nodes: Array, breaks: Array, rule: tuple[Array, Array]
) -> Iterator[tuple[Array, Array]]:
    """Batches of points and weights, for any mesh."""
    shifted = [nodes - d * radius for d in weight.kernel.directions for radius in weight.radii[d]]
    reached = sum(np.abs(np.searchsorted(nodes, s) - np.arange(len(nodes))).sum() for s in shifted)
    if reached > _MOST_PAIRS:
        raise InputError(
            f"{len(nodes) - 1} elements are too many for a mesh that is not uniform, or an order "
            f"that varies: use at most {int((len(nodes) - 1) * (_MOST_PAIRS / reached) ** 0.5)}"
        )
    cuts = np.concatenate([breaks, *shifted])
    edges = distinct(cuts[(cuts > 0) & (cuts < nodes[-1])], nodes)
    for first in range(0, len(edges) - 1, 256):
        x, w = (part.ravel() for part in on_panels(edges[first : first + 257], rule))
        inside = (x > 0) & (x < nodes[-1])
        yield x[inside], w[inside]


def _by_fft(weight: Weight, strains: list[Table], rule: tuple[Array, Array]) -> Samples:
    """On a uniform mesh, each side is a convolution over the elements for each place within one."""
    nodes = strains[0].edges
    count = strains[0].powers.shape[1]
    elements = len(nodes) - 1
    size = nodes[-1] / (len(nodes) - 1)
    sides = weight.kernel.directions
    cuts = np.unique(
        np.round([0, 1, *(-d * r / size % 1 for d in sides for r in weight.radii[d])], 9)
    )
    places, shares = (part.ravel() for part in on_panels(cuts, rule))
    reach = {d: min(int(weight.radii[d][-1] / size) + 2, elements) for d in sides}
    period = _fft_size(elements + max(reach.values(), default=0))
    powers = np.array([table.powers.T for table in strains])
    spectra = np.fft.rfft(powers, period)
    for first, last in pairwise([*range(0, len(places), max(1, 100_000 // elements)), len(places)]):
        t = places[first:last, None]
        values = weight.share * (np.vander(2 * t[:, 0] - 1, count, True) @ powers)
        for d in sides:
            near = (np.arange(reach[d]) - (t if d > 0 else 1 - t)).ravel() * size
            weights = plain_weights(weight, near)
            moments = power_moments(
                near, near + size, np.full(len(near), size), weight.shells(d), count, *weights
            )
            stencil = np.fft.rfft(
                moments.reshape(count, len(t), -1) * float(d) ** np.arange(count)[:, None, None],
                period,
            )
            product = np.einsum("jpf,sjf->spf", stencil.conj() if d > 0 else stencil, spectra)
            to_end = (np.arange(elements) + t if d < 0 else np.arange(elements, 0, -1) - t) * size
            values += (
                weight.factor(d, to_end, to_end) * np.fft.irfft(product, period)[:, :, :elements]
            )
        x = np.minimum(nodes[:-1] + t * size, np.nextafter(nodes[1:], 0))
        yield (
            x.ravel(),
            np.repeat(shares[first:last] * size, elements),
            values.reshape(len(strains), -1),
        )


def _fft_size(least: int) -> int:
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 25, 45, 75))
