"""The spectral and the periodic fractional Laplacian of many trial fields, to about three digits."""

from collections.abc import Callable, Sequence

import numpy as np

from fverify.domain.base import Domain
from fverify.expression.doubles import Array

_SAMPLES = (400, 40)
"""Along each axis of a line and of a rectangle."""
_DAMPING = 8
_SHARPNESS = 6
"""The modes are faded out by exp(−8 (k / K)⁶), so that a series which converges slowly does not ring."""


def _modes(shares: Array, *, is_periodic: bool, count: int) -> tuple[Array, Array]:
    """The wave numbers on the unit interval, and the normalised modes with one row a point."""
    if is_periodic:
        numbers = 2 * np.pi * np.fft.fftfreq(count, 1 / count)
        return numbers, np.exp(1j * np.outer(shares, numbers))
    numbers = np.pi * np.arange(1, count + 1)
    return numbers, np.sqrt(2) * np.sin(np.outer(shares, numbers))


def by_modes(
    f: Callable[[Sequence[Array]], Array],
    s: float,
    at: Sequence[Array],
    domain: Domain,
    *,
    is_periodic: bool,
) -> Array:
    """At points with flat coordinates. The trials are along a first axis."""
    count = _SAMPLES[domain.dimension - 1]
    shares = (np.arange(count) + 0.5) / count
    numbers, on_grid = _modes(shares, is_periodic=is_periodic, count=count)
    fading = np.exp(-_DAMPING * (numbers / np.abs(numbers).max()) ** _SHARPNESS)
    analysis = on_grid.conj() * fading / count

    ends = [span.ends for span in domain.space]
    squares = sum(np.ix_(*((numbers / (high - low)) ** 2 for low, high in ends)))
    grid = np.ix_(*(low + (high - low) * shares for low, high in ends))
    times = at[-1] if domain.time else np.zeros_like(at[0])
    parts = []
    for time in np.unique(times):
        terms = f([*grid, np.full((1,) * len(grid), time)][: len(at)])
        for _ in ends:
            terms = np.tensordot(terms, analysis, (1, 0))
        values = (terms * squares**s)[..., None]
        for (low, high), along in zip(ends, at, strict=False):
            own = (along[times == time] - low) / (high - low)
            modes = _modes(own, is_periodic=is_periodic, count=count)[1]
            values = np.einsum("tk...p,pk->t...p", values, modes)
        parts.append(values.real)
    return np.hstack(parts)[:, np.argsort(np.argsort(times, kind="stable"))]
