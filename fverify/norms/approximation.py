"""The finite element function that some nodal values determine."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from fverify.exact.fast.shapes import interpolated, span_of
from fverify.expression.doubles import Array
from fverify.results.run import Approximation, Derivative, NodalValues

_STEEPEST = 10
"""On a plate, a column's slope is taken for this many times its mean."""


def uncertainty_of(values: NodalValues, derivative: Derivative) -> Array:
    """Of one column, with what the rounding of the points adds."""
    column = values.columns[derivative]
    points = values.points
    rounding = sum(coordinate.uncertainty for coordinate in points.columns)
    if not np.any(rounding):
        return column.uncertainty
    if len(points.columns) == 1:
        steepness = np.abs(np.gradient(column.values, points.at[0]))
    else:
        steepness = _STEEPEST * np.ptp(column.values) / np.ptp(points.at[0])
    return column.uncertainty + steepness * rounding


def determines(values: NodalValues, order: int, degree: int) -> bool:
    """Whether the values fix the function. They must be a whole mesh, with inner nodes above the lowest degree."""
    points = values.points
    span = span_of(order, degree)
    if not span or not points.is_whole_mesh or not (span == 1 or values.has_inner_nodes):
        return False
    is_whole = all((len(line) - 1) % span == 0 for line in points.lines)
    return is_whole and set(product(range(order), repeat=len(points.lines))) <= set(values.columns)


def from_nodal(
    given: Mapping[str, NodalValues], orders: Mapping[str, int], degrees: Mapping[str, int]
) -> Approximation | None:
    """`None` if the values do not determine it."""
    if not all(determines(values, orders[name], degrees[name]) for name, values in given.items()):
        return None
    function = {}
    rounding = {}
    slack = {}
    meshes = []
    random = np.random.default_rng(0)
    for name, values in given.items():
        lines = values.points.domain.mesh_from_corner(values.points.lines)
        order = orders[name]
        span = span_of(order, degrees[name])
        bounds = {n: uncertainty_of(values, n) for n in values.columns if max(n) < order}
        columns = {n: column.values for n, column in values.columns.items()}
        typical = {n: random.uniform(-1, 1, len(bound)) * bound for n, bound in bounds.items()}
        function[name] = interpolated(lines, columns, order, span)
        rounding[name] = interpolated(lines, typical, order, span)
        slack[name] = float(
            sum(bound.max() * lines[0][-1] ** sum(n) for n, bound in bounds.items())
        )
        meshes.append(tuple(line[::span] for line in lines))
    if len({tuple(map(len, mesh)) for mesh in meshes}) > 1:
        return None
    digits = min(values.digits for values in given.values())
    is_single = any(values.is_single for values in given.values())
    return Approximation(meshes[0], function, rounding, slack, digits, is_single)
