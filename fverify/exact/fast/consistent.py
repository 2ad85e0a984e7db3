"""Consistent nodal loads on product meshes, with or without the supports' reactions."""

from collections.abc import Mapping, Sequence

import numpy as np

from fverify.exact.fast.reactions import end_term
from fverify.exact.fast.shapes import shape_series, span_of
from fverify.exact.fast.table import Table
from fverify.exact.fast.tables import Tables
from fverify.exact.fast.tiling import ON_EDGE, sides_of
from fverify.expression.doubles import Array
from fverify.theory.problem import Dirichlet


def _on_elements(table: Table, mesh: Array, order: int, degree: int, n: int) -> Array:
    """A function's work on derivative n of each shape: entry [value or slope, node, element]."""
    shapes = shape_series(order, degree, n)
    integrals = table.moments(mesh, shapes.shape[-1])
    return shapes @ integrals.T * np.diff(mesh) ** (np.arange(order)[:, None, None] - n)


def _on_nodes(table: Table, mesh: Array, order: int, degree: int, n: int) -> Array:
    """The same, assembled: a row for the values, then for the slopes."""
    span = span_of(order, degree)
    count = len(mesh) - 1
    shares = _on_elements(table, mesh, order, degree, n)
    loads = np.zeros((order, count * span + 1))
    for node in range(span + 1):
        loads[:, node::span][:, :count] += shares[:, node]
    return loads


def product_loads(
    load: Tables,
    name: str,
    meshes: Sequence[Array],
    order: int,
    degree: int,
    unloaded: Sequence[Dirichlet],
) -> Array:
    """Entry [derivative along each axis, node along each axis], less the reactions of `unloaded`.

    An unbounded reaction cannot be told from the load beside it, so both are left out.
    """

    def along(axis: int, table: Table, n: int) -> Array:
        loads = _on_nodes(table, meshes[axis], order, degree, n)
        for side, field, m in unloaded:
            if (field, side // 2) == (name, axis):
                end = side % 2
                loads[m, -end] = np.nan_to_num(loads[m, -end] - end_term(table, n, end, m))
        return loads

    total = np.zeros(
        [order] * len(meshes) + [(len(mesh) - 1) * span_of(order, degree) + 1 for mesh in meshes]
    )
    subscripts = ("im", "im,jn->ijmn", "im,jn,kp->ijkmnp")[len(meshes) - 1]
    for q, flux in load.fluxes.items():
        for factor, *tables in flux.terms if q.field == name else ():
            total += factor * np.einsum(
                subscripts, *map(along, range(len(meshes)), tables, q.derivative)
            )
    return total


def edge_reactions(
    load: Tables, points: Array, cells: Mapping[str, Array], condition: Dirichlet
) -> Array:
    """The reaction of a held edge at each node of a plate's mesh; NaN where it is not known."""
    side, name, _ = condition
    axis, end = divmod(side, 2)
    length = load.problem.lengths[1 - axis]
    is_on_edge = np.abs(points[:, axis] / load.problem.lengths[axis] - end) <= ON_EDGE
    along = np.clip(points[:, 1 - axis], 0, length)
    reactions = np.zeros(len(points))
    for nodes in cells.values():
        sides = sides_of(nodes)
        sides = sides[
            is_on_edge[sides].all(axis=1) & (np.ptp(along[sides], axis=1) > ON_EDGE * length)
        ]
        sides = np.take_along_axis(sides, np.argsort(along[sides], axis=1), axis=1)
        mesh = np.unique([0, length, *along[sides[:, [0, -1]]].ravel()])
        # Copies of a node may differ by round-off, so a side is found by its middle.
        elements = np.searchsorted(mesh, along[sides].mean(axis=1)) - 1
        for q, flux in load.fluxes.items():
            for factor, *tables in flux.terms if q.field == name else ():
                across = end_term(tables[axis], q.derivative[axis], end, 0)
                span = sides.shape[1] - 1
                shares = _on_elements(tables[1 - axis], mesh, 1, span, q.derivative[1 - axis])
                np.add.at(reactions, sides, factor * across * shares[0].T[elements])
    return reactions
