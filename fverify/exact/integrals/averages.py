"""The operators A, D and riesz_rl of an equation, by the same means as those of an energy."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from fverify.domain.shapes import box_of
from fverify.domain.span import Span
from fverify.errors import InputError
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.table import Table
from fverify.exact.precise.load import Part
from fverify.exact.precise.stress import Stress
from fverify.exact.precise.sums import exact_ball
from fverify.exact.separation import Coupled, separate
from fverify.expression.balls import Ball
from fverify.expression.field import Field
from fverify.expression.symbols import Expr, call, t, x
from fverify.lazy import lazy
from fverify.theory.form import WeakForm
from fverify.theory.kernel import Kernel
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain


class Averaged(sp.Function):
    """``Averaged(f, n)``: the average of the nth derivative of f."""

    is_number = False

    def _eval_derivative(self, symbol: Expr) -> Expr:
        """In time, with which an average commutes."""
        return Averaged(self.args[0].diff(symbol), self.args[1])


@dataclass(frozen=True)
class LineTerm:
    """A formula in x, t and `Averaged`, or if `is_adjoint` the derivative of A* of it. x starts at 0."""

    expr: Expr
    is_adjoint: bool
    kernel: Kernel

    @lazy
    def _measures(self) -> dict[Expr, Strain]:
        nodes = sorted(self.expr.atoms(Averaged), key=str)
        return {
            node: Strain(f"f{k}", (int(node.args[1]),), (True,)) for k, node in enumerate(nodes)
        }

    @lazy
    def _fields(self) -> Mapping[str, Field]:
        operands = {q.field: node.args[0] for node, q in self._measures.items()} or {"f0": x}
        fields = {name: Field(f, self.kernel.length) for name, f in operands.items()}
        for q in self._measures.values():
            fields[q.field].require_derivative(q.derivative[0])
        return fields

    @lazy
    def _problem(self) -> Problem:
        law = self.expr.xreplace({node: q.symbol for node, q in self._measures.items()})
        test = Strain("f0", (int(self.is_adjoint),), (self.is_adjoint,))
        form = WeakForm(((test, law),))
        return Problem(
            box_of([self.kernel.length]), tuple(self._fields), form, kernels=(self.kernel,)
        )

    @lazy
    def _part(self) -> Part:
        law = self._problem.law(self._problem.internal.terms[0][1])
        return Part(Stress(self.kernel, law, self._fields), averaged=self.is_adjoint)

    def ball(self, point: list[Expr], digits: int) -> Ball:
        if self.expr.has(t):
            frozen = LineTerm(self.expr.xreplace({t: point[1]}), self.is_adjoint, self.kernel)
            return frozen.ball(point[:1], digits)
        return exact_ball(self._part.quantity.at(point[0], digits, int(self.is_adjoint)))

    def table(self) -> Table:
        (flux,) = FastLoad(self._problem, self._fields).fluxes.values()
        return flux.derivative(int(self.is_adjoint))

    def in_time(self) -> list[tuple[Expr, "LineTerm"]]:
        """As a sum of functions of t times terms without it."""
        nodes = {
            node: sum(timing * Averaged(f, node.args[1]) for timing, f in _products(node.args[0]))
            for node in self.expr.atoms(Averaged)
        }
        return [
            (timing, LineTerm(part, self.is_adjoint, self.kernel))
            for timing, part in _products(self.expr.xreplace(nodes))
        ]


def _products(expr: Expr) -> list[tuple[Expr, Expr]]:
    stand_ins = {node: sp.Dummy() for node in expr.atoms(Averaged)}
    try:
        products = separate(expr.xreplace(stand_ins))
    except Coupled:
        raise InputError(
            "for arrays and exports, what A, D and riesz_rl act on must be a sum of products "
            "of functions of x and of t: choose such a field, or use load --at"
        ) from None
    nodes = {dummy: node for node, dummy in stand_ins.items()}
    return [(timing, steady.xreplace(nodes)) for timing, steady in products.items()]


def line_term(expr: Expr, kernel: Kernel, whole: Span, cell: Span, *, is_adjoint: bool) -> Expr:
    """For the points of one `cell` of the `whole` line."""
    term = LineTerm(expr.xreplace({x: x + whole.low}), is_adjoint, kernel)
    return call(term, cell.margin(-1) + cell.low - whole.low, *([t] if expr.has(t) else []))
