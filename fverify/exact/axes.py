"""Operators along the axes of a box, in closed form and in balls.

A tensor entry is a sum of `Term`. In each, an axis carries ``∂ⁿ A* A ∂ᵐ``, parts of which may
be absent, and operators on different axes commute.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from flint import arb

from fverify.errors import InputError
from fverify.exact.closed.operators import ClosedAverage
from fverify.exact.precise.load import Part
from fverify.exact.precise.stress import Stress
from fverify.exact.precise.sums import exact_ball
from fverify.exact.precise.value import Value, evaluate, spread_of
from fverify.expression.balls import Ball, ball
from fverify.expression.field import Field
from fverify.expression.surface import COORDINATES, separated
from fverify.expression.symbols import Expr, x
from fverify.theory.kernel import Kernel
from fverify.theory.law import Law
from fverify.theory.strain import Strain


class Step(NamedTuple):
    """Along one axis: a `derivative`, then A if `averaged`, then A* if `adjoint`, then `after` more.

    A `factor`, written in x, multiplies it between A and A*.
    """

    derivative: int = 0
    averaged: bool = False
    adjoint: bool = False
    after: int = 0
    factor: Expr = sp.S.One


class Term(NamedTuple):
    expr: Expr
    steps: tuple[Step, ...]


@lru_cache(maxsize=1024)
def along_line(f: Expr, step: Step, kernel: Kernel, at: Expr, digits: int) -> Value:
    """One axis's operator on a function of x."""
    source = Field(f, kernel.length)
    source.require_derivative(step.derivative)
    law = Law(
        step.factor * Strain("f", (step.derivative,), (step.averaged,)).symbol, (kernel.length,)
    )
    part = Part(Stress(kernel, law, {"f": source}), averaged=step.adjoint)
    is_plain = not (step.averaged or step.adjoint) and step.factor == 1
    if is_plain and not source.breaks[1:-1] and not source.singular:
        return evaluate(
            lambda _: ball(sp.diff(f, x, step.derivative + step.after).xreplace({x: at})),
            digits,
            spread_of([f, at]),
        )
    return part.quantity.at(at, digits, step.after, jumps=part.may_jump(at))


def _separated(term: Term) -> list[tuple[Expr, dict[int, Expr]]]:
    """The expression as a sum of products, with one factor for each axis that carries an operator."""
    axes = [axis for axis, step in enumerate(term.steps) if step != Step()] or [0]
    coordinates = [COORDINATES[axis] for axis in axes]
    products, rest = separated(term.expr, coordinates)
    if rest != 0:
        raise InputError(
            f"field: {rest} couples {' and '.join(map(str, coordinates))}: write it as a sum of "
            "products of functions of each"
        )
    if len(axes) == 1:
        return [(sp.S.One, {axes[0]: term.expr})]
    splits = [
        (factors, *last.as_independent(coordinates[-1], as_Add=False))
        for *factors, last in products
    ]
    return [(c, dict(zip(axes, (*factors, last), strict=True))) for factors, c, last in splits]


@dataclass(frozen=True)
class Box:
    """A kernel along each axis of [0, L₁] × [0, L₂] × [0, L₃]. Formulas need the paper's power law."""

    kernels: tuple[Kernel, ...]

    def _line_formula(self, f: Expr, axis: int, step: Step) -> Expr:
        kernel = self.kernels[axis]
        swap = {COORDINATES[axis]: x, x: COORDINATES[axis]}
        closed = ClosedAverage(
            kernel.alpha, kernel.horizons[0], kernel.length, kernel.local_fraction
        )
        if (f := sp.diff(f.xreplace(swap), x, step.derivative)) == 0:
            return sp.S.Zero
        return closed.term(
            f, step.factor, step.after, averaged=step.averaged, adjoint=step.adjoint
        ).expr.xreplace(swap)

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
        total = arb(0)
        place = dict(zip(COORDINATES, point, strict=False))
        for term in terms:
            for constant, factors in _separated(term):
                values = []
                for axis, f in factors.items():
                    line = f.xreplace(place | {COORDINATES[axis]: x})
                    values.append(
                        along_line(line, term.steps[axis], self.kernels[axis], point[axis], digits)
                    )
                product = ball(constant.xreplace(place))
                if not product.is_zero() and all(value.text != "0" for value in values):
                    for value in values:
                        product *= exact_ball(value)
                    total += product
        return total
