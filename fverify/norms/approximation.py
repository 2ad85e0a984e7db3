"""A finite element solution as piecewise polynomials, from whatever a solver returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from fverify.expression.doubles import Array

Function = Mapping[str, Any]
"""Each field's Legendre series.

On a line that is a sequence by derivative, with one row an element. On a plate it is one matrix,
whose rows run along x, term by term within each element.
"""


@dataclass(frozen=True)
class Approximation:
    """A function on the `nodes` of each axis.

    `rounding` is a typical rounding of the data, and `slack` bounds that of each field. `digits` is
    how many significant digits the data has, and it is `single` if it came in single precision.
    """

    nodes: tuple[Array, ...]
    function: Function
    rounding: Function | None = None
    slack: Mapping[str, float] = field(default_factory=dict)
    digits: int = 16
    single: bool = False


@dataclass(frozen=True)
class NodalValues:
    """One field at some `points`: its `columns` by derivative, and bounds on their rounding.

    `blur` bounds the rounding of the points. They may include `inner` nodes of the elements.
    """

    points: tuple[Array, ...]
    columns: Mapping[tuple[int, ...], Array]
    uncertainties: Mapping[tuple[int, ...], Array]
    digits: int = 16
    single: bool = False
    inner: bool = True
    blur: Array | float = 0.0

    @property
    def values(self) -> Array:
        return self.columns[(0,) * len(self.points)]

    @property
    def lines(self) -> tuple[Array, ...]:
        """The distinct coordinates along each axis."""
        return tuple(np.unique(p) for p in self.points) if self.points[1:] else self.points

    def uncertainty(self, derivative: tuple[int, ...]) -> Array:
        """With what the rounding of the points adds."""
        column = self.columns[derivative]
        steep = (
            np.abs(np.gradient(column, self.points[0]))
            if len(self.points) == 1
            else 10 * np.ptp(column) / np.ptp(self.points[0])
        )
        return self.uncertainties[derivative] + steep * self.blur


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


def determines(values: NodalValues, order: int, degree: int) -> bool:
    """Whether the values fix the finite element function. Above the lowest degree that takes inner nodes."""
    span, counts = span_of(order, degree), [len(line) for line in values.lines]
    whole = span and (span == 1 or values.inner) and not any((n - 1) % span for n in counts)
    needed = set(product(range(order), repeat=len(counts)))
    return bool(whole) and needed <= set(values.columns) and np.prod(counts) == len(values.values)


def interpolated(
    lines: tuple[Array, ...], columns: Mapping[tuple[int, ...], Array], order: int, span: int
) -> Any:
    if len(lines) == 1:
        series = through(lines[0], [columns[n,] for n in range(order)], span)
        return [derivative(series, lines[0][::span], n) for n in range(order + 1)]
    grids = [[columns[i, j].reshape(len(lines[0]), -1) for j in range(order)] for i in range(order)]
    along_y = [through(lines[1], row, span).reshape(len(lines[0]), -1).T for row in grids]
    return through(lines[0], along_y, span).reshape(len(along_y[0]), -1).T


def from_nodal(
    given: Mapping[str, NodalValues], orders: Mapping[str, int], degrees: Mapping[str, int]
) -> Approximation | None:
    """The finite element function that the values determine, if they do."""
    function, rounding, slack, meshes = {}, {}, {}, []
    random = np.random.default_rng(0)
    for name, values in given.items():
        if not determines(values, orders[name], degrees[name]):
            return None
        lines, order, span = values.lines, orders[name], span_of(orders[name], degrees[name])
        uncertainties = {n: values.uncertainty(n) for n in values.columns if max(n) < order}
        function[name] = interpolated(lines, values.columns, order, span)
        rounding[name] = interpolated(
            lines,
            {n: random.uniform(-1, 1, len(d)) * d for n, d in uncertainties.items()},
            order,
            span,
        )
        slack[name] = float(sum(d.max() * lines[0][-1] ** sum(n) for n, d in uncertainties.items()))
        meshes.append(tuple(line[::span] for line in lines))
    if any(len(a) != len(b) for mesh in meshes for a, b in zip(mesh, meshes[0], strict=True)):
        return None
    digits, single = min(v.digits for v in given.values()), any(v.single for v in given.values())
    return Approximation(meshes[0], function, rounding, slack, digits, single)
