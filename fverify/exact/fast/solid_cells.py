"""Consistent nodal loads on a solid's own linear tetrahedra and hexahedra.

On a tetrahedron, the divergence theorem turns a flux's integral into that of its antiderivative over
the faces, which are cut where the flux has a kink. A hexahedron with sides along the axes is a
product of lines. Any other takes two Gauss rules, whose difference is its uncertainty.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from fverify.errors import InputError
from fverify.exact.fast.box import BoxLoad
from fverify.exact.fast.products import Bundle
from fverify.exact.fast.rules import gauss_rule
from fverify.exact.fast.table import Table
from fverify.exact.fast.tiling import ON_EDGE
from fverify.expression.doubles import Array
from fverify.progress import track
from fverify.theory.strain import Strain

_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CUBE = np.array([(*corner, k) for k in (0, 1) for corner in _SQUARE])
"""A hexahedron's corners, in the order of VTK, Gmsh and Abaqus."""
_FACES = np.array(list(combinations(range(4), 3)))
"""Of a tetrahedron. Face k lacks the corner 3 − k."""
_ON_PLANE = 1e-12
_BATCH = 40_000
_POINTS = (4, 6)
"""Along each direction of a face, or of a distorted cell: those of the rough rule, and of the fine one."""
_SINGULAR_POINTS = (7, 10)
"""The same where it touches a plane on which the flux is singular."""


def _rule(count: int, *, is_singular: bool) -> tuple[Array, Array]:
    """A substitution that is flat at both ends weakens a singularity there."""
    s, w = gauss_rule(count)
    return (s**2 * (3 - 2 * s), 6 * s * (1 - s) * w) if is_singular else (s, w)


def _by_rule(load: BoxLoad, corners: Array) -> Iterator[tuple[Array, list[tuple[Array, Array]]]]:
    """Batches of cells or faces, with their two rules."""
    touches = np.zeros(len(corners), dtype=bool)
    for axis, line in enumerate(load.lines):
        for plane in load.breaks_along(axis) if line.weight.kernel.directions else ():
            gaps = corners[..., axis] - plane
            touches |= (gaps.min(axis=1) <= _ON_PLANE) & (gaps.max(axis=1) >= -_ON_PLANE)
    for is_singular, counts in ((True, _SINGULAR_POINTS), (False, _POINTS)):
        chosen = np.flatnonzero(touches == is_singular)
        rules = [_rule(count, is_singular=is_singular) for count in counts]
        points = len(chosen) * counts[1] ** (2 if corners.shape[1] == 3 else 3)
        for part in track(np.array_split(chosen, points // _BATCH + 1), "Integrating"):
            yield part, rules


def _cut(corners: Array, axis: int, plane: float) -> tuple[Array, Array]:
    """Triangles of which none crosses a plane, and the one that each came from."""
    origin = np.arange(len(corners))
    for first, second in ((0, 1), (1, 2), (2, 0)) * 2:
        low, high = (corners[:, k, axis] - plane for k in (first, second))
        crosses = (low * high < 0) & (np.minimum(abs(low), abs(high)) > _ON_PLANE)
        share = (low[crosses] / (low - high)[crosses])[:, None]
        other = corners[crosses]
        other[:, first] += share * (other[:, second] - other[:, first])
        corners = corners.copy()
        corners[crosses, second] = other[:, first]
        corners = np.concatenate([corners, other])
        origin = np.append(origin, origin[crosses])
    return corners, origin


def _face_integrals(load: BoxLoad, bundle: Bundle, faces: Array, axis: int) -> Array:
    """Entry [rule, face, corner, function]: against each corner's linear shape, on the face's shadow along an axis."""
    normals = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0])[:, axis]
    origin = np.flatnonzero(normals)
    # The shapes ride along as three more coordinates.
    corners = np.concatenate([faces[origin], np.tile(np.eye(3), (len(origin), 1, 1))], axis=2)
    for along in range(3):
        for plane in load.breaks_along(along)[1:-1]:
            corners, kept = _cut(corners, along, plane)
            origin = origin[kept]
    areas = normals[origin] * np.linalg.det(corners[..., 3:])
    found = np.zeros((2, len(faces), 3, bundle.shares.shape[1]))
    for part, rules in _by_rule(load, corners[..., :3]):
        for own, (t, w) in zip(found, rules, strict=True):
            a, b = (grid.ravel() for grid in np.meshgrid(t, t, indexing="ij"))
            places = np.column_stack([1 - a, a * (1 - b), a * b]) @ corners[part]
            weights = np.outer(areas[part], np.outer(w * t, w).ravel())
            values = bundle(*np.moveaxis(places[..., :3], 2, 0)) * weights[..., None]
            np.add.at(own, origin[part], places[..., 3:].swapaxes(1, 2) @ values)
    return found


def _on_tetrahedra(load: BoxLoad, points: Array, nodes: Array) -> Iterator[tuple[Strain, Array]]:
    """For each flux, entry [rule, cell, corner].

    With M and N its first and second integrals along x, ``∫ m φ = ∮ (M φ − N φ_x) n_x``.
    """
    nodes_in_order = np.sort(nodes, axis=1)
    back = np.argsort(np.argsort(nodes, axis=1), axis=1)
    corners = points[nodes_in_order]
    slopes = np.linalg.inv(np.concatenate([np.ones((len(nodes), 4, 1)), corners], axis=2))[:, 1:]
    faces, which = np.unique(nodes_in_order[:, _FACES].reshape(-1, 3), axis=0, return_inverse=True)
    which = which.reshape(-1, 4)
    own = corners[:, _FACES]
    normals = np.cross(own[:, :, 1] - own[:, :, 0], own[:, :, 2] - own[:, :, 0])
    outward = np.sign(np.einsum("cfi,cfi->cf", normals, own[:, :, 0] - corners[:, ::-1]))
    for axis in range(3):
        tests = [
            q for q, flux in load.fluxes.items() if flux.terms and np.argmax(q.derivative) == axis
        ]
        if not tests:
            continue
        once = Bundle.of([load.fluxes[q] for q in tests]).integral(axis)
        sides = (
            _face_integrals(load, once, points[faces], axis)[:, which] * outward[..., None, None]
        )
        for k, q in enumerate(tests):
            if any(q.derivative):
                found = sides[..., k].sum(axis=(2, 3))[..., None] * slopes[:, axis]
            else:
                twice = Bundle.of([load.fluxes[q]]).integral(axis).integral(axis)
                second = _face_integrals(load, twice, points[faces], axis).sum(axis=(2, 3))[
                    :, which
                ]
                found = -(second * outward).sum(axis=2)[..., None] * slopes[:, axis]
                found += np.einsum("rcfk,fkn->rcn", sides[..., k], np.eye(4)[_FACES])
            yield q, np.take_along_axis(found, back[None], axis=2)


def _on_bricks(load: BoxLoad, corners: Array) -> Iterator[tuple[Strain, Array]]:
    low, high = corners.min(axis=1), corners.max(axis=1)
    is_high = corners > (low + high)[:, None] / 2

    def along(axis: int, table: Table, n: int) -> Array:
        start, end = (np.clip(own[:, axis, None], 0, table.edges[-1]) for own in (low, high))
        once = table.integral()
        sign = 2 * is_high[..., axis] - 1
        if n:
            return sign * (once(end) - once(start)) / (end - start)
        twice = once.integral()
        mean = (twice(end) - twice(start)) / (end - start)
        return sign * (np.where(is_high[..., axis], once(end), once(start)) - mean)

    for q, flux in load.fluxes.items():
        terms = (
            c * np.prod(list(map(along, range(3), tables, q.derivative)), axis=0)
            for c, *tables in flux.terms
        )
        yield q, np.array([sum(terms, np.zeros(corners.shape[:2]))] * 2)


def _trilinear(t: Array) -> Array:
    """On the grid of these points in the unit cube: entry [value or slope along each axis, point, corner]."""
    grid = np.stack(np.meshgrid(t, t, t, indexing="ij"), axis=-1).reshape(-1, 1, 3)
    factors = np.where(_CUBE, grid, 1 - grid)
    slopes = [np.delete(factors, a, axis=2).prod(axis=2) * (2 * _CUBE[:, a] - 1) for a in range(3)]
    return np.array([factors.prod(axis=2), *slopes])


def _on_hexahedra(load: BoxLoad, corners: Array) -> Iterator[tuple[Strain, Array]]:
    bundle = Bundle.of(list(load.fluxes.values()))
    found = np.zeros((len(load.fluxes), 2, *corners.shape[:2]))
    for part, rules in _by_rule(load, corners):
        for rule, (t, w) in enumerate(rules):
            shapes = _trilinear(t)
            places, *edges = shapes[:, None] @ corners[part]
            cofactors = np.array([np.cross(edges[a - 2], edges[a - 1]) for a in range(3)])
            volumes = (edges[0] * cofactors[0]).sum(axis=2)
            weights = (
                np.einsum("i,j,k->ijk", w, w, w).ravel() * np.sign(volumes.sum(axis=1))[:, None]
            )
            values = bundle(*np.moveaxis(places, 2, 0)) * weights[..., None]
            for k, q in enumerate(load.fluxes):
                if any(q.derivative):
                    pulls = values[..., k] * cofactors[..., np.argmax(q.derivative)]
                    found[k, rule, part] = (pulls @ shapes[1:]).sum(axis=0)
                else:
                    found[k, rule, part] = values[..., k] * volumes @ shapes[0]
    yield from zip(load.fluxes, found, strict=True)


def _volumes(corners: Array) -> Array:
    if corners.shape[1] == 4:
        return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 6
    edges = _trilinear(gauss_rule(2)[0])[1:, None] @ corners
    return np.abs(np.linalg.det(np.moveaxis(edges, 0, 2)).mean(axis=1))


def filling(points: Array, cells: Mapping[str, Array], lengths: Array) -> tuple[list[Array], float]:
    """The cells, each once, and the share of the box's volume that they miss."""
    blocks = [
        nodes[np.sort(np.unique(np.sort(nodes, axis=1), axis=0, return_index=True)[1])]
        for nodes in cells.values()
    ]
    volumes = np.concatenate([_volumes(points[nodes]) for nodes in blocks]) / lengths.prod()
    is_inside = all(
        (np.abs(points[nodes] / lengths - 0.5) <= 0.5 + ON_EDGE).all() for nodes in blocks
    )
    miss = abs(float(volumes.sum()) - 1)
    if not is_inside or miss > 6 * ON_EDGE or not volumes.min() > 0:
        raise InputError(
            f"nodal: the cells have {volumes.sum():.6g} times the solid's volume, reach outside it, or "
            "are flat: check the units and model.length, and give a mesh that fills the box once"
        )
    return blocks, miss


def solid_loads(
    load: BoxLoad, fields: Sequence[str], points: Array, blocks: Sequence[Array]
) -> tuple[Array, float]:
    """One row a node and one column for each of the `fields`; and an estimate of their error, over the largest."""
    loads = np.zeros((2, len(points), len(fields)))
    for nodes in blocks if any(flux.terms for flux in load.fluxes.values()) else ():
        corners = points[nodes]
        gaps = np.minimum(
            corners - corners.min(axis=1)[:, None], corners.max(axis=1)[:, None] - corners
        )
        is_brick = (gaps <= _ON_PLANE * points.max()).all(axis=(1, 2))
        if nodes.shape[1] == 4:
            parts = [(nodes, _on_tetrahedra(load, points, nodes))]
        else:
            parts = [
                (nodes[is_brick], _on_bricks(load, corners[is_brick])),
                (nodes[~is_brick], _on_hexahedra(load, corners[~is_brick])),
            ]
        for own, by_flux in parts:
            for q, found in by_flux if len(own) else ():
                for by_rule, values in zip(loads[..., fields.index(q.field)], found, strict=True):
                    np.add.at(by_rule, own, values)
    rough, fine = loads
    return fine, max(float(np.abs(fine - rough).max() / (np.abs(fine).max() or 1.0)), 1e-11)
