"""What all kernels share: horizons, normalisation, the local fraction and generic moments."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ffem.errors import InputError, require_positive
from ffem.quadrature import Array, gauss


@dataclass(frozen=True, kw_only=True)
class Kernel:
    """The average ``A f(x) = ξ f(x) + (1−ξ) Σ_sides factor · ∫₀^reach weight(r) f(x ∓ r) dr``.

    A new kernel is a subclass that defines `weight`. It may override `moments` with a closed form.

    Parameters
    ----------
    horizon
        The greatest distance that is averaged, or a pair (left, right).
    local_fraction
        The share ξ of the value at the point itself.
    normalise
        ``"sides"`` gives each side the weight 1/2; ``"none"`` takes the weight as it is.
    breaks
        Distances at which the weight has a kink or a jump.
    quadrature
        A rule to use for all inner integrals in place of ffem's. From arrays ``a`` and ``b`` of
        shape (n, 1) it returns points ``r`` and weights ``w`` of shape (n, m), such that
        ``Σ w p(r) ≈ ∫ₐᵇ weight(r) p(r) dr`` for polynomials ``p``.

    Examples
    --------
    >>> class Cone(ffem.Kernel):
    ...     def weight(self, r, x):
    ...         return 1 - r / 0.2
    >>> Cone(horizon=0.2, local_fraction=0.5).horizons
    (0.2, 0.2)
    """

    horizon: float | tuple[float, float] = math.inf
    local_fraction: float = 0.0
    normalise: Literal["sides", "none"] = "none"
    breaks: tuple[float, ...] = ()
    quadrature: Callable[[Array, Array], tuple[Array, Array]] | None = None

    def __post_init__(self) -> None:
        for horizon in self.horizons:
            require_positive("horizon", horizon, infinite=True)
        if not 0 <= self.local_fraction <= 1:
            raise InputError(f"local_fraction is {self.local_fraction}: give a number from 0 to 1")
        if self.normalise not in ("sides", "none"):
            raise InputError(f'normalise is {self.normalise!r}: give "sides" or "none"')

    def weight(self, r: Array, x: Array) -> Array:
        """The weight at distance `r` > 0 from the point `x` where the average is taken."""
        raise NotImplementedError("a kernel must define weight(r, x)")

    @property
    def horizons(self) -> tuple[float, float]:
        """The left and right horizons."""
        left, right = np.broadcast_to(self.horizon, 2)
        return float(left), float(right)

    @property
    def is_local(self) -> bool:
        """Whether the average is the identity."""
        return self.local_fraction == 1

    @property
    def depends_on_x(self) -> bool:
        """Whether `weight` uses `x`. Such a kernel must also define `moments`."""
        return False

    def smooth_width(self, reach: float) -> float:
        """A length over which the weight is smooth, if it oscillates; otherwise infinity."""
        return math.inf

    def mixture(self) -> list[tuple[float, float]]:
        """The radial kernel of the plane, as the shares and scales of a sum of Gaussians."""
        raise InputError("this kernel has no radial form: use Exponential or Gaussian")

    def factor(self, reach: Array, x: Array) -> Array:
        """What multiplies the integral over a side of length `reach`."""
        share = 1 - self.local_fraction
        if self.normalise == "none":
            return np.full(reach.shape, share)
        return share / 2 / self.moments(reach, 1, x)[:, 0]

    def moments(self, reach: Array, count: int, x: Array) -> Array:
        """``∫₀^reach weight(r) (r/reach)ⁿ dr`` for n < count, with one row a reach.

        The integral is accumulated over geometric panels. Below the first of them the weight is
        taken as a pure power, whose exponent is measured there.
        """
        top = float(reach.max())
        edges = 2.0 ** (np.arange(-680, 1) / 2) * top
        even = np.linspace(0, top, int(2 * top / self.smooth_width(top)) + 2)[1:]
        edges = np.unique(np.concatenate([edges, even, [b for b in self.breaks if b < top]]))
        powers = np.arange(count)
        panels = self._panel_moments(edges[:-1], edges[1:], count)
        first, strength = self._leading_power(edges[0], np.abs(panels[:, 0]).sum())
        table = np.vstack([first * edges[0] / (powers + 1 - strength), panels])
        # Powers of r/top underflow in the first panels, so each row is scaled to its own edge.
        step = 1
        while step < len(edges):
            table[step:] += table[:-step] * (edges[:-step] / edges[step:])[:, None] ** powers
            step *= 2
        below = np.maximum(np.searchsorted(edges, reach) - 1, 0)
        start = np.minimum(edges[below], reach)
        known = table[below] * np.vander(start / reach, count, increasing=True)
        known[start == reach] *= (reach[start == reach, None] / edges[0]) ** (1 - strength)
        return known + self._panel_moments(start, reach, count)

    def _leading_power(self, r: float, mass: float) -> tuple[float, float]:
        """The weight at a tiny distance, and the s for which it is r^−s below that."""
        first, second, third = self.weight(r * 2.0 ** np.array([0, 40, 80]), np.zeros(3))
        if not (first * second > 0 and second * third > 0):
            return first, 0.0
        strength = math.log2(first / second) / 40
        further = math.log2(second / third) / 40
        if strength >= 1 - 1e-12:
            raise InputError("the weight is not integrable at r = 0: make it weaker than 1/r")
        if abs(first * r * (strength - further)) > (1 - strength) ** 2 * (
            1e-13 * mass + 1e-6 * abs(first * r)
        ):
            raise InputError(
                "the weight is barely integrable, and no plain power, at r = 0: make it weaker"
            )
        return first, strength

    def _panel_moments(self, start: Array, stop: Array, count: int) -> Array:
        t, w = gauss(7 + count // 2)
        r = start + (stop - start) * t[:, None]
        terms = self.weight(r, np.zeros(1)) * (stop - start)
        r /= stop
        moments = np.empty((len(start), count))
        for n in range(count):
            moments[:, n] = w @ terms
            terms *= r
        return moments


@dataclass(frozen=True)
class Decaying(Kernel):
    """A kernel that decays over a length `scale`."""

    scale: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("scale", self.scale)
