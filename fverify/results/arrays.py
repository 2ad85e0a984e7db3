"""Named arrays as a table with one row a point. They may be columns, grids, or lie beside their mesh."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, permutations, product
from operator import mul
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fverify.errors import InputError
from fverify.results.sought import Sought
from fverify.results.table import MOST_ROWS, Array, Stamps, Table, is_round_off, lies_in_rows

Arrays = dict[str, Array]
_POINTS = re.compile(r"(?i)p|pts|xyz?|node|vertices|verts")
_PLACES = ("x", "points", "nodes", "coords", "coord", "coordinates")
_CONNECTIVITY = re.compile(r"(?i)t|tris?|ien|(?:conn|elem|cell|triangle|quad|face|edge|topo).*")
_MOST_COMPONENTS = 20
"""A wider matrix beside the coordinates is no vector at each node, but a stiffness or the like."""


class _Factor(NamedTuple):
    """Arrays of coordinates that have one shape, by coordinate. The values span a product of factors."""

    names: Mapping[str, str]
    shape: tuple[int, ...]


def _numeric(path: Path, arrays: Mapping[str, Any]) -> Arrays:
    """Real arrays without axes of length 1. A sparse vector is filled in, and a sparse matrix left out."""
    found: Arrays = {}
    for name, given in arrays.items():
        is_sparse_vector = hasattr(given, "toarray") and math.prod(given.shape) == max(given.shape)
        array = np.squeeze(given.toarray() if is_sparse_vector else np.asarray(given))
        if array.dtype.names:
            found |= {field: np.squeeze(array[field]) for field in array.dtype.names}
        else:
            found[name] = array
    for name, array in found.items():
        if array.dtype.kind == "c" and array.ndim and not is_round_off(array.imag, array.real):
            raise InputError(f"{path}: {name or 'the array'} is complex: save real numbers")
    return {
        name: np.real(a).astype(float)
        for name, a in found.items()
        if a.dtype.kind in "fiuc" and a.size
    }


def _columns(arrays: Mapping[str, Array]) -> Arrays:
    """A matrix gives the components NAME:0, NAME:1 and so on."""
    return {
        name if a.ndim == 1 else f"{name}:{k}": column
        for name, a in arrays.items()
        for k, column in enumerate(np.atleast_2d(a.T))
    }


def _require_size(path: Path, rows: int, numbers: int) -> None:
    if not 0 < rows <= MOST_ROWS or numbers > max(1000 * rows, MOST_ROWS):
        raise InputError(f"{path}: it must hold 1 to {MOST_ROWS} rows of a few columns: save those")


def table_of(path: Path, arrays: Mapping[str, Array], *, is_named: bool = True) -> Table:
    """From vectors and matrices that have one row a point."""
    rows = max(map(len, arrays.values()), default=0)
    _require_size(path, rows, max((a.size for a in arrays.values()), default=0))
    columns = _columns(arrays)
    return Table(
        path, list(columns) * is_named, list(columns.values()), np.arange(1, rows + 1), "row"
    )


def _without_mesh(arrays: Arrays, sought: Sought) -> Arrays:
    """Less the connectivity, and with a matrix of points as a vector for each coordinate."""
    shapes = [a.shape for name, a in arrays.items() if (q := sought.role(name)) and q.is_coordinate]
    found: Arrays = {}
    for name, array in arrays.items():
        if array.ndim != 2 or shapes.count(array.shape) > 1:
            found[name] = array
        elif min(array.shape) <= 3 and (_POINTS.fullmatch(name) or name.lower() in _PLACES):
            known = "points" if _POINTS.fullmatch(name) and not {"x", "X"} & set(arrays) else name
            found |= _columns({known: array.T if len(array) < array.shape[1] else array})
        elif not (_CONNECTIVITY.fullmatch(name) and (array == array.round()).all()):
            found[name] = array
    return found


def _factorings(names: Mapping[str, str], arrays: Arrays) -> Iterator[list[_Factor]]:
    """The coordinates may be those of each point, or of the lines of a grid. Time may be left out."""

    def together(keys: Sequence[str]) -> list[_Factor]:
        shapes = {arrays[names[key]].shape for key in keys}
        return [_Factor({key: names[key] for key in keys}, *shapes)] if len(shapes) == 1 else []

    space = [key for key in names if key != "t"]
    time = together(["t"]) if space and "t" in names else []
    lines = [factor for key in space for factor in together([key]) if len(factor.shape) == 1]
    if whole := together(list(names)):
        yield whole
    for factors in (together(space) if time else [], lines if len(lines) == len(space) > 1 else []):
        if factors and all(len(factor.shape) == 1 for factor in time):
            yield factors + time
            yield from [factors] * bool(time and not (whole and len(factors) == 1))


class _Placed(NamedTuple):
    """An array with one row a point. It had `merged` so many of the factors' axes, and its components along `axis`."""

    rows: Array
    merged: int
    axis: int


def _placed(array: Array, order: Sequence[_Factor]) -> Iterator[_Placed]:
    """One more axis than the factors have, at any place, holds components."""
    sizes = [size for factor in order for size in factor.shape]
    ends = set(accumulate(sizes, mul))
    rows = math.prod(sizes)
    for axis in [-1] if array.size == rows else reversed(range(array.ndim)):
        own = array[..., None] if axis < 0 else np.moveaxis(array, axis, -1)
        if own.size == rows * own.shape[-1] and set(accumulate(own.shape[:-1], mul)) <= ends:
            flat = own.reshape(rows, -1)
            yield _Placed(flat[:, 0] if axis < 0 else flat, len(sizes) + 1 - own.ndim, axis)


class _Order(NamedTuple):
    """Factors from the slowest to the fastest, and the `axis` of the components."""

    factors: Sequence[_Factor]
    axis: int

    def keys(self, sought: Sought) -> list[str]:
        """For ``--axes``. Components may be time levels that no coordinate lists."""
        keys = [key for factor in self.factors for key in factor.names]
        if self.axis >= 0 and sought.has_time and "t" not in keys:
            keys.insert(len(keys) if self.axis >= len(self.factors) else self.axis, "t")
        return keys


def _spread(order: Sequence[_Factor], arrays: Arrays) -> Arrays:
    """The coordinates of each point."""
    sizes = [math.prod(factor.shape) for factor in order]
    return {
        name: np.tile(
            np.repeat(arrays[name].ravel(), math.prod(sizes[k + 1 :])), math.prod(sizes[:k])
        )
        for k, factor in enumerate(order)
        for name in factor.names.values()
    }


def _orders(
    lead: Array, candidates: Mapping[str, list[str]], arrays: Arrays, sought: Sought
) -> list[_Order]:
    """The simplest products of factors that have the shape of the `lead` array."""
    for names in product(*candidates.values()):
        ranked = [
            ((placed.rows.ndim, placed.merged), _Order(order, placed.axis))
            for factors in _factorings(dict(zip(candidates, names, strict=True)), arrays)
            for order in permutations(factors)
            for placed in _placed(lead, order)
        ]
        if ranked:
            best = min(rank for rank, _ in ranked)
            return [order for rank, order in ranked if rank == best]
    return []


def _table_in(path: Path, arrays: Arrays, values: Arrays, order: _Order, sought: Sought) -> Table:
    _require_size(path, math.prod(size for factor in order.factors for size in factor.shape), 0)
    spread = _spread(order.factors, arrays)
    found = {name: spread[name] for name in arrays if name in spread}
    for name, array in values.items():
        may_be_wide = sought.has_time and sought.is_value(name)
        for placed in sorted(_placed(array, order.factors), key=lambda p: p.axis != order.axis):
            if may_be_wide or placed.rows[0].size <= _MOST_COMPONENTS:
                found.setdefault(name, placed.rows)
    return table_of(path, found)


def _arranged(path: Path, arrays: Arrays, sought: Sought) -> list[Table]:
    """Each way in which the values may span the coordinates. There is none unless those are named."""
    roles = {name: q.key for name in arrays if (q := sought.role(name)) and q.is_coordinate}
    # Grids of coordinates leave no doubt, and so come before their lines.
    by_sureness = sorted(roles, key=lambda name: (-arrays[name].ndim, name != roles[name]))
    candidates = {key: [n for n in by_sureness if roles[n] == key] for key in sought.coordinates}
    candidates = {key: names for key, names in candidates.items() if names}
    values = {name: array for name, array in arrays.items() if name not in roles}
    leads = [array for name, array in values.items() if sought.is_value(name)] or values.values()
    if len(candidates) < 2 and not (candidates and sought.has_time):
        return []
    by_size = sorted(leads, key=np.size, reverse=True)
    orders = next(filter(None, (_orders(a, candidates, arrays, sought) for a in by_size)), [])
    allowed = [order for order in orders if sought.layout.allows(order.keys(sought))]
    if orders and not allowed:
        raise InputError(
            f"axes: the values in {path} have the axes {','.join(orders[0].keys(sought))}: give "
            "those, or leave the option out"
        )
    tables = []
    for order in allowed:
        table = _table_in(path, arrays, values, order, sought)
        if "t" in candidates and not any("t" in factor.names for factor in order.factors):
            table = _at(table, arrays[candidates["t"][0]].ravel()[-1])
        guess = f"--axes {','.join(order.keys(sought))}"
        tables.append(replace(table, guess=guess) if len(allowed) > 1 else table)
    return tables


def _as_columns(path: Path, arrays: Arrays) -> Table:
    """The longest arrays. A lone matrix is a table without names."""
    found = {name: a for name, a in arrays.items() if a.ndim <= 2}
    if not found:
        raise InputError(f"{path}: it holds no vector or matrix of numbers: save the nodal values")
    found = {n: a.T if a.ndim > 1 and lies_in_rows(len(a), a[0]) else a for n, a in found.items()}
    found = {n: a for n, a in found.items() if a[0].size <= _MOST_COMPONENTS or len(found) == 1}
    rows = len(next((a for n, a in found.items() if n.lower().removesuffix(":0") in _PLACES), ()))
    rows = rows or max(map(len, found.values()), default=0)
    found = {name: a for name, a in found.items() if len(a) == rows}
    is_named = len(found) > 1 and not all(re.fullmatch(r"arr_\d+", name) for name in found)
    return table_of(path, found, is_named=is_named)


def _at(table: Table, time: float) -> Table:
    return replace(table, stamps=Stamps(np.full(len(table.lines), time), "remark"))


def from_arrays(path: Path, variables: Mapping[str, Any], sought: Sought) -> list[Table]:
    """The tables that a file's variables may stand for. A single number ``t`` is their time."""
    numeric = _numeric(path, variables)
    arrays = {name: array for name, array in numeric.items() if array.ndim}
    arrays = _without_mesh(arrays, sought) if len(arrays) > 1 else arrays
    tables = _arranged(path, arrays, sought) or [_as_columns(path, arrays)]
    scalars = sorted((name for name, a in numeric.items() if not a.ndim), key=str.isupper)
    times = [name for name in scalars if (q := sought.role(name)) and q.kind == "time"]
    return [t if t.stamps or not times else _at(t, float(numeric[times[0]])) for t in tables]
