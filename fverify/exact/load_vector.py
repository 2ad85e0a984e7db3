"""The consistent load vector ``R(u; φ)`` on a product mesh, or on a mesh of cells, at any time."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.polynomial import legendre

from fverify.errors import InputError
from fverify.exact.fast.box import BoxLoad
from fverify.exact.fast.cells import KINDS, nodal_loads
from fverify.exact.fast.consistent import edge_reactions, product_loads
from fverify.exact.fast.rules import gauss_rule, on_panels
from fverify.exact.fast.shapes import shape_series, span_of
from fverify.exact.fast.solid_cells import filling, solid_loads
from fverify.exact.fast.tables import Tables
from fverify.exact.fast.tiling import ON_EDGE, tiling
from fverify.exact.manufactured import Manufactured
from fverify.exact.quantities import Quantity, as_expression
from fverify.exact.tanh_sinh import tanh_sinh_rule
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.symbols import t
from fverify.lazy import lazy
from fverify.theory.problem import Dirichlet, Problem
from fverify.theory.strain import Strain

_TABLES = 1e-12
"""The accuracy of loads from tables, over the largest."""
_GOAL = 1e-11
"""Quadrature is refined until two rules agree to this share of the largest load."""
_MOST_POINTS = 5_000_000
_RULES = ((6, 1 / 4, 1e-12), (10, 1 / 8, 1e-15), (20, 1 / 16, 1e-16), (60, 1 / 32, 1e-16))
"""The Gauss points of an inner panel, and the step and depth of the tanh-sinh rule beside a boundary or a kink."""


class Vector(NamedTuple):
    """Nodal `loads`, and their `accuracy` over the largest."""

    loads: Array
    accuracy: float


def _by_derivative(loads: Array) -> Array:
    """From a derivative and a node for each axis in turn, to all derivatives first."""
    return loads.transpose([*range(0, loads.ndim, 2), *range(1, loads.ndim, 2)])


class LoadVector:
    """For one field on a product of `meshes`, which are measured from the domain's lower corner.

    Entries are by the derivative along each axis, and then by the node along each. The reactions of
    the `unloaded` conditions are left out.
    """

    def __init__(
        self,
        exact: Manufactured,
        name: str,
        meshes: Sequence[Array],
        degree: int,
        unloaded: Sequence[Dirichlet],
    ) -> None:
        self._exact = exact
        self._name = name
        self._meshes = meshes
        self._order = exact.problem.orders[name]
        self._degree = degree
        self._unloaded = [condition for condition in unloaded if condition.field == name]

    @lazy
    def _from_tables(self) -> Callable[[Array | float], Array]:
        def vector(tables: Tables) -> Array:
            return product_loads(
                tables, self._name, self._meshes, self._order, self._degree, self._unloaded
            )

        return self._exact.at_times(vector)

    def _quadrature(self, axis: int, level: int) -> tuple[Array, Array]:
        count, step, depth = _RULES[level]
        span = self._exact.domain.space[axis]
        cells = self._exact.general.by_cell
        rough = np.unique([cell.space[axis].ends for cell in cells]) - span.ends[0]
        edges = np.union1d(self._meshes[axis], rough[1:-1])
        is_rough = np.isin(edges, [edges[0], *rough[1:-1], edges[-1]])
        is_beside = is_rough[:-1] | is_rough[1:]
        inner = [part[~is_beside].ravel() for part in on_panels(edges, gauss_rule(count))]
        beside = [part[is_beside].ravel() for part in on_panels(edges, tanh_sinh_rule(step, depth))]
        points, weights = np.hstack([inner, beside])
        is_apart = ~np.isin(points + span.ends[0], edges[is_rough] + span.ends[0])
        return points[is_apart], weights[is_apart]

    def _tested(self, values: Array, mesh: Array, rule: tuple[Array, Array], n: int) -> Array:
        """The first axis of the values, integrated against derivative n of each shape. The result's axes go last."""
        points, weights = rule
        span = span_of(self._order, self._degree)
        element = np.searchsorted(mesh[1:-1], points, "right")
        size = np.diff(mesh)[element]
        series = shape_series(self._order, self._degree, n)
        polynomials = legendre.legvander(
            2 * (points - mesh[element]) / size - 1, series.shape[-1] - 1
        )
        shapes = (
            series @ polynomials.T * weights * size ** (np.arange(self._order)[:, None, None] - n)
        )
        loads = np.zeros((self._order, (len(mesh) - 1) * span + 1, *values.shape[1:]))
        for k, node in np.ndindex(shapes.shape[:2]):
            np.add.at(loads[k], element * span + node, (shapes[k, node] * values.T).T)
        return np.moveaxis(loads, (0, 1), (-2, -1))

    def _integrated(
        self, tests: Sequence[Strain], rules: Sequence[tuple[Array, Array]], time: float
    ) -> Array:
        exact = self._exact
        axes = len(rules)
        at = exact.domain.positions(
            np.meshgrid(*(points for points, _ in rules), indexing="ij", sparse=True)
        )
        total = np.zeros(())
        for test in tests:
            stress = as_expression(Quantity("stress", test), exact.general.problem)
            function = exact.general.within(exact.general.for_arrays(stress))
            values = function(*at, *[time] * bool(exact.domain.time))
            for mesh, rule, n in zip(self._meshes, rules, test.derivative, strict=True):
                values = self._tested(values, mesh, rule, n)
            total = total + values
        total = _by_derivative(total)
        for condition in self._unloaded:
            np.moveaxis(total, (condition.axis, axes + condition.axis), (0, 1))[
                condition.derivative, -condition.end
            ] = 0
        return total

    def _by_quadrature(self, tests: Sequence[Strain], time: float) -> Vector:
        """The terms with general operators. The whole of their load on an unloaded unknown is left out."""
        found = Vector(np.array(np.nan), np.inf)
        for level in range(len(_RULES)):
            rules = [self._quadrature(axis, level) for axis in range(len(self._meshes))]
            if level > 1 and np.prod([len(points) for points, _ in rules]) > _MOST_POINTS:
                break
            loads = self._integrated(tests, rules, time)
            found = Vector(
                loads, float(np.abs(loads - found.loads).max() / (np.abs(loads).max() or 1.0))
            )
            if found.accuracy <= _GOAL:
                break
        if not np.isfinite(found.accuracy):
            raise InputError(
                "nodal: a stress has no finite value at some points: choose smoother fields"
            )
        return found

    def _of_point_terms(self, time: float) -> Array:
        total = np.zeros(())
        for at, on, size in self._exact.point_forces:
            if on.field == self._name:
                values = np.full([1] * len(at), to_float(size.xreplace({t: sp.Rational(time)})))
                places = self._exact.problem.distances(at)
                for mesh, place, n in zip(self._meshes, places, on.derivative, strict=True):
                    values = self._tested(
                        values, mesh, (np.array([to_float(place)]), np.ones(1)), n
                    )
                total = total + _by_derivative(values)
        return total

    def at(self, time: float) -> Vector:
        """The time is not used if the problem is steady."""
        tests = [q for q in self._exact.general.problem.residual.tests if q.field == self._name]
        loads = self._from_tables(time) + self._of_point_terms(time)
        if not tests:
            return Vector(loads, _TABLES)
        general = self._by_quadrature(tests, time)
        return Vector(loads + general.loads, max(general.accuracy, _TABLES))


_Loads = Callable[[Tables], Vector]


def _on_a_plate(
    problem: Problem, places: Array, cells: Mapping[str, Array], unloaded: Sequence[Dirichlet]
) -> _Loads:
    if not cells or any(KINDS.get(kind) != nodes.shape[-1] for kind, nodes in cells.items()):
        raise InputError(
            f"nodal: the cells are {', '.join(cells) or 'missing'}: on a plate use {', '.join(KINDS)}"
        )
    plane, miss = tiling(places, cells, np.array(problem.lengths))

    def vector(tables: Tables) -> Vector:
        assert isinstance(tables, BoxLoad)
        loads, accuracy = nodal_loads(tables, problem.fields, places, plane)
        for condition in unloaded:
            column = problem.fields.index(condition.field)
            reactions = edge_reactions(tables, places, plane, condition)
            loads[:, column] = np.nan_to_num(loads[:, column] - reactions)
        return Vector(loads, max(accuracy, miss))

    return vector


def _in_a_solid(
    problem: Problem, places: Array, cells: Mapping[str, Array], unloaded: Sequence[Dirichlet]
) -> _Loads:
    """The whole load on an unloaded unknown is left out."""
    solid = {
        k: nodes for k, nodes in cells.items() if not k.startswith(("triangle", "quad", "polygon"))
    }
    if (
        not solid
        or places.shape[1] < 3
        or any(nodes.shape[-1] not in (4, 8) for nodes in solid.values())
    ):
        raise InputError(
            f"nodal: the cells are {', '.join(solid or cells) or 'missing'}: in a solid use "
            "tetrahedra of 4 nodes or hexahedra of 8, or give a number of elements"
        )
    blocks, miss = filling(places, solid, np.array(problem.lengths))

    def vector(tables: Tables) -> Vector:
        assert isinstance(tables, BoxLoad)
        loads, accuracy = solid_loads(tables, problem.fields, places, blocks)
        for held in unloaded:
            is_on_side = (
                np.abs(places[:, held.axis] / problem.lengths[held.axis] - held.end) <= ON_EDGE
            )
            loads[is_on_side, problem.fields.index(held.field)] = 0
        return Vector(loads, max(accuracy, miss))

    return vector


def on_mesh(
    exact: Manufactured, points: Array, cells: Mapping[str, Array], unloaded: Sequence[Dirichlet]
) -> Callable[[float], Vector]:
    """On the cells of a plate or a solid, as a function of time: one row a point, and one column a field."""
    problem = exact.problem
    if problem.axes < 2 or (exact.general.problem.residual.terms and not problem.has_elements):
        raise InputError(
            "nodal: a mesh of cells is for a plate or a solid whose only operators in space are "
            "derivatives and averages: give a number of elements, or integrate the exported fluxes"
        )
    if max(problem.orders.values()) > 1 or any(
        sum(q.derivative) > 1 for q in problem.residual.tests
    ):
        raise InputError(
            "nodal: these cells hold no slopes, and the energy has second derivatives: give a "
            "number of elements, or use export"
        )
    places = points[:, : problem.axes] - problem.domain.corner[: points.shape[1]]
    cells = {k: nodes for k, nodes in cells.items() if not k.startswith(("line", "vertex"))}
    on_cells = (_on_a_plate if problem.axes == 2 else _in_a_solid)(problem, places, cells, unloaded)
    if problem.has_elements:
        steady = on_cells(exact.tables)
        return lambda _: steady
    accuracies = []

    def vector(tables: Tables) -> Array:
        loads, accuracy = on_cells(tables)
        accuracies.append(accuracy)
        return loads

    at_time = exact.at_times(vector)
    return lambda time: Vector(at_time(time), max(accuracies))
