"""A kernel's weight, mass and normalising factor in double precision."""

import numpy as np
import sympy as sp
from flint import arb

from fverify.exact.fast.rules import gauss_rule, on_panels
from fverify.exact.precise.average import Average
from fverify.expression.balls import precision, to_float
from fverify.expression.doubles import Array, piecewise_function
from fverify.lazy import lazy
from fverify.theory.kernel import Kernel


class Weight:
    """In each method `x` is the point where the average is taken."""

    smooth = False
    """Whether the density is known to be analytic at r = 0."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel, self.length, self.share = (
            kernel,
            to_float(kernel.length),
            to_float(kernel.share),
        )
        self._profile = piecewise_function(kernel.shells) if kernel.shells else None
        self._alpha = np.nan if kernel.shells or kernel.order else to_float(kernel.alpha)
        self.radii = {
            d: np.array([to_float(radius) for radius in kernel.radii(d)]) for d in (-1, 1)
        }
        self._cells = np.array([to_float(cell) for cell in kernel.cells])

    def shells(self, direction: int) -> Array:
        """Distances, from 0 to the horizon, between which the weight is analytic and resolved."""
        radii = self.radii[direction]
        return np.unique([0.0, *radii, *self._cells[self._cells < radii[-1]]])

    def _order(self, x: Array) -> Array | float:
        return self.kernel.order.doubles(x) if self.kernel.order else self._alpha

    def density(self, r: Array, x: Array) -> Array:
        """k(r)."""
        if self._profile:
            return self._profile(r)
        alpha = self._order(x)
        return np.power(r, -alpha) * (1 - alpha)

    def mass(self, reach: Array, x: Array) -> Array:
        """``∫₀^reach k dr``."""
        if not self._profile:
            return np.power(reach, 1 - self._order(x))
        edges, masses = self._masses
        reach = np.maximum(reach, edges[0])
        below = np.searchsorted(edges, reach, "right") - 1
        start = edges[below]
        t, w = gauss_rule(8)
        rest = sum(
            weight * self._profile(start + (reach - start) * place)
            for place, weight in zip(t, w, strict=True)
        )
        return masses[below] + rest * (reach - start)

    @lazy
    def _masses(self) -> tuple[Array, Array]:
        """The mass at geometric distances. The first, which may hold most of it, is found in balls."""
        shells = np.union1d(self.shells(-1), self.shells(1))
        fine = np.linspace(shells[:-1], shells[1:], 24).ravel()
        edges = np.union1d(shells[-1] * 1.3 ** -np.arange(440.0), fine[fine > 0])
        with precision(600):
            first = float(Average(self.kernel, 56).mass(arb(edges[0]), arb(0), arb(0)))
        r, w = on_panels(edges, gauss_rule(12))
        return edges, first + np.append(0.0, np.cumsum((self.density(r, r) * w).sum(axis=1)))

    def factor(self, direction: int, to_end: Array, x: Array) -> Array:
        """(1−ξ) c(x) for one side, on which the end is `to_end` away."""
        rest = to_float(sp.S.One - self.kernel.share)
        horizon = self.radii[direction][-1]
        if not self.kernel.normalised:
            return np.full(np.shape(to_end), rest)
        if self.kernel.order:
            return rest / 2 / self.mass(np.minimum(to_end, horizon), x)
        masses = np.full(np.shape(to_end), self.mass(np.array([horizon]), x)[0])
        cut = to_end < horizon
        masses[cut] = self.mass(to_end[cut], x)
        return rest / 2 / masses


class Bell(Weight):
    """One Gaussian of a radial kernel's mixture, along the axis of a `kernel` that is not normalised."""

    smooth = True

    def __init__(self, kernel: Kernel, scale: float) -> None:
        self.kernel, self.length, self.share, self._scale = (
            kernel,
            to_float(kernel.length),
            0.0,
            scale,
        )
        self.radii = dict.fromkeys((-1, 1), np.array([min(6.2 * scale, self.length)]))
        self._cells = np.array([3.0 * scale])

    def density(self, r: Array, x: Array) -> Array:
        return np.exp(-((r / self._scale) ** 2)) / (self._scale * np.sqrt(np.pi))

    def factor(self, direction: int, to_end: Array, x: Array) -> Array:
        return np.ones(np.shape(to_end))
