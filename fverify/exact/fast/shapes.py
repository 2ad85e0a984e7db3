"""Piecewise Legendre series, and the shape functions of Lagrange and Hermite elements in them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from fverify.expression.doubles import Array


def derivative(series: Array, nodes: Array, order: int) -> Array:
    """The derivative in x of a piecewise Legendre series."""
    return legendre.legder(series, order, scl=2, axis=-1) / np.diff(nodes)[:, None] ** order


def integrated(strain: Array, nodes: Array, starts: Sequence[float]) -> list[Array]:
    """The series of each derivative, from the highest one and the values of the others at x = 0."""
    found = [strain]
    for start in starts[::-1]:
        scaled = found[0] * np.diff(nodes)[:, None]
        found.insert(0, legendre.legint(scaled, lbnd=-1, scl=0.5, axis=1))
        found[0] = np.pad(found[0], ((0, 0), (0, scaled.shape[1] + 1 - found[0].shape[1])))
        found[0][:, 0] += start + np.append(0.0, np.cumsum(scaled[:-1, 0]))
    return found


def with_inner_nodes(nodes: Array, count: int) -> Array:
    """`count` points that divide every element evenly."""
    span = (count - 1) // (len(nodes) - 1)
    return np.interp(np.arange(count) / span, np.arange(len(nodes)), nodes)


def end_values(series: Array) -> tuple[Array, Array]:
    """Values at the left and the right end of each element."""
    return series @ (-1.0) ** np.arange(series.shape[1]), series.sum(axis=1)


def through(x: Array, columns: Sequence[Array], span: int) -> Array:
    """The polynomials with given values and derivatives at the `span` + 1 nodes of each element.

    The columns run over `x` along their last axis.
    """
    index = np.arange(0, len(x) - 1, span)[:, None] + np.arange(span + 1)
    sizes = x[index[:, -1:]] - x[index[:, :1]]
    t = 2 * (x[index] - x[index[:, :1]]) / sizes - 1 if span > 1 else np.array([[-1.0, 1.0]])
    identity = np.eye(len(columns) * (span + 1))
    conditions = [
        np.moveaxis(legendre.legval(t, legendre.legder(identity, n, scl=2)), 0, -1)
        for n in range(len(columns))
    ]
    # The first value is taken off and put back, so that differences are formed before rounding.
    base = columns[0][..., index[:, :1]]
    values = np.concatenate(
        [column[..., index] * sizes**n - base * (n == 0) for n, column in enumerate(columns)],
        axis=-1,
    )
    series = (np.linalg.inv(np.concatenate(conditions, axis=1)) @ values[..., None])[..., 0]
    series[..., :1] += base
    return series


def span_of(order: int, degree: int) -> int:
    """Into how many parts the nodes divide an element; 0 if they cannot all hold the same unknowns."""
    return 0 if (degree + 1) % order else (degree + 1 - order) // order


def interpolated(
    lines: tuple[Array, ...], columns: Mapping[tuple[int, ...], Array], order: int, span: int
) -> Any:
    if len(lines) == 1:
        series = through(lines[0], [columns[n,] for n in range(order)], span)
        return [derivative(series, lines[0][::span], n) for n in range(order + 1)]
    grids = {n: column.reshape([len(line) for line in lines]) for n, column in columns.items()}
    for axis, line in reversed(list(enumerate(lines))):
        joined = {}
        for lower in np.ndindex((order,) * axis):
            rows = [np.moveaxis(grids[(*lower, k)], axis, -1) for k in range(order)]
            series = through(line, rows, span).reshape(*rows[0].shape[:-1], -1)
            joined[lower] = np.moveaxis(series, -1, axis)
        grids = joined
    return grids[()]


def shape_series(order: int, degree: int, n: int) -> Array:
    """Derivative n of each shape of an element of length 1: entry [value or slope, node, term]."""
    span = span_of(order, degree)
    units = np.eye(order * (span + 1)).reshape(order, span + 1, order, span + 1)
    series = through(np.arange(span + 1) / span, list(np.moveaxis(units, 2, 0)), span)
    return derivative(series, np.array([0, 1.0]), n)[:, :, 0]
