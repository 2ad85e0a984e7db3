"""Functions on a rectangle, as short sums of products of tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fverify.errors import PrecisionError
from fverify.exact.fast.line import tabulate
from fverify.exact.fast.table import Stack, Table, fit, shared
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.surface import Surface
from fverify.expression.symbols import Expr
from fverify.lazy import lazy


@dataclass(frozen=True, eq=False)
class Products:
    """``Σ factor · f(x) g(y)`` over its `terms`."""

    terms: Sequence[tuple[float, Table, Table]]

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array:
        return sum((c * f(x) * g(y) for c, f, g in self.terms), np.zeros(np.broadcast(x, y).shape))[
            ()
        ]

    @classmethod
    def sum(cls, parts: Iterable[tuple[float, "Products"]]) -> "Products":
        return cls([(factor * c, f, g) for factor, part in parts for c, f, g in part.terms])

    def derivative(self, along_x: int, along_y: int) -> "Products":
        return Products(
            [(c, f.derivative(along_x), g.derivative(along_y)) for c, f, g in self.terms]
        )

    @lazy
    def scale(self) -> float:
        """The largest magnitude on a grid."""
        t = np.linspace(0.003, 0.996, 41)
        lengths = [table.edges[-1] for table in self.terms[0][1:]] if self.terms else [1, 1]
        return float(np.abs(self(t[:, None] * lengths[0], t * lengths[1])).max())

    def shortened(self) -> "Products":
        """The same in as few terms as double precision needs. The factors must be bounded."""
        if not self.terms:
            return self
        xs = shared([f for _, f, _ in self.terms])
        ys = shared([g for _, _, g in self.terms])
        (qx, rx), (qy, ry) = (
            np.linalg.qr(np.transpose([t.powers.ravel() for t in tables])) for tables in (xs, ys)
        )
        left, sizes, right = np.linalg.svd(rx * [c for c, _, _ in self.terms] @ ry.T)
        return Products(
            [
                (
                    float(size),
                    Table(xs[0].edges, (qx @ u).reshape(xs[0].powers.shape)),
                    Table(ys[0].edges, (qy @ v).reshape(ys[0].powers.shape)),
                )
                for size, u, v in zip(sizes, left.T, right, strict=False)
                if size > 1e-14 * sizes[0]
            ]
        )


@dataclass(frozen=True, eq=False)
class Bundle:
    """Several `Products` that are wanted at the same scattered points.

    `shares` has a row for each product of `xs` and `ys`, and a column for each function.
    """

    xs: Stack
    ys: Stack
    shares: Array

    @classmethod
    def of(cls, functions: Sequence[Products]) -> "Bundle":
        pairs = list(dict.fromkeys((f, g) for own in functions for _, f, g in own.terms))
        shares = np.zeros((len(pairs), len(functions)))
        for column, own in enumerate(functions):
            for c, f, g in own.terms:
                shares[pairs.index((f, g)), column] += c
        xs, ys = (Stack(shared([pair[axis] for pair in pairs])) for axis in (0, 1))
        return cls(xs, ys, shares)

    def integral(self) -> "Bundle":
        """Along x, from 0."""
        return replace(self, xs=Stack([table.integral() for table in self.xs.tables]))

    def __call__(self, x: Array, y: Array) -> Array:
        """The functions, along a further last axis."""
        x, y = (np.clip(at, 0, s.tables[0].edges[-1]) for at, s in ((x, self.xs), (y, self.ys)))
        values = (self.xs(x.ravel()) * self.ys(y.ravel())) @ self.shares
        return values.reshape(*x.shape, self.shares.shape[1])


class Factors:
    """A surface as ``Σ shares[r] · f_r(x) g_r(y)``, with the derivatives of each factor.

    What is no product is separated by singular values. Its factors are sums of the surface's own
    sections, so their derivatives are exact, and all have the rounding of the first.
    """

    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self._lengths = [to_float(length) for length in surface.lengths]
        self._tables: dict[tuple[int, int], tuple[list[Table], list[float]]] = {}
        self.shares = [1.0] * len(surface.products)
        if surface.coupled != 0:
            self._separate()

    def _separate(self) -> None:
        function = self._surface.coupled_derivative(0, 0)
        for count in (24, 48, 96, 192):
            t = (1 - np.cos(np.pi * np.arange(count) / (count - 1))) / 2
            self._grid = [t * length for length in self._lengths]
            with np.errstate(all="ignore"):
                values = function(self._grid[0][:, None], self._grid[1])
            if not np.isfinite(values).all():
                break
            left, sizes, right = np.linalg.svd(values)
            waves = np.abs(np.fft.rfft2(np.pad(values, (0, count - 2), "reflect")))[:count]
            rank = int((sizes > 4e-15 * sizes[0]).sum())
            if max(waves[-4:].max(), waves[:, -4:].max()) <= 1e-14 * waves.max() and rank <= 60:
                self._mixtures = right[:rank], left.T[:rank]
                self.shares += (1 / sizes[:rank]).tolist()
                return
        raise PrecisionError(
            f"{str(self._surface.coupled)[:60]} is too rough to write as a sum of products: choose "
            "a smoother function, or a function of x times a function of y"
        )

    def tables(self, axis: int, order: int) -> tuple[list[Table], list[float]]:
        """A derivative of each factor along an axis, and the scale of its rounding."""
        if (axis, order) not in self._tables:
            tables = [tabulate(pair[axis], order) for pair in self._surface.products]
            scales = [table.scale for table in tables]
            if self._surface.coupled != 0:
                function = self._surface.coupled_derivative(order * (1 - axis), order * axis)
                other = self._grid[1 - axis][:, None]

                def sections(t: Array) -> Array:
                    values = function(other, t) if axis else function(t, other)
                    return self._mixtures[axis] @ np.broadcast_to(values, (len(other), len(t)))

                scale = float(np.abs(sections(self._grid[axis])).max())
                ends = self._grid[axis][[0, -1]]
                tables += fit(sections, ends, ends, scale)
                scales += [scale] * len(self._mixtures[axis])
            self._tables[axis, order] = tables, scales
        return self._tables[axis, order]

    def derivative(self, along_x: int, along_y: int) -> Products:
        return Products(
            list(
                zip(
                    self.shares, self.tables(0, along_x)[0], self.tables(1, along_y)[0], strict=True
                )
            )
        )


@lru_cache(maxsize=64)
def factors_of(expr: Expr, lengths: tuple[Expr, ...]) -> Factors:
    """Of a coefficient, which many terms share."""
    return Factors(Surface(expr, lengths))
