"""A finite element solution as piecewise polynomials, from whatever a solver returns."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from fverify.expression.doubles import Array


@dataclass(frozen=True)
class Approximation:
    """Legendre series of the displacement and of the local strain, one row an element.

    `rounding` is the strain of a typical rounding of the data, and `slack` bounds the rounding of
    the displacement. `digits` is how many significant digits the data has.
    """

    nodes: Array
    displacement: Array
    strain: Array
    rounding: Array | None = None
    slack: float = 0.0
    digits: int = 16


@dataclass(frozen=True)
class NodalValues:
    """Values at nodes. `doubt` bounds the rounding of x, displacement and slope, in that order."""

    x: Array
    displacement: Array
    slope: Array | None
    doubt: Array
    digits: int = 16
    inner: bool = True
    """Whether nodes inside the elements may be among them."""


def derivative(series: Array, nodes: Array, order: int) -> Array:
    """The derivative in x of a piecewise Legendre series."""
    return legendre.legder(series, order, scl=2, axis=1) / np.diff(nodes)[:, None] ** order


def with_inner_nodes(nodes: Array, count: int) -> Array:
    """`count` points that divide every element evenly."""
    span = (count - 1) // (len(nodes) - 1)
    return np.interp(np.arange(count) / span, np.arange(len(nodes)), nodes)


def end_values(series: Array) -> tuple[Array, Array]:
    """Values at the left and the right end of each element."""
    return series @ (-1.0) ** np.arange(series.shape[1]), series.sum(axis=1)


def _through(x: Array, columns: list[Array], span: int) -> Array:
    """The polynomials that take the given values (and slopes) at the `span` + 1 nodes of each element."""
    index = np.arange(0, len(x) - 1, span)[:, None] + np.arange(span + 1)
    sizes = x[index[:, -1:]] - x[index[:, :1]]
    t = 2 * (x[index] - x[index[:, :1]]) / sizes - 1 if span > 1 else np.array([[-1.0, 1.0]])
    identity = np.eye(len(columns) * (span + 1))
    conditions = [
        np.moveaxis(legendre.legval(t, legendre.legder(identity, n, scl=2)), 0, -1)
        for n in range(len(columns))
    ]
    # The first value is taken off and put back, so that differences are formed before rounding.
    base = columns[0][index[:, :1]]
    values = np.hstack(
        [column[index] * sizes**n - base * (n == 0) for n, column in enumerate(columns)]
    )
    series = (np.linalg.inv(np.concatenate(conditions, axis=1)) @ values[:, :, None])[:, :, 0]
    series[:, :1] += base
    return series


def determines(values: NodalValues, order: int, degree: int) -> bool:
    """Whether the values fix the finite element function. Above the lowest degree that takes inner nodes."""
    span, unpaired = divmod(degree + 1 - order, order)
    whole = not unpaired and (span == 1 or values.inner) and (len(values.x) - 1) % span == 0
    return whole and (order == 1 or values.slope is not None)


def from_nodal(values: NodalValues, order: int, degree: int) -> Approximation:
    """The finite element function that the values determine."""
    span = (degree + 1 - order) // order
    columns = [
        column for column in (values.displacement, values.slope)[:order] if column is not None
    ]
    nodes, series = values.x[::span], _through(values.x, columns, span)
    doubts = [
        values.doubt[1 + n] + np.abs(np.gradient(c, values.x)) * values.doubt[0]
        for n, c in enumerate(columns)
    ]
    random = np.random.default_rng(0)
    rounding = _through(values.x, [random.uniform(-1, 1, len(d)) * d for d in doubts], span)
    slack = float(doubts[0].max() + (order - 1) * doubts[-1].max() * nodes[-1])
    return Approximation(
        nodes,
        series,
        derivative(series, nodes, order),
        derivative(rounding, nodes, order),
        slack,
        values.digits,
    )
