"""The rule for the outer integral, which must respect the kinks of the averaged basis."""

from collections.abc import Sequence

import numpy as np

from ffem.average import sides
from ffem.integrals import radii
from ffem.kernels.base import Kernel
from ffem.mesh import Mesh
from ffem.quadrature import Array, gauss, groups, tanh_sinh, terms_needed


def layer_width(mesh: Mesh, kernel: Kernel) -> float:
    """The width of the layer that a quickly decaying weight leaves beside each node."""
    reach = min(max(kernel.horizons), float(mesh.sizes.max()))
    if kernel.is_local:
        return np.inf
    trial = reach * 0.5 ** np.arange(40)
    first_moment = np.abs(kernel.moments(trial, 2, np.zeros(40))[:, 1]) * trial
    decay = trial[first_moment >= first_moment[0] / 2].min()
    return min(decay if decay < reach / 3 else np.inf, kernel.smooth_width(reach) / 8)


def piece_rules(
    start: Array, stop: Array, count: int, contrast: Array
) -> tuple[Array, Array, Array]:
    """Rules for the pieces (start, stop) of unit elements: each point's piece, place and weight.

    The averaged basis has cusps at the nodes. Pieces near one take the tanh-sinh rule, made
    denser by the `contrast` between the element and the finest scale beside it.
    """
    length = stop - start
    clearance = np.minimum(start, 1 - stop) / length
    density = np.ceil((5 + count / 2) * np.maximum(1, np.log(contrast) / 2.5))
    order = np.ceil(terms_needed(clearance) / 2 + count)
    # Even keys are tanh-sinh densities, and odd keys are Gauss orders.
    keys = np.where(clearance < 0.1, 2 * density, 2 * order + 1).astype(int)
    parts = []
    for key, pieces in groups(keys):
        t, w = gauss(key // 2) if key % 2 else tanh_sinh(key // 2)
        places = start[pieces, None] + length[pieces, None] * t
        parts.append(
            (np.repeat(pieces, len(t)), places.ravel(), np.outer(length[pieces], w).ravel())
        )
    piece, places, weights = (np.concatenate(column) for column in zip(*parts, strict=True))
    by_piece = np.argsort(piece, kind="stable")
    return piece[by_piece], places[by_piece], weights[by_piece]


def outer_rule(
    mesh: Mesh, kernel: Kernel, count: int, breaks: Sequence[float]
) -> tuple[Array, Array, Array]:
    """Points (element, t), ordered by element, and weights, split at nodes ± horizons."""
    shifted = [
        mesh.nodes - side.direction * radius
        for side in sides(mesh, kernel)
        for radius in radii(kernel, side.horizon)
    ]
    cuts = np.concatenate([mesh.nodes[:-1], breaks, *shifted])
    cuts = np.unique(cuts[(cuts >= 0) & (cuts < mesh.length)])
    element, start = mesh.locate(cuts)
    repeated = (np.diff(element) == 0) & (np.diff(start) < 1e-12)
    keep = np.append(True, ~repeated) & (start < 1 - 1e-12)
    element = element[keep]
    start = start[keep]
    stop = np.append(np.where(np.diff(element) == 0, start[1:], 1.0), 1.0)
    padded = np.pad(mesh.sizes, 1, "edge")
    finest = np.minimum(np.minimum(padded[:-2], padded[2:]), layer_width(mesh, kernel))
    piece, t, weights = piece_rules(start, stop, count, (mesh.sizes / finest)[element])
    return element[piece], t, weights * mesh.sizes[element[piece]]
