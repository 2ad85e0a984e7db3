"""The operators A, D and riesz_rl of an equation, by the same means as those of an energy."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.exact.axes import exact_ball
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.table import Table
from fverify.exact.precise.load import Part
from fverify.exact.precise.stress import Stress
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
        return Problem((self.kernel,), tuple(self._fields), WeakForm(sp.S.Zero, ((test, law),)), ())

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
    timing, rest = expr.as_independent(x, Averaged, as_Add=False)
    if not rest.has(t):
        return [(timing, rest)]

    held = {node: sp.Dummy() for node in expr.atoms(Averaged)}
    parts: dict[Expr, Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(sp.expand(sp.expand(expr.xreplace(held)), trig=True)):
        rest, timing = term.as_independent(t, as_Add=False)
        if timing.free_symbols - {t}:
            raise InputError(
                "for arrays and exports, what A, D and riesz_rl act on must be a sum of products "
                "of functions of x and of t: choose such a field, or use load --at"
            )
        parts[timing] += rest.xreplace({dummy: node for node, dummy in held.items()})
    return list(parts.items())


def line_term(expr: Expr, kernel: Kernel, domain: Domain, *, is_adjoint: bool) -> Expr:
    (span,) = domain.space
    term = LineTerm(expr.xreplace({x: x + span.low}), is_adjoint, kernel)
    return call(term, span.margin(-1), *([t] if expr.has(t) else []))
