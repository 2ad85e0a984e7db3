"""Consistent nodal loads on linear triangles, from integrals along their sides.

A flux is a sum of products f(x) g(y). With F and G its first and second integrals along x, Green's
theorem gives ``∫ flux φ dA = ∮ (F φ − G φ_x) dy`` for a linear φ. A side can be cut exactly where
it crosses a kink of the flux, which a cell cannot.
"""

import numpy as np

from fverify.exact.fast.box import BoxLoad
from fverify.exact.fast.products import Bundle
from fverify.exact.fast.rules import expand, gauss_rule
from fverify.exact.fast.tiling import sides_of, undirected
from fverify.exact.tanh_sinh import tanh_sinh_rule
from fverify.expression.doubles import Array
from fverify.progress import track

_TOLERANCE = 1e-13
"""Two rules agree if they differ by this share of the integrand's size. The finer is then far better."""

_ROUND_OFF = 2e-16
_MOST_HALVINGS = 12
_WIDE_PANEL = 1e-3
"""Sides are cut at panels wider than this share of the plate. The others only lead up to a break."""

_BATCH = 30_000


def _cuts(load: BoxLoad, bundle: Bundle, axis: int) -> Array:
    edges = bundle.stacks[axis].tables[0].edges
    widths = np.diff(edges)
    is_wide = np.maximum(widths[1:], widths[:-1]) > _WIDE_PANEL * edges[-1]
    return np.union1d(edges[1:-1][is_wide], load.lines[axis].adjoint_breaks)


def _stretches(starts: Array, steps: Array, cuts: list[Array]) -> tuple[Array, Array, Array]:
    """For each stretch between cuts: its side, and the shares of that side at which it begins and ends."""
    every = np.arange(len(starts))
    sides = [every, every]
    shares = [np.zeros(len(every)), np.ones(len(every))]
    for start, step, places in zip(starts.T, steps.T, cuts, strict=True):
        first = np.searchsorted(places, np.minimum(start, start + step), "right")
        last = np.searchsorted(places, np.maximum(start, start + step), "left")
        side, number = expand(np.maximum(last - first, 0))
        sides.append(side)
        shares.append((places[first[side] + number] - start[side]) / step[side])

    side = np.concatenate(sides)
    share = np.concatenate(shares)
    order = np.lexsort((share, side))
    side = side[order]
    share = share[order]
    kept = np.flatnonzero((np.diff(side) == 0) & (np.diff(share) > 0) & (steps[side[1:], 1] != 0))
    return side[kept], share[kept], share[kept + 1]


def _along_sides(
    bundle: Bundle, starts: Array, steps: Array, cuts: list[Array]
) -> tuple[Array, Array]:
    """Entry [side, end, function] is its integral in y times the linear shape of that end. Then the uncertainties."""
    lengths = [own[-1] for own in cuts]
    scale = np.abs(bundle(*(np.random.default_rng(0).random((2, 500)).T * lengths).T)).max(axis=0)

    def integrals(side: Array, low: Array, high: Array, rule: tuple[Array, Array]) -> Array:
        found = np.empty((len(side), 2, len(scale)))
        size = _BATCH // len(rule[0])
        for first in track(range(0, len(side), size), "Integrating"):
            rows = slice(first, first + size)
            widths = (high - low)[rows, None]
            t = low[rows, None] + widths * rule[0]
            x, y = starts[side[rows]].T[..., None] + steps[side[rows]].T[..., None] * t
            weights = widths * rule[1]
            found[rows] = np.stack([(1 - t) * weights, t * weights], axis=1) @ bundle(x, y)
        return found

    totals, uncertainties = np.zeros((2, len(starts), 2, len(scale)))
    rules = [
        *map(gauss_rule, (3, 4, 6, 10)),
        tanh_sinh_rule(1 / 4, 1e-15),
        tanh_sinh_rule(1 / 8, 1e-15),
    ]
    side, low, high = _stretches(starts, steps, cuts)
    for halvings in range(_MOST_HALVINGS + 1):
        coarser = integrals(side, low, high, rules[0])
        for rule in rules[1:]:
            finer = integrals(side, low, high, rule)
            change = np.abs(finer - coarser)
            done = (change <= _TOLERANCE * scale).all(axis=(1, 2))
            done |= halvings == _MOST_HALVINGS and rule is rules[-1]
            np.add.at(totals, side[done], finer[done])
            np.add.at(uncertainties, side[done], change[done])
            side, low, high, coarser = (own[~done] for own in (side, low, high, finer))
        middle = (low + high) / 2
        side = np.tile(side, 2)
        low = np.append(low, middle)
        high = np.append(middle, high)

    rise = steps[:, 1, None, None]
    return totals * rise, (uncertainties + _ROUND_OFF * scale) * np.abs(rise)


def triangle_loads(load: BoxLoad, points: Array, nodes: Array) -> tuple[Array, Array]:
    """Entry [cell, node, field] of the loads, and of their uncertainties."""
    corners = points[nodes]
    opposite = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    twice_area = opposite[:, 0, 0] * opposite[:, 1, 1] - opposite[:, 0, 1] * opposite[:, 1, 0]
    with np.errstate(divide="ignore"):
        inverse = np.where(twice_area != 0, 1 / np.abs(twice_area), 0.0)[:, None]
    slopes: dict[tuple[int, ...], Array] = {
        (1, 0): -opposite[..., 1] * inverse,
        (0, 1): opposite[..., 0] * inverse,
    }

    directed = sides_of(nodes)
    pairs, which = undirected(directed)
    starts, ends = points[pairs.T]
    is_forward = (directed[:, 0] < directed[:, 1])[:, None, None]

    def round_cells(bundle: Bundle) -> list[Array]:
        """Entry [cell, node, function] of ``∮ F φ dy`` in the order of the nodes, and of its uncertainty."""
        cuts = [_cuts(load, bundle, axis) for axis in (0, 1)]
        found = []
        for own, sign in zip(
            _along_sides(bundle, starts, ends - starts, cuts), (-1, 1), strict=True
        ):
            by_end = np.where(is_forward, own[which], sign * own[which, ::-1])
            by_end = by_end.reshape(len(nodes), 3, 2, -1)
            found.append(by_end[:, :, 0] + np.roll(by_end[:, :, 1], 1, axis=1))
        return found

    once = Bundle.of(list(load.fluxes.values())).integral()
    first = round_cells(once)
    second = round_cells(once.integral()) if (0, 0) in [q.derivative for q in load.fluxes] else []
    loads, uncertainties = np.zeros((2, *nodes.shape, len(load.tested)))
    for k, q in enumerate(load.fluxes):
        column = load.tested.index(q.field)
        factor = slopes[q.derivative] if any(q.derivative) else -slopes[1, 0]
        around = first
        if q.derivative == (0, 0):
            loads[..., column] += np.sign(twice_area)[:, None] * first[0][..., k]
            uncertainties[..., column] += first[1][..., k]
            around = second
        loads[..., column] += factor * around[0][..., k].sum(axis=1, keepdims=True)
        uncertainties[..., column] += np.abs(factor) * around[1][..., k].sum(axis=1, keepdims=True)
    return loads, uncertainties
