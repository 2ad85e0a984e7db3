"""Operators along the axes of a box, in closed form and in balls.

A tensor entry is a sum of `Term`. In each, an axis carries ``∂ⁿ (A*) (A ∂)``, parts of which may
be absent, and operators on different axes commute.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from flint import arb

from fverify.errors import InputError
from fverify.exact.closed.operators import ClosedAverage
from fverify.exact.precise.operators import PreciseLoad, adjoint, averaged
from fverify.exact.precise.value import Value
from fverify.expression.balls import Ball, ball
from fverify.expression.field import Field
from fverify.expression.symbols import Expr, x, y, z
from fverify.theory.kernel import Kernel
from fverify.theory.model import Model

COORDINATES = (x, y, z)


class Step(NamedTuple):
    """Along one axis: the Riesz-Caputo derivative if `caputo`, then ∂ⁿ A* with n = `adjoint`, if given."""

    caputo: bool = False
    adjoint: int | None = None


class Term(NamedTuple):
    expr: Expr
    steps: tuple[Step, ...]


class NoValue(ArithmeticError):
    """A factor is singular or jumps at the point."""


def exact_ball(value: Value) -> Ball:
    """A value with its error."""
    if value.status != "finite":
        raise NoValue(value.text)
    return arb(value.text) + arb(0, str(value.error_text or 0))


@lru_cache(maxsize=1024)
def along_line(f: Expr, step: Step, kernel: Kernel, at: Expr, digits: int) -> Value:
    """One axis's operator on a function of x."""
    source = Field(f, kernel.length)
    source.require_derivative(int(step.caputo))
    if step.adjoint is None:
        return averaged(kernel, source, 1).at(at, digits)
    if not step.caputo:
        return adjoint(kernel, source).at(at, digits, step.adjoint)
    bar = PreciseLoad(
        Model(kernel, 1, Field(sp.S(-1) ** step.adjoint, kernel.length), ("fixed", "fixed")), source
    )
    return (bar.load if step.adjoint else bar.flux)(at, digits)


def _separated(term: Term) -> list[tuple[Expr, dict[int, Expr]]]:
    """The expression as a sum of products, with one factor for each axis that carries an operator."""
    axes = [axis for axis, step in enumerate(term.steps) if step != Step()]
    if len(axes) == 1:
        return [(sp.S.One, {axes[0]: term.expr})]
    first, second = (COORDINATES[axis] for axis in axes)
    products = []
    for summand in sp.Add.make_args(term.expr):
        whole = not summand.as_independent(first, as_Add=False)[1].has(second)
        for part in [summand] if whole else sp.Add.make_args(sp.expand(summand, trig=True)):
            rest, factor = part.as_independent(first, as_Add=False)
            if factor.has(second):
                raise InputError(
                    f"field: {factor} couples {first} and {second}: write it as a sum of products "
                    "of functions of each"
                )
            constant, other = rest.as_independent(second, as_Add=False)
            products.append((constant, {axes[0]: factor, axes[1]: other}))
    return products


@dataclass(frozen=True)
class Box:
    """The side-normalised power law along each axis of [0, L₁] × [0, L₂] × [0, L₃]."""

    alpha: Expr
    horizon: Expr
    lengths: tuple[Expr, ...]

    def _line_formula(self, f: Expr, axis: int, step: Step) -> Expr:
        closed, swap = (
            ClosedAverage(self.alpha, self.horizon, self.lengths[axis]),
            {COORDINATES[axis]: x, x: COORDINATES[axis]},
        )
        f = f.xreplace(swap)
        if (sp.diff(f, x) if step.caputo else f) == 0:
            return sp.S.Zero
        if step.adjoint is None:
            found = closed.average(sp.diff(f, x))
        else:
            found = (
                closed.flux(sp.diff(f, x), sp.S.One, step.adjoint)
                if step.caputo
                else closed.adjoint(f, step.adjoint)
            )
        return found.expr.xreplace(swap)

    def formula(self, terms: list[Term]) -> Expr:
        """A sum of terms in closed form."""
        return sp.Add(
            *(
                constant
                * sp.Mul(
                    *(self._line_formula(f, axis, term.steps[axis]) for axis, f in factors.items())
                )
                for term in terms
                for constant, factors in _separated(term)
            )
        )

    def number(self, terms: list[Term], point: list[Expr], digits: int) -> Ball:
        """A sum of terms at a point. A factor without a value is harmless beside one that is zero."""
        total, place = arb(0), dict(zip(COORDINATES, point, strict=False))
        for term in terms:
            for constant, factors in _separated(term):
                values = []
                for axis, f in factors.items():
                    kernel = Kernel(self.lengths[axis], (self.horizon, self.horizon), self.alpha)
                    line = f.xreplace(place | {COORDINATES[axis]: x})
                    values.append(along_line(line, term.steps[axis], kernel, point[axis], digits))
                product = ball(constant.xreplace(place))
                if not product.is_zero() and all(value.text != "0" for value in values):
                    for value in values:
                        product *= exact_ball(value)
                    total += product
        return total
