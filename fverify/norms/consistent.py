"""Consistent nodal loads on product meshes, with or without the supports' reactions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fverify.exact.fast.reactions import end_term
from fverify.exact.fast.table import Table
from fverify.expression.doubles import Array
from fverify.norms.approximation import derivative, span_of, through
from fverify.theory.model import Held

_ON_SIDE = 1e-6


def _on_nodes(table: Table, mesh: Array, order: int, degree: int, n: int) -> Array:
    """A function's work on derivative n of each shape: a row for the values, then for the slopes."""
    span, sizes = span_of(order, degree), np.diff(mesh)
    integrals, loads = table.moments(mesh, degree + 1 - n), np.zeros((order, len(sizes) * span + 1))
    for k, node in np.ndindex(order, span + 1):
        unit = np.zeros((order, span + 1))
        unit[k, node] = 1
        shape = derivative(
            through(np.arange(span + 1) / span, list(unit), span), np.array([0, 1.0]), n
        )
        loads[k, node::span][: len(sizes)] += integrals @ shape[0] * sizes ** (k - n)
    return loads


def product_loads(
    load: Any, name: str, meshes: Sequence[Array], degree: int, unloaded: Sequence[Held]
) -> Array:
    """Entry [derivative along each axis, node along each axis], less the reactions of `unloaded`.

    An unbounded reaction cannot be told from the load beside it, so both are left out.
    """
    order = load.model.orders[name]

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
    subscripts = ("im", "im,jn->ijmn")[len(meshes) - 1]
    for q, flux in load.fluxes.items():
        for factor, *tables in getattr(flux, "terms", [(1.0, flux)]) if q.field == name else ():
            total += factor * np.einsum(
                subscripts, *map(along, range(len(meshes)), tables, q.derivative)
            )
    return total


def edge_reactions(load: Any, points: Array, span: int, held: Held) -> tuple[Array, Array]:
    """The nodes of a plate's mesh on a held edge, and the reaction at each; NaN where it is not known.

    The cells' sides have `span` + 1 nodes each.
    """
    side, name, _ = held
    axis, end = divmod(side, 2)
    nodes = np.flatnonzero(np.abs(points[:, axis] / load.model.lengths[axis] - end) < _ON_SIDE)
    nodes = nodes[np.argsort(points[nodes, 1 - axis])]
    along = np.clip(points[nodes, 1 - axis], 0, load.model.lengths[1 - axis])
    if len(nodes) < 2 or (len(nodes) - 1) % span or not np.diff(along).all():
        return nodes, np.full(len(nodes), np.nan)
    reactions = np.zeros(len(nodes))
    for q, flux in load.fluxes.items():
        for factor, *tables in flux.terms if q.field == name else ():
            across = end_term(tables[axis], q.derivative[axis], end, 0)
            shares = _on_nodes(tables[1 - axis], along[::span], 1, span, q.derivative[1 - axis])
            reactions += factor * across * shares[0]
    return nodes, reactions
