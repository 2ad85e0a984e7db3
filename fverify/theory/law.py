"""A constitutive law: a function of strains and of the place."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from fverify.expression.doubles import Array
from fverify.expression.steps import Steps
from fverify.expression.surface import COORDINATES, Source, source_of
from fverify.expression.symbols import Expr
from fverify.lazy import lazy
from fverify.theory.strain import Strain, strains_in


@dataclass(frozen=True)
class Law:
    """On a box with these `lengths`. Its parts in the place alone are its `coefficients`."""

    expr: Expr
    lengths: tuple[Expr, ...]

    @lazy
    def _split(self) -> tuple[Expr, dict[Expr, Expr]]:
        found: dict[Expr, Expr] = {}

        def walk(node: Expr) -> Expr:
            if not node.has(*COORDINATES):
                return node
            if not strains_in(node):
                return found.setdefault(node, sp.Symbol(f"coefficient {len(found)}"))
            if node.is_Add or node.is_Mul:
                coefficient = node.func(*(arg for arg in node.args if not strains_in(arg)))
                rest = (walk(arg) for arg in node.args if strains_in(arg))
                return node.func(walk(coefficient), *rest)
            return node.func(*map(walk, node.args))

        return walk(self.expr), found

    @lazy
    def strains(self) -> list[Strain]:
        return strains_in(self.expr)

    @lazy
    def coefficients(self) -> list[Source]:
        return [source_of(expr, self.lengths) for expr in self._split[1]]

    @property
    def formula(self) -> tuple[Expr, tuple[Expr, ...]]:
        """The expression and its variables: the strains, then the coefficients."""
        return self._split[0], (*(q.symbol for q in self.strains), *self._split[1].values())

    @lazy
    def _function(self) -> Steps:
        return Steps(*self.formula)

    def doubles(self, state: Mapping[Strain, Array], *at: Array) -> Array:
        """At points, given the strains there."""
        with np.errstate(all="ignore"):
            coefficients = [c.doubles(*at) for c in self.coefficients]
            values = self._function(*(state[q] for q in self.strains), *coefficients)
        return np.broadcast_to(values, np.broadcast_shapes(*map(np.shape, at)))
