"""The load on a box of several axes at points, to any number of digits, or as formulas."""

from collections.abc import Iterator, Mapping
from functools import cache

import sympy as sp

from fverify.errors import NoClosedForm
from fverify.exact.axes import Box, Step, Term
from fverify.exact.precise.sums import NoValue, exact_ball
from fverify.exact.precise.value import Value, evaluate, spread_of
from fverify.exact.quantities import Quantity
from fverify.exact.sections import Section, section_axis
from fverify.expression.balls import Ball
from fverify.expression.surface import COORDINATES, Surface
from fverify.expression.symbols import Expr, x
from fverify.lazy import lazy
from fverify.theory.form import WeakForm
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, strains_in
from fverify.theory.strong import is_nonlocal


class ProductLoad:
    """A linear stress of products is a sum of `Term`. Any other needs a `Section`."""

    def __init__(self, problem: Problem, fields: Mapping[str, Surface]) -> None:
        self._box = Box(problem.kernels)
        self._problem = problem
        self._fields = fields
        self._section = cache(self._section_of)

    def _surface(self, expr: Expr) -> Surface:
        return Surface(expr, self._problem.domain.lengths)

    @lazy
    def _others(self) -> dict[Strain, int | None]:
        """The tests whose stresses are no such sums, each with the axis of its section if it has one."""
        found = {}
        for test, stress in self._problem.residual.terms:
            form = WeakForm(((test, stress),))
            fields = [self._fields[q.field] for q in form.trials]
            if not form.is_linear or any(
                f.coupled != 0 for f in (*fields, *map(self._surface, form.tangent.values()))
            ):
                found[test] = section_axis(self._problem, self._fields, test, stress)
        return found

    @property
    def has_all_digits(self) -> bool:
        return not self._problem.mixture and None not in self._others.values()

    def _section_of(self, test: Strain) -> Section:
        axis = self._others[test]
        assert axis is not None
        return Section(self._problem, self._fields, self._problem.residual.stresses[test], axis)

    def _tests(self, q: Quantity) -> Iterator[tuple[Strain, tuple[int, ...]]]:
        """Those with a share in a stress, a flux or a load, and the derivatives that it takes of their fluxes."""
        for test in self._problem.residual.tests:
            if q.of == {"stress": test, "flux": test.plain, "load": test.field}[q.kind]:
                yield test, test.derivative if q.kind == "load" else (0,) * self._problem.axes

    def _terms(self, q: Quantity) -> list[Term]:
        found = []
        afters = {test: after for test, after in self._tests(q) if test not in self._others}
        for (test, trial), c in self._problem.residual.tangent.items():
            adjoint = [on and q.kind != "stress" for on in test.averaged]
            for factors in self._surface(c).products if test in afters else ():
                numbers, varying = zip(
                    *(f.expr.as_independent(x, as_Add=False) for f in factors), strict=True
                )
                steps = map(Step, trial.derivative, trial.averaged, adjoint, afters[test], varying)
                constant = (-1) ** sum(afters[test]) * sp.Mul(*numbers)
                found.append(Term(constant * self._fields[trial.field].expr, tuple(steps)))
        return found

    def value(self, q: Quantity, point: list[Expr], digits: int) -> Value:
        terms = self._terms(q)
        others = [(test, after) for test, after in self._tests(q) if test in self._others]

        def total(goal: int) -> Ball:
            own = goal * 3 // 10
            found = self._box.number(terms, point, own)
            for test, after in others:
                adjoint = q.kind != "stress" and is_nonlocal(test, self._problem)
                part = self._section(test).value(after, point, own, adjoint=adjoint)
                found += (-1) ** sum(after) * exact_ball(part)
            return found

        try:
            return evaluate(total, digits, spread_of([*(term.expr for term in terms), *point]))
        except NoValue as reason:
            return Value(str(reason))

    def _classical(self, test: Strain, after: tuple[int, ...]) -> Expr:
        """A term with no average, in the formulas of the fields."""
        stress = self._problem.residual.stresses[test]
        strains = strains_in(stress)
        is_smooth = not any(
            f.breaks[1:-1] for q in strains for own in self._fields[q.field].products for f in own
        )
        if any(is_nonlocal(q, self._problem) for q in (test, *strains)) or not is_smooth:
            raise NoClosedForm(
                "with several axes there are formulas only for linear stresses of product fields, "
                "and in the case's own numbers"
            )
        values = {
            q.symbol: sp.diff(
                self._fields[q.field].expr, *zip(COORDINATES, q.derivative, strict=False)
            )
            for q in strains
        }
        return (-1) ** sum(after) * sp.diff(
            stress.xreplace(values), *zip(COORDINATES, after, strict=False)
        )

    def formula(self, q: Quantity) -> Expr:
        others = [self._classical(*own) for own in self._tests(q) if own[0] in self._others]
        return sp.Add(self._box.formula(self._terms(q)), *others)
