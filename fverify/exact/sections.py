"""Any smooth stress on a box, to any digits, from its section through the point.

The section runs along the axis of the test's average. Along it the stress is a line's, whose fields
are the factors of the box's fields. Their factors along the other axes are numbers there.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp
from flint import ctx

from fverify.exact.axes import Step, along_line
from fverify.exact.precise.load import Part
from fverify.exact.precise.stress import Stress
from fverify.exact.precise.sums import exact_ball
from fverify.exact.precise.value import Value
from fverify.expression.balls import Ball
from fverify.expression.field import Field
from fverify.expression.surface import COORDINATES, Surface
from fverify.expression.symbols import Expr, Opaque, x
from fverify.theory.kernel import Kernel
from fverify.theory.law import Law
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, strains_in

_DIGITS_PER_BIT = 0.31
_DIGITS_AT_ONCE = 30
"""A number's digits are raised in such steps, so that most working precisions share them."""


class _Along(NamedTuple):
    """A strain along the section, of a function that may hold the other coordinates too."""

    expr: Expr
    derivative: int
    averaged: bool


class _Across(NamedTuple):
    """A factor along another axis, which is written in x, under a `step`."""

    axis: int
    expr: Expr
    step: Step


class _Number(NamedTuple):
    """Such a factor at a point."""

    expr: Expr
    step: Step
    kernel: Kernel
    at: Expr

    def ball(self) -> Ball:
        digits = _DIGITS_AT_ONCE * math.ceil(ctx.prec * _DIGITS_PER_BIT / _DIGITS_AT_ONCE)
        return exact_ball(along_line(*self, digits))


def section_axis(
    problem: Problem, fields: Mapping[str, Surface], test: Strain, stress: Expr
) -> int | None:
    """The axis along which the test is averaged, and each field that is no sum of products. There may be none."""
    strains = [test, *(q for q in strains_in(stress) if fields[q.field].coupled != 0)]
    axes = {
        a
        for q in strains
        for a, on in enumerate(q.averaged)
        if on and problem.kernels[a].directions
    }
    return None if len(axes) > 1 else min(axes, default=0)


class Section:
    """Of one stress, along an `axis` that `section_axis` gave."""

    def __init__(
        self, problem: Problem, fields: Mapping[str, Surface], stress: Expr, axis: int
    ) -> None:
        self._kernels = problem.kernels
        self._axis = axis
        self._meanings: dict[Expr, _Along | _Across] = {}
        self._symbols: dict[_Along | _Across, Expr] = {}
        law = problem.law(stress)
        formula, variables = law.formula
        plain = Strain.local("", *[0] * problem.axes)
        parts = [self._expanded(fields[q.field], q) for q in law.strains]
        parts += [self._expanded(c, plain) for c in law.coefficients]  # type: ignore[arg-type]
        self._stress = formula.xreplace(dict(zip(variables, parts, strict=True)))

    def _symbol(self, meaning: _Along | _Across) -> Expr:
        if meaning.expr == 0:
            return sp.S.Zero
        symbol = self._symbols.setdefault(meaning, sp.Dummy(real=True))
        self._meanings[symbol] = meaning
        return symbol

    def _expanded(self, surface: Surface, q: Strain) -> Expr:
        """A strain of a function, in symbols for its parts along the section and across it."""
        axis = self._axis
        along = q.derivative[axis], q.averaged[axis]
        others = [a for a in range(len(self._kernels)) if a != axis]
        coupled = sp.diff(surface.coupled, *((COORDINATES[a], q.derivative[a]) for a in others))
        total = self._symbol(_Along(coupled, *along))
        for factors in surface.products:
            own = _Along(factors[axis].expr.xreplace({x: COORDINATES[axis]}), *along)
            across = [
                _Across(a, factors[a].expr, Step(q.derivative[a], q.averaged[a])) for a in others
            ]
            total += self._symbol(own) * sp.Mul(*map(self._symbol, across))
        return total

    def _across(self, expr: Expr, axis: int) -> Expr:
        """The derivative along another axis."""
        total = sp.S.Zero
        for symbol in sorted(expr.free_symbols, key=lambda s: s.dummy_index):
            meaning = self._meanings[symbol]
            if isinstance(meaning, _Along):
                rate = self._symbol(meaning._replace(expr=sp.diff(meaning.expr, COORDINATES[axis])))
            elif meaning.axis == axis:
                step = meaning.step._replace(after=meaning.step.after + 1)
                rate = self._symbol(meaning._replace(step=step))
            else:
                continue
            total += expr.diff(symbol) * rate
        return total

    def value(
        self, after: Sequence[int], point: Sequence[Expr], digits: int, *, adjoint: bool
    ) -> Value:
        """The stress, or its `adjoint` average along the section, with some derivatives `after` that."""
        axis = self._axis
        kernel = self._kernels[axis]
        expr = self._stress
        for other in (a for a, n in enumerate(after) if a != axis for _ in range(n)):
            expr = self._across(expr, other)
        place = dict(zip(COORDINATES, point, strict=False)) | {COORDINATES[axis]: x}
        fields: dict[str, Field] = {}
        values = {}
        for symbol in sorted(expr.free_symbols, key=lambda s: s.dummy_index):
            meaning = self._meanings[symbol]
            if isinstance(meaning, _Across):
                number = _Number(
                    meaning.expr, meaning.step, self._kernels[meaning.axis], point[meaning.axis]
                )
                values[symbol] = Opaque(number)
                continue
            name = f"f{len(fields)}"
            fields[name] = Field(meaning.expr.xreplace(place), kernel.length)
            values[symbol] = Strain(name, (meaning.derivative,), (meaning.averaged,)).symbol
        stress = Stress(kernel, Law(expr.xreplace(values), (kernel.length,)), fields)
        part = Part(stress, averaged=adjoint)
        return part.quantity.at(point[axis], digits, after[axis], jumps=part.may_jump(point[axis]))
