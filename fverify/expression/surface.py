"""A function on a box of two or three axes, as a sum of products of functions along each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp

from fverify.errors import InputError
from fverify.expression.doubles import Array, smooth_function
from fverify.expression.field import Field
from fverify.expression.steps import Steps
from fverify.expression.switches import evaluable
from fverify.expression.symbols import Expr, x, y, z
from fverify.lazy import lazy

COORDINATES = (x, y, z)


def _pairs(expr: Expr, first: Expr, second: Sequence[Expr]) -> tuple[list[tuple[Expr, Expr]], Expr]:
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


def _couples(parts: list[Expr], first: Expr, second: Sequence[Expr]) -> bool:
    return any(part.as_independent(first, as_Add=False)[1].has(*second) for part in parts)


def separated(expr: Expr, coordinates: Sequence[Expr]) -> tuple[list[tuple[Expr, ...]], Expr]:
    """Products with a factor for each coordinate, and the coupled rest. The last factor holds all other symbols."""
    first, *others = coordinates
    if not others:
        return [(expr,)], sp.S.Zero
    pairs, rest = _pairs(expr, first, others)
    products = []
    for factor, other in pairs:
        inner, coupled = separated(other, others)
        products += [(factor, *own) for own in inner]
        rest += factor * coupled
    return products, rest


@dataclass(frozen=True)
class Surface:
    """An expression in the coordinates. Kinks and singular ends must lie in its `products`."""

    expr: Expr
    lengths: tuple[Expr, ...]

    @property
    def coordinates(self) -> tuple[Expr, ...]:
        return COORDINATES[: len(self.lengths)]

    @lazy
    def _parts(self) -> tuple[list[tuple[Expr, ...]], Expr]:
        return separated(self.expr, self.coordinates)

    @lazy
    def products(self) -> list[tuple[Field, ...]]:
        """The terms that are products. All factors are written in x."""
        return [
            tuple(
                Field(f.xreplace({along: x}), length)
                for f, along, length in zip(factors, self.coordinates, self.lengths, strict=True)
            )
            for factors in self._parts[0]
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
        return Steps(evaluable(self.expr), self.coordinates)

    def coupled_derivative(self, axis: int, order: int) -> Callable[..., Array]:
        return smooth_function(sp.diff(self.coupled, COORDINATES[axis], order), *self.coordinates)

    def require_derivative(self, order: int, *, energy: bool = False) -> None:
        """As for a `Field`."""
        for factor in (factor for pair in self.products for factor in pair):
            factor.require_derivative(order, energy=energy)
        if self.coupled.has(sp.Abs, sp.sign, sp.Max, sp.Min, sp.Piecewise):
            raise InputError(
                f"{str(self.coupled)[:60]} has a kink or jump that is not along an axis: write "
                "such a term as a product of functions of one coordinate each"
            )


Source = Field | Surface
"""A function on a line, or on a box of more axes."""


def source_of(expr: Expr, lengths: tuple[Expr, ...]) -> Source:
    return Surface(expr, lengths) if lengths[1:] else Field(expr, lengths[0])
