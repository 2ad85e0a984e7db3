"""A smooth function of strains, at one working precision."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from fverify.exact.precise.average import Average, resultant_breaks
from fverify.exact.precise.functions import Function, Interpolated, Local, derivative_of
from fverify.exact.precise.operators import Quantity, Series, kernel_inputs
from fverify.expression.balls import Ball, as_series, ball, compiled, in_order, sign_of
from fverify.expression.field import Field
from fverify.expression.symbols import Expr
from fverify.theory.kernel import Kernel
from fverify.theory.law import Law


class Stress:
    """A law, at the `fields` of a line. `quantity` gives its values."""

    def __init__(self, kernel: Kernel, law: Law, fields: Mapping[str, Field]) -> None:
        self.kernel = kernel
        self._law = law
        self._fields = fields
        self._coefficients = [f for c in law.coefficients for f in c.factors(0)]
        self._sources = list(dict.fromkeys(fields[q.field] for q in law.strains))
        self.breaks = resultant_breaks(kernel, self._sources, self._coefficients)
        self.inputs = [
            law.formula[0],
            *(f.expr for f in (*self._sources, *self._coefficients)),
            *kernel_inputs(kernel),
        ]
        self.quantity = Quantity(self.series, kernel.length, self.breaks, self.inputs)
        plain = [fields[q.field] for q in law.strains if kernel.share != 0 or not any(q.averaged)]
        self._jumps = [
            p
            for source in (*self._coefficients, kernel.order, *plain)
            if source
            for p in source.breaks[1:-1]
        ]

    def may_jump(self, point: Expr) -> bool:
        return any(not sign_of(point - p) for p in self._jumps)

    def series(self, goal: int) -> Series:
        function = self.function(Average(self.kernel, goal), reused=False)
        return lambda at, terms: function.piece(at)(at, terms)

    def _outline(self) -> Function:
        """Its breaks, those at which it is singular, and its cells."""
        kernel = self.kernel
        rough = []
        cells = []
        analytic = kernel.strength is not None or kernel.order
        mild_ends = analytic and (kernel.normalised or kernel.strength == 0)
        for field in self._sources:
            rough += [*field.singular, *kernel.shifted(field.singular)]
            rough += (field.breaks[1:-1] if mild_ends else field.breaks) * bool(kernel.directions)
            cells += [*field.cells, *kernel.shifted(field.cells)]
        rough += kernel.order.singular if kernel.order and kernel.directions else []
        for coefficient in self._coefficients:
            rough += coefficient.singular
            cells += coefficient.cells
        return Function(
            [ball(p) for p in self.breaks],
            [],
            [ball(p) for p in rough],
            [ball(p) for p in in_order(cells)],
        )

    def function(self, average: Average, *, reused: bool) -> Function:
        """If it is `reused`, it is interpolated."""
        law = self._law
        result = self._outline()
        formula = compiled(*self._law.formula)
        means = {
            q: average.of(self._fields[q.field], *q.derivative)
            for q in law.strains
            if any(q.averaged)
        }
        plain = {
            q: derivative_of(self._fields[q.field], *q.derivative)
            for q in law.strains
            if q not in means
        }
        coefficients = [derivative_of(c, 0) for c in self._coefficients]

        def piece(low: Ball, high: Ball) -> Local:
            middle = (low + high) / 2
            parts = [means.get(q) or plain[q].piece(middle) for q in law.strains]
            parts += [c.piece(middle) for c in coefficients]

            def exact(at: Ball, terms: int) -> Ball:
                return as_series(formula([part(at, terms) for part in parts]), terms)

            if not (reused and means and self.kernel.directions):
                return exact
            edges = [low, *(cell for cell in result.cells if low < cell < high), high]
            cut = Function(
                edges,
                [
                    exact
                    if result.is_rough(a) or result.is_rough(b)
                    else Interpolated(exact, a, b, average.goal)
                    for a, b in pairwise(edges)
                ],
            )
            return lambda at, terms: cut.piece(at)(at, terms)

        return replace(result, pieces=[piece(a, b) for a, b in pairwise(result.breaks)])
