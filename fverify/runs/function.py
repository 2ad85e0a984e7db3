"""What a user's function hands back, as a run."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fverify.case.parts import Parts
from fverify.errors import InputError
from fverify.exact.fast.shapes import derivative, with_inner_nodes
from fverify.expression.doubles import Array
from fverify.results.points import Points
from fverify.results.quantities import derivative_key, rates
from fverify.results.run import (
    LARGEST,
    Approximation,
    Derivative,
    Function,
    NodalValues,
    NotFinite,
    Run,
)
from fverify.results.table import Column, is_round_off
from fverify.results.tidy import Rows, needs_value, tidy
from fverify.runs.adapter import ffem_for
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain

Arrays = Mapping[Derivative, Array]

_SINGLE_ROUNDING = 6e-8
_DOUBLE_ROUNDING = 4e-16
"""Of each value in single precision, and of the largest in double precision."""


def _as_array(given: object) -> Array:
    """Imaginary parts at round-off are dropped."""
    try:
        values = np.array(given, dtype=complex)
    except (TypeError, ValueError):
        return np.empty(0)
    if not is_round_off(values.imag, values.real):
        raise InputError("solver: it returned complex numbers: return real ones")
    return values.real.copy()


def _is_single_precision(values: Array) -> bool:
    """Short binary fractions fit single precision too, and say nothing."""
    with np.errstate(over="ignore"):
        fits = (values == values.astype(np.float32)).all()
    return bool(fits and (values * 2**12 % 1).any()) and len(np.unique(values)) > 4


def _column(values: Array, *, is_single: bool) -> Column:
    if is_single:
        return Column(values, _SINGLE_ROUNDING * np.abs(values), 7, single=True)
    return Column(values, np.full(len(values), _DOUBLE_ROUNDING * np.abs(values).max()), 16)


def _require_finite(arrays: Sequence[Array]) -> None:
    if not all((np.abs(array) < LARGEST).all() for array in arrays):
        raise NotFinite("The solver returned values that are not finite, or are absurdly large.")


def approximation_of(solution: Any, nodes: tuple[Array, ...], parts: Parts) -> Approximation:
    """From a solution of ffem's, or anything with the Legendre series of one field and of its strain."""
    problem = parts.structure
    if hasattr(solution, "strain_series") and len(problem.fields) == 1:
        given: Mapping[int, Array] = next(iter(getattr(solution, "series", {}).values()), {})
        series = [solution.displacement_series]
        for n in range(1, problem.orders[problem.main]):
            series.append(given[n] if n in given else derivative(series[0], nodes[0], n))
        function: Function = {problem.main: [*series, solution.strain_series]}
    else:
        function = ffem_for(parts).function(solution)
    _require_finite([array for field in function.values() for array in field])
    return Approximation(nodes, function)


def _by_name(result: object, problem: Problem) -> Mapping[str, object]:
    fields = problem.fields
    if not isinstance(result, Mapping):
        each = list(result) if len(fields) > 1 and isinstance(result, Collection) else []
        result = dict(zip(fields, each if len(each) == len(fields) else [result], strict=False))
    named = {key: value for key, value in result.items() if value is not None}
    aliases = ("displacement", "w", "u") if len(fields) == 1 else ("displacement",)
    named.setdefault(problem.main, next((named[key] for key in aliases if key in named), None))
    if missing := [name for name in fields if named.get(name) is None]:
        raise InputError(
            f"solver: it returned no {missing[0]}: return an array for each of "
            f"{', '.join(fields)}, by name or in that order"
        )
    return named


def _readings(named: Mapping[str, object], name: str, problem: Problem) -> Iterator[Arrays]:
    """The ways in which a field's arrays may be meant. On a line, one array may hold the slopes too."""
    order = problem.orders[name]
    values = _as_array(named[name])
    found: dict[Derivative, Array] = {(0,) * problem.axes: values}
    for n in filter(any, np.ndindex((max(order, 2),) * problem.axes)):
        keys = [derivative_key(name, n), Strain.local(name, *n).name]
        keys += ["slope"] * (name == problem.main and n == (1,))
        given = [key for key in keys if key in named]
        if given and max(n) < order:
            found[n] = _as_array(named[given[-1]])
    yield found
    if problem.axes != 1 or len(found) > 1 or not values.ndim or not values.size:
        return
    stacks = [values, np.moveaxis(values, -1, 0)] if values.ndim > 1 else []
    if len(values) % order == 0:
        stacks.append(np.moveaxis(values.reshape(-1, order, *values.shape[1:]), 1, 0))
    for stack in (stack for stack in stacks if len(stack) <= max(order, 2)):
        yield {(n,): row for n, row in enumerate(stack)}


def _coordinates(
    given: Mapping[str, Array], lines: Mapping[str, Array], shape: tuple[int, ...]
) -> dict[str, Array] | None:
    """The coordinates in the values' shape: those that the solver has `given`, and else our `lines`."""
    places = [name for name in lines if name != "t"]
    moment = {name: np.full(shape, at) for name, at in given.items() if not at.shape}
    lines = {name: given.get(name, line) for name, line in lines.items() if name not in moment}
    for names in filter(None, (list(lines), places)):
        if tuple(np.shape(lines.get(name, 0)) for name in names) == tuple(
            (size,) for size in shape
        ):
            grids = np.meshgrid(*(lines[name] for name in names), indexing="ij")
            return dict(zip(names, grids, strict=True)) | moment
        if all(name in given and given[name].shape == shape for name in names):
            return {name: given[name] for name in names} | moment
    # Scattered points of space, each with a row of times.
    rows = [given[name] for name in places if name in given and given[name].shape == shape[:1]]
    if len(shape) == 2 and len(rows) == len(places) and np.shape(lines.get("t", 0)) == shape[1:]:
        spread = np.broadcast_arrays(*(row[:, None] for row in rows), lines["t"])
        return dict(zip([*places, "t"], spread, strict=True))
    return None


def _all_nodes(nodes: Sequence[Array], name: str, parts: Parts) -> list[Array]:
    """With those inside the elements."""
    order = parts.problem.orders[name]
    span = max((parts.discretisation.stated_degrees[name] + 1 - order) // order, 1)
    space = nodes[: parts.problem.axes]
    return [
        *(with_inner_nodes(line, (len(line) - 1) * span + 1) for line in space),
        *nodes[len(space) :],
    ]


def _wrong_shape(
    name: str, shape: tuple[int, ...], wanted: tuple[int, ...], problem: Problem
) -> InputError:
    axes = problem.domain.names
    ways = [f"{name} at each node, in the shape {wanted}"]
    if len(axes) > 1:
        ways[0] += f" with the axes in the order {', '.join(axes)}"
    if problem.axes == 1 and problem.orders[name] > 1:
        ways.append("the pair (displacement, slope)")
    if problem.domain.time:
        ways.append("the last time alone")
    ways.append("a dictionary that also holds your own coordinates")
    return InputError(f"solver: it returned the shape {shape}: return {', or '.join(ways)}")


def _placed(
    named: Mapping[str, object], name: str, nodes: Sequence[Array], parts: Parts
) -> tuple[dict[str, Array], Arrays, bool]:
    """A field's coordinates and arrays, and whether they include the nodes inside the elements."""
    domain = parts.domain
    given = {axis: _as_array(named[axis]) for axis in domain.names if axis in named}
    every = _all_nodes(nodes, name, parts)
    for arrays in _readings(named, name, parts.problem):
        (shape, *others) = {array.shape for array in arrays.values()}
        for lines in (every, nodes) if not others else ():
            at = _coordinates(given, dict(zip(domain.names, lines, strict=True)), shape)
            if at is not None:
                return (
                    at,
                    arrays,
                    shape[: domain.dimension] == tuple(map(len, every[: domain.dimension])),
                )
    raise _wrong_shape(name, _as_array(named[name]).shape, tuple(map(len, every)), parts.problem)


def _given_rates(
    named: Mapping[str, object], name: str, problem: Problem, size: int
) -> dict[int, Column]:
    wanted = {n: q.key for (f, n), q in rates(problem).items() if f == name and q.key in named}
    arrays = {n: _as_array(named[key]).ravel() for n, key in wanted.items()}
    return {n: _column(own, is_single=False) for n, own in arrays.items() if len(own) == size}


def _field_run(
    named: Mapping[str, object], name: str, nodes: Sequence[Array], parts: Parts, source: str
) -> Run:
    """Of one field alone."""
    domain = parts.domain
    at, arrays, has_inner_nodes = _placed(named, name, nodes, parts)
    at = {axis: along.ravel() for axis, along in at.items()}
    is_needed = needs_value(at, domain)
    flat = {n: np.where(is_needed, array.ravel(), 0.0) for n, array in arrays.items()}
    _require_finite(list(flat.values()))
    is_single = _is_single_precision(flat[(0,) * domain.dimension])
    columns = {n: _column(values, is_single=is_single) for n, values in flat.items()}
    in_time = _given_rates(named, name, parts.problem, len(is_needed))
    coordinates = {axis: Column.exact(along) for axis, along in at.items()}
    if len(at) == len(domain.names) and not set(at) & set(named) and is_needed.all():
        points = Points(domain, list(coordinates.values()))
        return Run(source, {name: NodalValues(points, columns, has_inner_nodes, in_time)})
    keys = {n: derivative_key(name, n) for n in columns}
    rate_keys = {n: f"{name}_{'t' * n}" for n in in_time}
    values = {keys[n]: own for n, own in columns.items()}
    values |= {rate_keys[n]: own for n, own in in_time.items()}
    found = tidy(Rows(source, coordinates, values, lambda row: f"entry {row}"), parts.problem)
    nodal = NodalValues(found.points, found.by(keys), has_inner_nodes, found.by(rate_keys))
    return Run(source, {name: nodal}, outside=found.outside, jump=found.jump)


def run_of(result: object, nodes: Sequence[Array], parts: Parts, source: str) -> Run:
    """From arrays of nodal values, or from a solution of ffem's. `nodes` are those that the function was given."""
    if hasattr(result, "series") or hasattr(result, "strain_series"):
        return Run(
            source, solution=approximation_of(result, parts.domain.mesh_from_corner(nodes), parts)
        )
    named = _by_name(result, parts.problem)
    each = {name: _field_run(named, name, nodes, parts, source) for name in parts.problem.fields}
    return Run(
        source,
        {name: run.fields[name] for name, run in each.items()},
        outside=max(run.outside for run in each.values()),
        jump=max(run.jump for run in each.values()),
    )
