"""Consistent nodal loads on any mesh of triangles and quadrilaterals."""

from collections.abc import Mapping

import numpy as np

from fverify.errors import InputError
from fverify.exact.fast.plate import PlateLoad
from fverify.exact.fast.rules import cusp_rule, gauss_rule
from fverify.expression.doubles import Array

_TRIANGLE = [(0, 0), (1, 0), (0, 1), (0.5, 0), (0.5, 0.5), (0, 0.5)]
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5), (0.5, 0.5)]
_POWERS = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2), (2, 1), (1, 2), (2, 2)]
KINDS = {"triangle": 3, "triangle6": 6, "quad": 4, "quad8": 8, "quad9": 9}
"""The cells and their counts of nodes, which are in VTK's order."""

_DEPTH = 6


def _shapes(count: int, s: Array, t: Array) -> Array:
    """The shapes and their derivatives in s and t, on the unit square. A triangle is that square, collapsed."""
    triangle = count in (3, 6)
    places, (i, j) = (
        np.array((_TRIANGLE if triangle else _SQUARE)[:count]),
        np.transpose(_POWERS[:count]),
    )
    dual = np.linalg.inv(places[:, :1] ** i * places[:, 1:] ** j)
    a, b = s[..., None], (t * (1 - s) if triangle else t)[..., None]
    along_a, along_b = i * a ** np.maximum(i - 1, 0) * b**j, j * a**i * b ** np.maximum(j - 1, 0)
    if triangle:
        along_a, along_b = along_a - t[..., None] * along_b, (1 - a) * along_b
    return np.array([a**i * b**j, along_a, along_b]) @ dual


def _integrals(
    load: PlateLoad, corners: Array, origin: Array, size: float, rule: tuple[Array, Array]
) -> Array:
    """Entry [cell, node, field], over the part of each cell that starts at `origin`."""
    s, t = (
        origin[:, [axis]] + size * grid.ravel()
        for axis, grid in enumerate(np.meshgrid(rule[0], rule[0]))
    )
    shapes = _shapes(corners.shape[1], s, t)
    (x, y), (xs, ys), (xt, yt) = (shapes @ corners).transpose(0, 3, 1, 2)
    area, (a, b) = xs * yt - xt * ys, load.model.lengths
    w = np.outer(rule[1], rule[1]).ravel() * size**2 * np.sign(area.sum(axis=1, keepdims=True))
    factors = {(0, 0): (area, 0, 0), (1, 0): (0, yt, -ys), (0, 1): (0, -xt, xs)}
    found = np.zeros((*corners.shape[:2], len(load.fields)))
    for q, flux in load.fluxes.items():
        values = w * flux(np.clip(x, 0, a), np.clip(y, 0, b))
        for factor, shape in zip(factors[q.derivative], shapes, strict=True):  # type: ignore[index]
            found[:, :, load.model.fields.index(q.field)] += np.einsum(
                "cp,cpn->cn", values * factor, shape
            )
    return found


def _on_parts(load: PlateLoad, corners: Array, origin: Array, size: float) -> Array:
    """A flux may be unbounded on the plate's edge, so parts that touch it take the rule for that."""
    s, t = (
        origin[:, [axis]] + size * np.array(ends)
        for axis, ends in enumerate(([0, 0, 1, 1], [0, 1, 0, 1]))
    )
    places = _shapes(corners.shape[1], s, t)[0] @ corners / load.model.lengths
    touches = (np.minimum(places, 1 - places) < 1e-9).any(axis=(1, 2)) & bool(
        load.model.kernel.directions
    )
    found = np.zeros((*corners.shape[:2], len(load.fields)))
    for chosen, rule in (
        (np.flatnonzero(touches), cusp_rule(1 / 4, 1e-11)),
        (np.flatnonzero(~touches), gauss_rule(6)),
    ):
        for part in np.array_split(chosen, len(chosen) * len(rule[0]) ** 2 // 50_000 + 1):
            found[part] = _integrals(load, corners[part], origin[part], size, rule)
    return found


def nodal_loads(load: PlateLoad, points: Array, cells: Mapping[str, Array]) -> tuple[Array, float]:
    """One row a node and one column a field; and an estimate of their error, over the largest.

    Cells are quartered until their parts agree with the whole, as they do not across a flux's kinks.
    """
    if max(load.model.orders.values()) > 1 or (1, 1) in [q.derivative for q in load.fluxes]:
        raise InputError(
            "nodal: these cells hold no slopes, and the energy has second derivatives: give a "
            "number of elements, or use export"
        )
    loads, doubts = np.zeros((2, len(points), len(load.fields)))
    for nodes in cells.values():
        origin, size = np.zeros((len(nodes), 2)), 1.0
        whole = _on_parts(load, points[nodes], origin, size)
        scale = np.abs(whole).max(initial=0)
        for depth in range(_DEPTH):
            size, quarters = size / 2, np.repeat(nodes, 4, axis=0)
            origin = (origin[:, None] + size * np.array(_SQUARE[:4])).reshape(-1, 2)
            parts = _on_parts(load, points[quarters], origin, size)
            finer = parts.reshape(len(nodes), 4, *parts.shape[1:]).sum(axis=1)
            done = np.abs(finer - whole).max(axis=(1, 2), initial=0) <= 1e-9 * scale
            done |= depth + 1 == _DEPTH or (~done).sum() > 20_000
            np.add.at(loads, nodes[done], finer[done])
            np.add.at(doubts, nodes[done], np.abs(finer - whole)[done])
            nodes, origin, whole = (
                array[np.repeat(~done, 4)] for array in (quarters, origin, parts)
            )
    return loads, max(float(doubts.max() / (np.abs(loads).max() or 1.0)), 1e-13)
