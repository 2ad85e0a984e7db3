"""Functions on a box, as short sums of products of tables."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fverify.exact.fast.table import Stack, Table, shared
from fverify.expression.doubles import Array
from fverify.lazy import lazy


@dataclass(frozen=True, eq=False)
class Products:
    """``Σ factor · f(x) g(y) …`` over its `terms`, each a number and then a table for each axis."""

    terms: Sequence[tuple[Any, ...]]

    def __call__(self, *at: ArrayLike) -> Array:
        total = np.zeros(np.broadcast(*at).shape)
        uses = Counter(pair for _, *tables in self.terms for pair in enumerate(tables[:-1]))
        kept = {(axis, table): table(at[axis]) for (axis, table), n in uses.items() if n > 1}
        for factor, *tables in self.terms:
            values = (kept[key] if key in kept else key[1](at[key[0]]) for key in enumerate(tables))
            total += math.prod(values, start=factor)
        return total[()]

    @classmethod
    def sum(cls, parts: Iterable[tuple[float, "Products"]]) -> "Products":
        return cls([(factor * c, *tables) for factor, part in parts for c, *tables in part.terms])

    def derivative(self, *orders: int) -> "Products":
        derivative = cache(Table.derivative)
        return Products([(c, *map(derivative, tables, orders)) for c, *tables in self.terms])

    @lazy
    def scale(self) -> float:
        """The largest magnitude on a grid."""
        if not self.terms:
            return 0.0
        lines = [np.linspace(0.003, 0.996, 41) * table.edges[-1] for table in self.terms[0][1:]]
        return float(np.abs(self(*np.meshgrid(*lines, indexing="ij", sparse=True))).max())

    def shortened(self) -> "Products":
        """The same in as few terms as double precision needs. It is on a rectangle, and its factors are bounded."""
        if not self.terms:
            return self
        xs = shared([f for _, f, _ in self.terms])
        ys = shared([g for _, _, g in self.terms])
        (qx, rx), (qy, ry) = (
            np.linalg.qr(np.transpose([t.powers.ravel() for t in tables])) for tables in (xs, ys)
        )
        left, sizes, right = np.linalg.svd(rx * [c for c, _, _ in self.terms] @ ry.T)
        return Products(
            [
                (
                    float(size),
                    Table(xs[0].edges, (qx @ u).reshape(xs[0].powers.shape)),
                    Table(ys[0].edges, (qy @ v).reshape(ys[0].powers.shape)),
                )
                for size, u, v in zip(sizes, left.T, right, strict=False)
                if size > 1e-14 * sizes[0]
            ]
        )


@dataclass(frozen=True, eq=False)
class Bundle:
    """Several `Products` that are wanted at the same scattered points.

    `shares` has a row for each product of the `stacks`, and a column for each function.
    """

    stacks: Sequence[Stack]
    shares: Array

    @classmethod
    def of(cls, functions: Sequence[Products]) -> "Bundle":
        products = list(dict.fromkeys(term[1:] for own in functions for term in own.terms))
        shares = np.zeros((len(products), len(functions)))
        for column, own in enumerate(functions):
            for term in own.terms:
                shares[products.index(term[1:]), column] += term[0]
        return cls([Stack(shared(tables)) for tables in zip(*products, strict=True)], shares)

    def integral(self, axis: int = 0) -> "Bundle":
        """Along an axis, from 0."""
        stacks = list(self.stacks)
        stacks[axis] = Stack([table.integral() for table in stacks[axis].tables])
        return replace(self, stacks=stacks)

    def __call__(self, *at: Array) -> Array:
        """The functions, along a further last axis."""
        factors = (
            stack(np.clip(along, 0, stack.tables[0].edges[-1]).ravel())
            for stack, along in zip(self.stacks, at, strict=True)
        )
        return (math.prod(factors) @ self.shares).reshape(*at[0].shape, self.shares.shape[1])
