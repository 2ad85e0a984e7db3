"""The average of a piecewise polynomial, and its adjoint."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from fverify.exact.fast.rules import expand, gauss_rule
from fverify.exact.fast.table import Table
from fverify.exact.fast.weight import Weight
from fverify.exact.tanh_sinh import tanh_sinh_rule
from fverify.expression.doubles import Array

_PAIRS = 100_000
_VALUES = 40_000
Extra = Callable[[Array, Array], Array]
"""The weight for the pairs with given indices, at distances r."""


def _geometric(r0: Array, length: Array, count: int) -> tuple[Array, Array, Array, Array]:
    """Intervals cut into growing pieces: whose each is, its offset, its length and its Gauss points."""
    growth = np.log1p(length / r0)
    index, k = expand(counts := np.ceil(growth / 1.1).astype(int))
    rate = growth[index] / counts[index]
    start = r0[index]
    before = start * np.expm1(k * rate)
    piece = (
        np.where(k + 1 == counts[index], length[index], start * np.expm1((k + 1) * rate)) - before
    )
    orders = np.ceil(17.5 / np.arccosh(1 + 2 * (start + before) / piece) + (count - 1) / 2)
    return index, before, piece, orders.astype(int)


def power_moments(
    near: Array,
    far: Array,
    width: Array,
    shells: Array,
    count: int,
    density: Extra,
    at_zero: Extra,
    mass: Extra | None,
    first_width: Array | float = np.inf,
) -> Array:
    """``∫ density · tʲ dr`` for j < count, where t runs from −1 at r = near to 1 at r = far.

    Each column is one panel seen from one point, cut to 0 < r < shells[-1]. Towards r = 0 the
    density tends to `at_zero`, whose integral from 0 is `mass`; that part is taken out and added
    back exactly. The rest is integrated on intervals that grow geometrically. A density that is
    analytic at 0 needs neither, and has no `mass`.
    """
    total = np.zeros((count, len(near)))

    def add(
        pair: Array,
        r0: Array,
        offset: Array,
        length: Array,
        rule: tuple[Array, Array],
        singular: bool,
    ) -> None:
        for first in range(0, len(pair), step := _VALUES // len(rule[0])):
            part = slice(first, first + step)
            i = pair[part]
            along = length[part] * rule[0][:, None]
            r = r0[part] + along
            t = (offset[part] + along) * (2 / width[i]) - 1
            values = density(i, r)
            sums = np.empty((count, len(i)))
            for j in range(count):
                sums[j] = rule[1] @ values
                values = values * t
            sums *= length[part]
            if singular and mass:
                missing = mass(i, length[part]) - length[part] * (rule[1] @ at_zero(i, r))
                sums += missing * np.vander(2 * offset[part] / width[i] - 1, count, True).T
            starts = np.flatnonzero(np.diff(i, prepend=-1))
            total[:, i[starts]] += np.add.reduceat(sums, starts, axis=1)

    for inner, outer in pairwise(shells):
        pair = np.flatnonzero((far > inner) & (near < outer))
        r0 = np.maximum(near[pair], inner)
        whole = (near[pair] >= inner) & (far[pair] <= outer)
        offset = r0 - near[pair]
        length = np.where(whole, width[pair], np.minimum(far[pair], outer) - r0)
        if mass and (own := r0 == 0).any():
            first = np.minimum(length, np.broadcast_to(first_width, near.shape)[pair])[own]
            add(pair[own], r0[own], offset[own], first, tanh_sinh_rule(1 / 8, 1e-17), True)
            r0[own] = first
            offset[own] = offset[own] + first
            length[own] = length[own] - first
        index, before, piece, orders = (
            _geometric(r0, length, count) if mass else (np.arange(len(pair)), 0 * r0, length, 0)
        )
        start = r0[index] + before
        # A profile may also vary on the scale of its shell.
        orders = np.maximum(
            orders, np.ceil(count / 2 + 1 + 16 * (piece / (outer - inner)) ** 0.4).astype(int)
        )
        if len(orders) < 3000:  # few enough that a call costs more than its points
            orders[:] = orders.max(initial=0)
        for order in np.unique(orders):
            chosen = orders == order
            i = index[chosen]
            add(
                pair[i],
                start[chosen],
                offset[i] + before[chosen],
                piece[chosen],
                gauss_rule(order),
                False,
            )
    return total


def side_moments(
    weight: Weight, edges: Array, count: int, x: Array, side: int, *, adjoint: bool = False
) -> Iterator[tuple[Array, Array, Array]]:
    """Batches of points and panels, with one side's integral of each power on that panel.

    For the adjoint the source lies on the opposite side, and its factor goes inside the integral.
    """
    d = -side if adjoint else side
    shells = weight.shells(side)
    low, high = (x, x + shells[-1]) if d > 0 else (x - shells[-1], x)
    start = np.maximum(np.searchsorted(edges, low, "left") - 1, 0)
    counts = np.minimum(np.searchsorted(edges, high, "right"), len(edges) - 1) - start
    step = max(1, _PAIRS // int(counts.max(initial=1)))
    for first in range(0, len(x), step):
        point, panel = expand(counts[first : first + step])
        point += first
        panel += start[point]
        at = x[point]
        near, far = (d * (edges[panel + k] - at) for k in ((0, 1) if d > 0 else (1, 0)))
        weights = _adjoint_weights(weight, at, side) if adjoint else plain_weights(weight, at)
        moments = power_moments(near, far, edges[panel + 1] - edges[panel], shells, count, *weights)
        yield point, panel, moments * float(d) ** np.arange(count)[:, None]


def side_integrals(
    weight: Weight, tables: list[Table], x: Array, side: int, *, adjoint: bool = False
) -> Array:
    """One side's integral of tables that share their edges, at points; one row a table."""
    result = np.zeros((len(tables), len(x)))
    count = tables[0].powers.shape[1]
    for point, panel, moments in side_moments(
        weight, tables[0].edges, count, x, side, adjoint=adjoint
    ):
        for row, table in zip(result, tables, strict=True):
            row += np.bincount(point, np.einsum("ji,ij->i", moments, table.powers[panel]), len(x))
    return result


def plain_weights(weight: Weight, at: Array) -> tuple[Extra, Extra, Extra | None]:
    """The arguments of `power_moments` for the average at points."""

    def density(i: Array, r: Array) -> Array:
        return weight.density(r, at[i])

    return density, density, None if weight.smooth else lambda i, reach: weight.mass(reach, at[i])


def _adjoint_weights(weight: Weight, at: Array, side: int) -> tuple[Extra, Extra, Extra, Array]:
    to_end = weight.length - at if side > 0 else at
    own = weight.factor(side, to_end, at)
    return (
        lambda i, r: (
            weight.density(r, at[i] - side * r)
            * weight.factor(side, to_end[i] + r, at[i] - side * r)
        ),
        lambda i, r: weight.density(r, at[i]) * own[i],
        lambda i, reach: weight.mass(reach, at[i]) * own[i],
        to_end,
    )


def average(weight: Weight, tables: list[Table], x: Array) -> Array:
    """A f at points inside the structure, for tables that share their edges."""
    result = weight.share * np.array([table(x) for table in tables])
    for side in weight.kernel.directions:
        factor = weight.factor(side, weight.length - x if side > 0 else x, x)
        result += factor * side_integrals(weight, tables, x, side)
    return result


def adjoint(weight: Weight, tables: list[Table], x: Array) -> Array:
    """A* g at points inside the structure. The tables share edges where the factors have kinks."""
    result = weight.share * np.array([table(x) for table in tables])
    for side in weight.kernel.directions:
        result += side_integrals(weight, tables, x, side, adjoint=True)
    return result
