"""Whether cells cover a rectangle exactly once.

With every cell turned anticlockwise, they do so if and only if their sides add up to its boundary:
each inner side is cancelled by its neighbour's. What is left over borders a gap or an overlap.
"""

from collections.abc import Mapping

import numpy as np

from fverify.errors import InputError
from fverify.expression.doubles import Array

ON_EDGE = 2e-6
"""Six digits may put a node this share of the plate's side away from its edge."""
_SAME_PLACE = 1e-10
"""Nodes that differ by less than this share of a side differ by round-off."""
_RINGS = {3: [0, 1, 2], 4: [0, 1, 2, 3], 6: [0, 3, 1, 4, 2, 5], 8: [0, 4, 1, 5, 2, 6, 3, 7]}
_RINGS[9] = _RINGS[8]
"""A cell's nodes in their order around it, by their count."""
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], dtype=float)


def sides_of(nodes: Array) -> Array:
    """Each cell's sides, as rows of two or three nodes in their order."""
    ring = nodes[:, _RINGS[nodes.shape[1]]]
    span = 1 if nodes.shape[1] <= 4 else 2
    along = [np.roll(ring, -k, axis=1)[:, ::span].ravel() for k in range(span + 1)]
    return np.column_stack(along)


def undirected(sides: Array) -> tuple[Array, Array]:
    """Each distinct pair of nodes, the lower first, and which of them each side is."""
    count = sides.max(initial=0) + 1
    keys, which = np.unique(np.sort(sides, axis=1) @ [count, 1], return_inverse=True)
    return np.column_stack(np.divmod(keys, count)), which


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _merged(places: Array) -> Array:
    """For each point, the first one at its place."""
    from scipy.spatial import KDTree

    first = np.arange(len(places))
    pairs = KDTree(places).query_pairs(_SAME_PLACE, output_type="ndarray")
    np.minimum.at(first, pairs[:, 1], pairs[:, 0])
    return first


def _refuse(what: str, at: Array, lengths: Array) -> InputError:
    x, y = at * lengths
    return InputError(
        f"nodal: {what} at x = {x:.6g}, y = {y:.6g}: make the cells fill the rectangle from [0, 0] "
        f"to {lengths.tolist()} once"
    )


def _anticlockwise(places: Array, nodes: Array, lengths: Array) -> Array:
    """The cells' rings."""
    rings = nodes[:, _RINGS[nodes.shape[1]]]
    corners = places[nodes[:, : 3 if nodes.shape[1] in (3, 6) else 4]]
    sides = np.roll(corners, -1, axis=1) - corners
    turns = _cross(sides, np.roll(sides, -1, axis=1))
    slack = _SAME_PLACE * np.abs(sides).max(axis=(1, 2))
    folded = (turns.min(axis=1) < -slack) & (turns.max(axis=1) > slack)
    if folded.any():
        raise _refuse("a cell is twisted or not convex", corners[folded][0].mean(axis=0), lengths)
    return np.where(turns.sum(axis=1, keepdims=True) < 0, rings[:, ::-1], rings)


def _left_over(sides: Array) -> Array:
    """The directed sides that no opposite one cancels."""
    sides = sides[sides[:, 0] != sides[:, 1]]
    pairs, index = undirected(sides)
    net = np.bincount(index.ravel(), np.sign(sides[:, 1] - sides[:, 0]), len(pairs)).astype(int)
    return np.repeat(np.where(net[:, None] > 0, pairs, pairs[:, ::-1]), np.abs(net), axis=0)


def _split(places: Array, sides: Array) -> Array:
    """Sides cut at the nodes that lie on them, so that hanging nodes leave no gap."""
    ends = np.unique(sides)
    pieces = [sides[:0]]
    for start, end in sides:
        along = places[end] - places[start]
        offsets = places[ends] - places[start]
        shares = offsets @ along / (along @ along)
        is_on = np.abs(_cross(offsets, along)) <= _SAME_PLACE * np.hypot(*along)
        inside = is_on & (shares > 0) & (shares < 1) & (ends != end)
        chain = np.array([start, *ends[inside][np.argsort(shares[inside])], end])
        pieces.append(np.column_stack([chain[:-1], chain[1:]]))
    return np.concatenate(pieces)


def tiling(
    points: Array, cells: Mapping[str, Array], lengths: Array
) -> tuple[dict[str, Array], float]:
    """The cells, each once, and the share of a side by which they miss the rectangle's edge."""
    given = np.vstack([points / lengths, _CORNERS])
    used = np.unique(np.concatenate([nodes.ravel() for nodes in cells.values()]))
    outside = ~(np.abs(given[used] - 0.5) <= 0.5 + ON_EDGE).all(axis=1)
    if outside.any():
        raise _refuse("a cell reaches outside the plate", given[used[outside][0]], lengths)
    same = _merged(np.nan_to_num(given))
    once: dict[str, Array] = {}
    sides = []
    for kind, nodes in cells.items():
        first = np.unique(np.sort(same[nodes], axis=1), axis=0, return_index=True)[1]
        once[kind] = nodes[np.sort(first)]
        rings = _anticlockwise(given, same[once[kind]], lengths)
        sides.append(np.column_stack([rings.ravel(), np.roll(rings, -1, axis=1).ravel()]))
    outline = _left_over(np.concatenate(sides))
    # Only the outline is moved onto the edge: a graded mesh has other nodes as near to it.
    is_near = np.abs(np.abs(given - 0.5) - 0.5) <= ON_EDGE
    places = np.where(is_near, np.round(given), given)
    miss = float(np.abs(places - given)[outline].max(initial=0))
    corners = len(points) + np.arange(4)
    clockwise = np.column_stack([np.roll(corners, -1), corners])
    outline = np.concatenate([outline, clockwise])
    ends, outline = np.unique(outline, return_inverse=True)
    places = places[ends]
    left = _left_over(_split(places, _left_over(_merged(places)[outline.reshape(-1, 2)])))
    if len(left):
        start = places[left[:, 0]]
        end = places[left[:, 1]]
        area = _cross(start - start[0], end - start[0]).sum() / 2
        what = "cells overlap" if area > 0 else "there is a gap between the cells"
        raise _refuse(f"{what}, beside the side", (start[0] + end[0]) / 2, lengths)
    return once, miss
