"""A function of x and y on a rectangle, as a sum of products of functions of each."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from fverify.errors import InputError
from fverify.expression.doubles import Array, smooth_function
from fverify.expression.field import Field
from fverify.expression.steps import Steps
from fverify.expression.switches import evaluable
from fverify.expression.symbols import Expr, x, y
from fverify.lazy import lazy


def separated(expr: Expr, first: Expr, second: Expr) -> tuple[list[tuple[Expr, Expr]], Expr]:
    """Pairs of factors, of which one holds `first` and the other does not; and the coupled rest."""
    pairs: dict[Expr, Expr] = {}
    rest = sp.S.Zero
    for summand in sp.Add.make_args(expr):
        parts = [summand]
        for rewrite in (
            lambda e: sp.expand_power_exp(sp.factor_terms(e)),
            lambda e: sp.expand(e, trig=True),
        ):
            if (
                _couples(parts, first, second)
                and sp.count_ops(summand) < 60
                and all(abs(n) < 13 for p in summand.atoms(sp.Pow) for n in p.exp.atoms(sp.Integer))
            ):
                parts = list(sp.Add.make_args(rewrite(summand)))
        if _couples(parts, first, second):
            rest += summand
            continue
        for part in parts:
            other, factor = part.as_independent(first, as_Add=False)
            pairs[factor] = pairs.get(factor, 0) + other
    return [(f, g) for f, g in pairs.items() if f != 0 and g != 0], rest


def _couples(parts: list[Expr], first: Expr, second: Expr) -> bool:
    return any(part.as_independent(first, as_Add=False)[1].has(second) for part in parts)


@dataclass(frozen=True)
class Surface:
    """An expression in x and y. Kinks and singular ends must lie in its `products`."""

    expr: Expr
    lengths: tuple[Expr, ...]

    @lazy
    def _parts(self) -> tuple[list[tuple[Expr, Expr]], Expr]:
        return separated(self.expr, x, y)

    @lazy
    def products(self) -> list[tuple[Field, Field]]:
        """The terms that are products. Both factors are written in x."""
        return [
            (Field(f, self.lengths[0]), Field(g.xreplace({y: x}), self.lengths[1]))
            for f, g in self._parts[0]
        ]

    @property
    def coupled(self) -> Expr:
        """The rest."""
        return self._parts[1]

    def factors(self, axis: int) -> list[Field]:
        """Those of its products along one axis."""
        return [pair[axis] for pair in self.products]

    @lazy
    def doubles(self) -> Steps:
        return Steps(evaluable(self.expr), (x, y))

    def coupled_derivative(self, along_x: int, along_y: int) -> Callable[[Array, Array], Array]:
        return smooth_function(sp.diff(self.coupled, x, along_x, y, along_y), x, y)

    def require_derivative(self, order: int, *, energy: bool = False) -> None:
        """As for a `Field`."""
        for factor in (factor for pair in self.products for factor in pair):
            factor.require_derivative(order, energy=energy)
        if self.coupled.has(sp.Abs, sp.sign, sp.Max, sp.Min, sp.Piecewise):
            raise InputError(
                f"{str(self.coupled)[:60]} has a kink or jump that is not along an axis: write "
                "such a term as a function of x times a function of y"
            )


Source = Field | Surface
"""A function on a line, or on a rectangle."""


def source_of(expr: Expr, lengths: tuple[Expr, ...]) -> Source:
    return Surface(expr, lengths) if lengths[1:] else Field(expr, lengths[0])
