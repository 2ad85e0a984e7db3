"""The exact load as a solver or a notebook uses it, and what a solver may hand back."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fverify.case.case import Case, CaseLike, parts_of, read_case
from fverify.errors import InputError
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.table import Table
from fverify.exact.precise.operators import PreciseLoad
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.field import Field
from fverify.norms.approximation import (
    Approximation,
    NodalValues,
    from_nodal,
    with_inner_nodes,
)
from fverify.theory.model import Model


@lru_cache(maxsize=8)
def _tables(model: Model, field: Field) -> FastLoad:
    return FastLoad(model, field)


def tables_of(case: Case) -> FastLoad:
    """The case's tables, shared by all who ask."""
    parts = parts_of(case)
    return _tables(parts.model, parts.manufactured)


class ExactLoad:
    """A case's manufactured solution and load in double precision. Make one with `exact_load`.

    The load on a test function φ is ``∫ flux · φ′`` for a bar and ``∫ flux · φ″`` for a beam. It
    includes point forces and end loads. Functions take any array of points in [0, L].
    """

    def __init__(self, case: Case) -> None:
        self.case, self._tables = case, tables_of(case)

    @property
    def length(self) -> float:
        """L."""
        return self._tables.length

    def _at(self, table: Table, x: ArrayLike) -> Array:
        points = np.asarray(x, dtype=float)
        if points.size and not (
            points.min() >= -1e-14 * self.length and points.max() <= self.length * (1 + 1e-14)
        ):
            raise InputError(f"x: a point is outside the structure: use 0 <= x <= {self.length:g}")
        return table(points)

    def displacement(self, x: ArrayLike) -> Array:
        """The field."""
        return self._at(self._tables.derivative(0), x)

    def slope(self, x: ArrayLike) -> Array:
        """Its derivative."""
        return self._at(self._tables.derivative(1), x)

    def resultant(self, x: ArrayLike) -> Array:
        """Stiffness times the nonlocal strain."""
        return self._at(self._tables.resultant, x)

    def flux(self, x: ArrayLike) -> Array:
        """The flux. Within 10⁻¹¹ L of an end, where it may be unbounded, it is only approximate."""
        return self._at(self._tables.flux, x)

    def load(self, x: ArrayLike) -> Array:
        """The strong load, without point forces. It loses digits within 10⁻³ L of `breaks`."""
        return self._at(self._tables.load, x)

    @property
    def breaks(self) -> Array:
        """The points at which to split integrals of the flux, 0 and L among them."""
        return self._tables.breaks.copy()

    @property
    def point_loads(self) -> list[tuple[float, float, float]]:
        """The place, force and moment of each concentrated part of the strong load."""
        precise = PreciseLoad(self._tables.model, self._tables.field)
        return [
            (to_float(at), float(force), float(moment))
            for at, force, moment in precise.point_loads(17)
        ]

    @property
    def held(self) -> list[tuple[int, int, float]]:
        """The end (0 or 1), derivative (0 or 1) and value of each essential condition."""
        return [(end, n, self._tables.end_value(end, n)) for end, n in self._tables.model.held]

    def _mesh(self, nodes: ArrayLike) -> Array:
        mesh = np.array(nodes, dtype=float)
        if mesh.ndim != 1 or len(mesh) < 2 or not (np.diff(mesh) > 0).all():
            raise InputError("nodes: give two or more, in rising order")
        if abs(mesh[0]) + abs(mesh[-1] - self.length) > 1e-12 * self.length:
            raise InputError(
                f"nodes: they run from {mesh[0]:g} to {mesh[-1]:g}: make them run from 0 to "
                f"{self.length:g}"
            )
        mesh[[0, -1]] = 0, self.length
        return mesh

    def nodal(self, nodes: ArrayLike) -> Array:
        """Consistent loads before supports: a row of forces, and for a beam a row of moments.

        `nodes` are the ends of the elements. Above the lowest degree the loads are also at evenly
        spaced nodes inside each: degree − 1 in a bar, and (degree − 3)/2 in a beam.
        """
        mesh, order, plan = (
            self._mesh(nodes),
            self._tables.model.order,
            parts_of(self.case).discretisation,
        )
        span, unpaired = divmod(plan.degree + 1 - order, order)
        if unpaired or plan.shapes:
            raise InputError(
                "discretisation.degree: nodal loads are for built-in bars, and beams of odd degree: "
                "for other elements integrate the exported flux (in Python, ExactLoad.moments)"
            )
        sizes, integrals = np.diff(mesh), self._tables.flux.moments(mesh, span * order)
        loads = np.zeros((order, len(sizes) * span + 1))
        for n, node in np.ndindex(order, span + 1):
            unit = np.zeros((3, span + 1))
            unit[n, node] = 1
            shape = from_nodal(
                NodalValues(np.arange(span + 1) / span, unit[0], unit[1], 0 * unit),
                order,
                plan.degree,
            )
            loads[n, node::span][: len(sizes)] += integrals @ shape.strain[0] * sizes ** (n - order)
        return loads

    def moments(self, nodes: ArrayLike, count: int) -> Array:
        """``∫ flux · Pⱼ`` for the first Legendre polynomials of each element, for any other element."""
        return self._tables.flux.moments(self._mesh(nodes), count)


def exact_load(case: CaseLike) -> ExactLoad:
    """The exact solution and load of a case, as fast functions of NumPy arrays."""
    return ExactLoad(read_case(case))


def returned(result: Any, nodes: Array, order: int, degree: int) -> Approximation | NodalValues:
    """What a user's solver returned, in the form that the error norms take."""
    if hasattr(result, "strain_series"):
        return Approximation(nodes, result.displacement_series, result.strain_series)
    if isinstance(result, Mapping):
        result = [
            result[key]
            for key in ("displacement", "w", "u", "slope")
            if result.get(key) is not None
        ]
    span = max((degree + 1 - order) // order, 1)
    count, dense = len(nodes), (len(nodes) - 1) * span + 1
    try:
        values = np.array(result, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if (
        values.ndim == 1
        and order == 2
        and len(values) in (2 * count, 2 * dense)
        and len(values) != dense
    ):
        values = values.reshape(-1, 2).T
    values = np.atleast_2d(values)
    values = values.T if values.ndim == 2 and len(values) > 2 else values
    if values.ndim != 2 or len(values) > 2 or values.shape[1] not in (count, dense):
        raise InputError(
            f"solver: it returned {type(result).__name__} of shape {values.shape} for {count} "
            "nodes: "
            "return the displacement at each node, or the pair (displacement, slope)"
        )
    x = with_inner_nodes(nodes, values.shape[1])
    doubt = np.zeros((3, len(x)))
    doubt[1 : 1 + len(values)] = 4e-16 * np.abs(values).max(axis=1, keepdims=True)
    return NodalValues(
        x, values[0], values[1] if len(values) > 1 else None, doubt, inner=len(x) == dense
    )
