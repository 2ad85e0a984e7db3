"""The exactly integrated stiffness matrix on equal elements, with its unknowns node by node."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from fverify.exact.fast.shapes import interpolated, span_of
from fverify.exact.fast.tables import Tables
from fverify.expression.doubles import Array
from fverify.norms.elements import norms_for
from fverify.results.run import Function
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain


class Unknown(NamedTuple):
    """A derivative of a field at a node, whose `place` is in shares of each length."""

    place: tuple[Fraction, ...]
    field: str
    derivative: tuple[int, ...]

    def described(self, lengths: Sequence[float]) -> str:
        where = ", ".join(
            f"{float(t) * size:.4g}" for t, size in zip(self.place, lengths, strict=True)
        )
        return f"{Strain.local(self.field, *self.derivative).name}({where})"


def count_unknowns(problem: Problem, degrees: Mapping[str, int], elements: int) -> int:
    return sum(
        (order * (elements * span_of(order, degrees[name]) + 1)) ** problem.axes
        for name, order in problem.orders.items()
    )


def unknowns_of(problem: Problem, degrees: Mapping[str, int], elements: int) -> list[Unknown]:
    """Field by field, then by derivative, then by node."""
    found = []
    for name, order in problem.orders.items():
        steps = elements * span_of(order, degrees[name])
        places = list(product([Fraction(k, steps) for k in range(steps + 1)], repeat=problem.axes))
        for derivative in product(range(order), repeat=problem.axes):
            found += [Unknown(place, name, derivative[::-1]) for place in places]
    return found


def orderings(unknowns: Sequence[Unknown]) -> dict[str, list[int]]:
    """The usual ways to number them. Within a node they keep their order."""
    indices = range(len(unknowns))
    by_x = sorted(indices, key=lambda k: unknowns[k].place[::-1])
    if len(unknowns[0].place) == 1:
        return {"node by node": by_x}
    return {
        "node by node, with x running fastest": by_x,
        "node by node, with y running fastest": sorted(indices, key=lambda k: unknowns[k].place),
    }


def _shapes(problem: Problem, degrees: Mapping[str, int], elements: int) -> Iterator[Function]:
    """The shape function of each unknown, in the order of `unknowns_of`."""

    def field(name: str, unit: tuple[tuple[int, ...], int] | None) -> Any:
        order = problem.orders[name]
        span = span_of(order, degrees[name])
        lines = tuple(np.linspace(0, size, elements * span + 1) for size in problem.lengths)
        columns = {
            n: np.zeros(len(lines[0]) ** problem.axes)
            for n in product(range(order), repeat=problem.axes)
        }
        if unit:
            columns[unit[0]][unit[1]] = 1
        return interpolated(lines, columns, order, span)

    rest = {name: field(name, None) for name in problem.fields}
    for name, order in problem.orders.items():
        nodes = (elements * span_of(order, degrees[name]) + 1) ** problem.axes
        for derivative, node in product(product(range(order), repeat=problem.axes), range(nodes)):
            yield rest | {name: field(name, (derivative[::-1], node))}


def exact_matrix(load: Tables, degrees: Mapping[str, int], elements: int) -> Array:
    """Of the load's model, before supports. A row is a test function."""
    nodes = tuple(np.linspace(0, size, elements + 1) for size in load.problem.lengths)
    shapes = list(_shapes(load.problem, degrees, elements))
    tangent = load.problem.internal.tangent
    return norms_for(load, nodes, degrees).products([], shapes, tangent)[0][1:, 1:]
