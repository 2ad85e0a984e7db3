"""Consistent nodal loads on any mesh of triangles and quadrilaterals."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from fverify.exact.fast.box import BoxLoad
from fverify.exact.fast.products import Bundle
from fverify.exact.fast.rules import gauss_rule
from fverify.exact.fast.triangles import triangle_loads
from fverify.exact.tanh_sinh import tanh_sinh_rule
from fverify.expression.doubles import Array
from fverify.progress import track

_TRIANGLE = [(0, 0), (1, 0), (0, 1), (0.5, 0), (0.5, 0.5), (0, 0.5)]
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5), (0.5, 0.5)]
_POWERS = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2), (2, 1), (1, 2), (2, 2)]
KINDS = {"triangle": 3, "triangle6": 6, "quad": 4, "quad8": 8, "quad9": 9}
"""The cells and their counts of nodes, which are in VTK's order."""

_DEPTH = 6
_BATCH = 30_000


def _shapes(count: int, s: Array, t: Array) -> Array:
    """The shapes and their derivatives in s and t, on the unit square. A triangle is that square, collapsed."""
    triangle = count in (3, 6)
    places = np.array((_TRIANGLE if triangle else _SQUARE)[:count])
    i, j = np.transpose(_POWERS[:count])
    dual = np.linalg.inv(places[:, :1] ** i * places[:, 1:] ** j)
    a = s[..., None]
    b = (t * (1 - s) if triangle else t)[..., None]
    along_a = i * a ** np.maximum(i - 1, 0) * b**j
    along_b = j * a**i * b ** np.maximum(j - 1, 0)
    if triangle:
        along_a = along_a - t[..., None] * along_b
        along_b = (1 - a) * along_b
    return np.array([a**i * b**j, along_a, along_b]) @ dual


def _part_shapes(count: int, origin: Array, size: float, places: Array) -> Array:
    """At the grid of `places` in each part. Many parts start at the same `origin`."""
    distinct, which = np.unique(origin @ [1, 1j], return_inverse=True)
    s, t = (grid.ravel() * size for grid in np.meshgrid(places, places))
    return _shapes(count, distinct.real[:, None] + s, distinct.imag[:, None] + t)[:, which]


def _integrals(
    load: BoxLoad, bundle: Bundle, corners: Array, shapes: Array, weights: Array
) -> Array:
    """Entry [cell, node, field]."""
    (x, y), (xs, ys), (xt, yt) = (shapes @ corners).transpose(0, 3, 1, 2)
    area = xs * yt - xt * ys
    fluxes = bundle(x, y) * (weights * np.sign(area.sum(axis=1, keepdims=True)))[..., None]
    factors = {(0, 0): {0: area}, (1, 0): {1: yt, 2: -ys}, (0, 1): {1: -xt, 2: xs}}
    pulls = np.zeros((3, *x.shape, len(load.tested)))
    for k, q in enumerate(load.fluxes):
        for kind, factor in factors[q.derivative].items():  # type: ignore[index]
            pulls[kind, ..., load.tested.index(q.field)] += fluxes[..., k] * factor
    return (shapes.swapaxes(2, 3) @ pulls).sum(axis=0)


def _on_parts(load: BoxLoad, bundle: Bundle, corners: Array, origin: Array, size: float) -> Array:
    """A flux may be unbounded on the plate's edge, so parts that touch it take the rule for that."""
    count = corners.shape[1]
    places = _part_shapes(count, origin, size, np.array([0, 1]))[0] @ corners / load.problem.lengths
    touches = (np.minimum(places, 1 - places) < 1e-9).any(axis=(1, 2))
    touches &= bool(load.problem.kernel.directions)
    found = np.zeros((*corners.shape[:2], len(load.tested)))
    for chosen, (at, w) in (
        (np.flatnonzero(touches), tanh_sinh_rule(1 / 4, 1e-11)),
        (np.flatnonzero(~touches), gauss_rule(6)),
    ):
        weights = np.outer(w, w).ravel() * size**2
        for part in track(
            np.array_split(chosen, len(chosen) * len(weights) // _BATCH + 1), "Integrating"
        ):
            shapes = _part_shapes(count, origin[part], size, at)
            found[part] = _integrals(load, bundle, corners[part], shapes, weights)
    return found


def _quartered(load: BoxLoad, points: Array, nodes: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Parts of cells: their nodes, their loads and the uncertainties of those.

    Cells are quartered until their parts agree with the whole, as they do not across a flux's kinks.
    """
    on_parts = partial(_on_parts, load, Bundle.of(list(load.fluxes.values())))
    origin = np.zeros((len(nodes), 2))
    size = 1.0
    whole = on_parts(points[nodes], origin, size)
    scale = np.abs(whole).max(initial=0)
    for depth in range(_DEPTH):
        size = size / 2
        quarters = np.repeat(nodes, 4, axis=0)
        origin = (origin[:, None] + size * np.array(_SQUARE[:4])).reshape(-1, 2)
        parts = on_parts(points[quarters], origin, size)
        finer = parts.reshape(len(nodes), 4, *parts.shape[1:]).sum(axis=1)
        done = np.abs(finer - whole).max(axis=(1, 2), initial=0) <= 1e-9 * scale
        done |= depth + 1 == _DEPTH or (~done).sum() > 20_000
        yield nodes[done], finer[done], np.abs(finer - whole)[done]
        nodes, origin, whole = (array[np.repeat(~done, 4)] for array in (quarters, origin, parts))


def nodal_loads(
    load: BoxLoad, fields: Sequence[str], points: Array, cells: Mapping[str, Array]
) -> tuple[Array, float]:
    """One row a node and one column for each of the `fields`; and an estimate of their error, over the largest."""
    loads, uncertainties = np.zeros((2, len(points), len(load.tested)))
    for kind, nodes in cells.items() if any(f.terms for f in load.fluxes.values()) else ():
        if kind == "triangle":
            parts: Iterable[tuple[Array, ...]] = [(nodes, *triangle_loads(load, points, nodes))]
        else:
            parts = _quartered(load, points, nodes)
        for own, values, errors in parts:
            np.add.at(loads, own, values)
            np.add.at(uncertainties, own, errors)
    columns = np.array([[name == field for field in fields] for name in load.tested], float)
    return loads @ columns, max(float(uncertainties.max() / (np.abs(loads).max() or 1.0)), 1e-13)
