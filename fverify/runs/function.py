"""What a user's solver hands back, in the form that the error norms take."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fverify.case.case import Parts
from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.norms.approximation import (
    Approximation,
    NodalValues,
    derivative,
    span_of,
    with_inner_nodes,
)
from fverify.results.nodal import NotFinite
from fverify.results.quantities import derivative_key
from fverify.runs.adapter import ffem_for
from fverify.theory.strain import Strain


def as_array(given: Any) -> Array:
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError):
        return np.empty(0)


def is_single_precision(values: Array) -> bool:
    """Short binary fractions fit single precision too, and say nothing."""
    with np.errstate(over="ignore"):
        fits = (values == values.astype(np.float32)).all()
    return len(np.unique(values)) > 4 and bool(fits and (values * 2**12 % 1).any())


def rounding_of(values: Array, *, single: bool) -> Array:
    if single:
        return 6e-8 * np.abs(values)
    return np.full(len(values), 4e-16 * np.abs(values).max())


def _values(
    points: tuple[Array, ...], columns: Mapping[tuple[int, ...], Array], *, inner: bool
) -> NodalValues:
    single = is_single_precision(next(iter(columns.values())))
    uncertainties = {n: rounding_of(column, single=single) for n, column in columns.items()}
    return NodalValues(points, columns, uncertainties, 7 if single else 16, single, inner)


def _on_line(given: Any, nodes: Array, order: int, degree: int) -> NodalValues:
    count, dense = len(nodes), (len(nodes) - 1) * max((degree + 1 - order) // order, 1) + 1
    values = as_array(given)
    if (
        values.ndim == 1
        and len(values) in (order * count, order * dense)
        and len(values) not in (count, dense)
    ):
        values = values.reshape(-1, order).T
    values = np.atleast_2d(values)
    values = values.T if values.ndim == 2 and len(values) > max(order, 2) else values
    if values.ndim != 2 or len(values) > max(order, 2) or values.shape[1] not in (count, dense):
        raise InputError(
            f"solver: it returned {type(given).__name__} of shape {values.shape} for {count} "
            "nodes: return the displacement at each node, or the pair (displacement, slope), for "
            "each field"
        )
    x = with_inner_nodes(nodes, values.shape[1])
    return _values((x,), {(n,): row for n, row in enumerate(values)}, inner=len(x) == dense)


def _on_plate(
    result: Mapping[str, Any], name: str, nodes: tuple[Array, ...], order: int, degree: int
) -> NodalValues:
    keys = {n: derivative_key(name, n) for n in np.ndindex(order, order)}
    columns = {n: as_array(result[key]) for n, key in keys.items() if key in result}
    shape, dense = (
        columns[0, 0].shape,
        tuple((len(line) - 1) * span_of(order, degree) + 1 for line in nodes),
    )
    if "x" in result and "y" in result:
        points = [as_array(result[axis]) for axis in "xy"]
    elif shape in (dense, tuple(map(len, nodes))):
        points = list(np.meshgrid(*map(with_inner_nodes, nodes, shape), indexing="ij"))
    else:
        points = [np.empty(0)]
    if any(array.shape != shape for array in (*points, *columns.values())):
        raise InputError(
            f"solver: {name} has the shape {shape}: give {dense}, or give x and y of the same shape too"
        )
    ranks = np.lexsort([p.ravel() for p in points[::-1]])
    return _values(
        tuple(p.ravel()[ranks] for p in points),
        {n: c.ravel()[ranks] for n, c in columns.items()},
        inner=shape == dense,
    )


def _nodal(result: Any, nodes: tuple[Array, ...], parts: Parts) -> dict[str, NodalValues]:
    problem, degrees = parts.problem, parts.discretisation.degrees
    if not isinstance(result, Mapping):
        several = (
            len(problem.fields) > 1
            and hasattr(result, "__len__")
            and len(result) == len(problem.fields)
        )
        result = dict(zip(problem.fields, result if several else [result], strict=False))
    aliases = ("displacement", "w", "u") if len(problem.fields) == 1 else ("displacement",)
    result = {problem.main: next((result[key] for key in aliases if key in result), None)} | {
        k: v for k, v in result.items() if v is not None
    }
    if missing := [name for name in problem.fields if result.get(name) is None]:
        raise InputError(
            f"solver: it returned no {missing[0]}: return an array for each of "
            f"{', '.join(problem.fields)}, by name or in that order"
        )
    if problem.axes == 2:
        return {
            name: _on_plate(result, name, nodes, order, degrees[name])
            for name, order in problem.orders.items()
        }
    found = {}
    for name, order in problem.orders.items():
        keys = ["slope"] * (name == problem.main) + [
            Strain.local(name, n).name for n in range(1, order)
        ]
        higher = [result[key] for key in keys if key in result]
        found[name] = _on_line(
            [result[name], *higher] if higher else result[name], nodes[0], order, degrees[name]
        )
    return found


def returned(
    result: Any, nodes: tuple[Array, ...], parts: Parts
) -> Approximation | dict[str, NodalValues]:
    """Nodal values, or a solution of ffem's."""
    found: Approximation | dict[str, NodalValues]
    if hasattr(result, "strain_series") and len(parts.problem.fields) == 1:
        lower = [
            derivative(result.displacement_series, nodes[0], n)
            for n in range(parts.problem.orders[parts.problem.main])
        ]
        own: Mapping[int, Array] = next(iter(getattr(result, "series", {}).values()), {})
        series = [
            lower[0],
            *(own.get(n, s) for n, s in enumerate(lower) if n),
            result.strain_series,
        ]
        found = Approximation(nodes, {parts.problem.main: series})
    else:
        found = (
            Approximation(nodes, ffem_for(parts).function(result))
            if hasattr(result, "series")
            else _nodal(result, nodes, parts)
        )
    arrays = (
        [a for f in found.function.values() for a in f]
        if isinstance(found, Approximation)
        else [c for v in found.values() for c in v.columns.values()]
    )
    if not all((np.abs(array) < 1e120).all() for array in arrays):
        raise NotFinite("The solver returned values that are not finite, or are absurdly large.")
    return found
