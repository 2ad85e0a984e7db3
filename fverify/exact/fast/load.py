"""A manufactured solution and its load, as tables that are good to about 10⁻¹³ of their scale."""

from collections.abc import Callable, Mapping
from functools import cache
from math import factorial

import numpy as np

from fverify.exact.fast.convolve import adjoint, average
from fverify.exact.fast.line import Line, tabulate
from fverify.exact.fast.table import Table, fit, total
from fverify.exact.fast.tables import Tables
from fverify.exact.precise.functions import derivative_of
from fverify.exact.precise.limits import one_sided_value
from fverify.expression.balls import precision
from fverify.expression.doubles import Array
from fverify.expression.field import Field
from fverify.expression.symbols import Expr
from fverify.lazy import lazy
from fverify.theory.form import Pair
from fverify.theory.law import Law
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain


class FastLoad(Tables):
    """On a line."""

    fields: Mapping[str, Field]

    def __init__(self, problem: Problem, fields: Mapping[str, Field]) -> None:
        self.problem = problem
        self.fields = fields
        self.line = Line(problem.kernel, list(fields.values()), problem.coefficients())
        self.lines = [self.line]
        self.weight = self.line.weight
        self.length = problem.lengths[0]
        self._derivatives: dict[tuple[str, int], Table] = {}
        self._laws = {q: problem.law(s) for q, s in problem.residual.terms}

    def derivative(self, name: str, *orders: int) -> Table:
        order = sum(orders)
        if (name, order) not in self._derivatives:
            self._derivatives[name, order] = tabulate(self.fields[name], order)
        return self._derivatives[name, order]

    def strain(self, name: str) -> Table:
        """The highest derivative of a field that the energy holds."""
        return self.derivative(name, self.problem.orders[name])

    def end_value(self, end: int, name: str, derivative: int) -> float:
        """A field's value or derivative at the left (0) or right (1) end."""
        with precision(1200):
            f = derivative_of(self.fields[name], 0)
            value = one_sided_value(f, end * len(f.pieces), 1 - 2 * end, derivative, 64)
            return 0.0 if value.contains(0) else float(value) * factorial(derivative)

    @property
    def breaks(self) -> Array:
        """The points where a flux is not analytic, the ends among them."""
        return (
            self.line.adjoint_breaks
            if any(any(q.averaged) for q in self._laws)
            else self.line.breaks
        )

    def breaks_along(self, axis: int) -> Array:
        return self.breaks

    @lazy
    def strains(self) -> dict[Strain, Table]:
        """Each strain of the solution that the residual needs, and each of its fields' tests."""
        tests = [q for q in self._laws if q.field in self.fields]
        wanted = dict.fromkeys([*self.problem.residual.trials, *tests])
        tables = {q: self.derivative(q.field, *q.derivative) for q in wanted}
        means = [q for q in tables if any(q.averaged)]
        return tables | dict(
            zip(means, self.line.averages([tables[q] for q in means]), strict=True)
        )

    def _values(self, law: Law, x: Array) -> Array:
        return law.doubles({q: self.strains[q](x) for q in law.strains}, x)

    def state(self, *at: Array) -> dict[Strain, Array]:
        return {q: table(*at) for q, table in self.strains.items()}

    @lazy
    def _law(self) -> Callable[[Expr], Law]:
        return cache(self.problem.law)

    def coefficients(self, form: Mapping[Pair, Expr], x: Array) -> dict[Pair, Array]:
        """Of a bilinear form at the fields."""
        return {pair: self._values(self._law(c), x) for pair, c in form.items()}

    @lazy
    def stresses(self) -> dict[Strain, Table]:  # type: ignore[override]
        """Their rounding is in proportion to their terms, which may cancel."""
        x = np.linspace(0.003, 0.996, 64) * self.length
        noise = dict.fromkeys(self._laws, 0.0)
        for (test, q), c in self.problem.residual.tangent.items():
            noise[test] += (
                float(np.abs(self._values(self._law(c), x)).max()) * self.strains[q].scale
            )
        for test, law in self._laws.items():
            if not law.strains:
                noise[test] = float(np.abs(self._values(law, x)).max())
        edges = np.concatenate(
            [self.line.cells, *(self.strains[q].edges for q in self.problem.residual.trials)]
        )
        tables = fit(
            lambda x: [self._values(law, x) for law in self._laws.values()],
            self.line.breaks,
            edges,
            list(noise.values()),
        )
        return dict(zip(self._laws, tables, strict=True))

    @lazy
    def fluxes(self) -> dict[Strain, Table]:
        """What each derivative of a test function is integrated against: A* S if it is averaged, else S."""
        means = [q for q in self.stresses if any(q.averaged)]
        parts = self.stresses | dict(
            zip(means, self.line.adjoints([self.stresses[q] for q in means]), strict=True)
        )
        return {
            p.plain: total([table for q, table in parts.items() if q.plain == p.plain])
            for p in parts
        }

    def flux_by_quadrature(self, test: Strain, x: Array) -> Array:
        """A flux without its table."""
        result = np.zeros(len(x))
        for q, law in ((q, law) for q, law in self._laws.items() if q.plain == test):
            if any(q.averaged):
                result += adjoint(self.weight, [self.stresses[q]], x)[0]
            else:
                state = {p: self.derivative(p.field, *p.derivative) for p in law.strains}
                sampled = {
                    p: average(self.weight, [f], x)[0] if any(p.averaged) else f(x)
                    for p, f in state.items()
                }
                result += law.doubles(sampled, x)
        return result

    @lazy
    def loads(self) -> dict[str, Table]:
        """The strong loads, by differentiating the fluxes' tables, which costs about five digits."""
        terms = {
            q: flux.derivative(q.derivative[0], (-1) ** q.derivative[0])
            for q, flux in self.fluxes.items()
        }
        return {
            name: total([term for q, term in terms.items() if q.field == name])
            for name in self.tested
        }
