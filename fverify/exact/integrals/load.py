"""The engine for general integrals: expressions at the manufactured fields, as digits, formulas and arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Literal

import numpy as np
import sympy as sp

from fverify.domain.base import Domain
from fverify.errors import NoClosedForm, naming
from fverify.exact.integrals.applied import Applied
from fverify.exact.integrals.fast import SLACK, Compiler
from fverify.exact.integrals.formulas import closed_form
from fverify.exact.integrals.integral import Integral
from fverify.exact.integrals.kinks import Cells
from fverify.exact.integrals.precise import PreciseFormula, integrals_in
from fverify.exact.precise.value import Value, between, from_double
from fverify.expression.balls import LOCK, to_float
from fverify.expression.steps import Steps
from fverify.expression.switches import evaluable
from fverify.expression.symbols import Call, Expr, IfPositive, Maximum, Minimum
from fverify.lazy import lazy
from fverify.theory.problem import Problem
from fverify.theory.strong import strong_form

Method = Literal["tables", "sums", "finer sums"]

_SAFETY = 10
"""In doubles, the error is taken for this many times the change between two sets of rules."""

_ROUND_OFF = 1e-13
"""The share of the load's usual size that is uncertain even where two sets of rules agree."""


def _where_inside(expr: Expr, domain: Domain, outside: Expr) -> Expr:
    shares = [margin / size for margin, size in domain.margin_sizes.items()]
    if not shares:
        return expr
    clearance = Minimum(*shares).xreplace(domain.margins)
    return IfPositive(clearance + sp.Rational(SLACK), expr, outside)


def _clamped(expr: Expr, cell: Domain) -> Expr:
    return expr.xreplace({margin: Maximum(value, 0) for margin, value in cell.margins.items()})


@dataclass(frozen=True)
class IntegralLoad:
    """The fields of a problem, and any expression of its language at those fields."""

    problem: Problem
    given: tuple[Expr, ...]

    @property
    def domain(self) -> Domain:
        return self.problem.domain

    @lazy
    def _cells(self) -> Cells:
        with LOCK, naming("manufactured.field"):
            return Cells.of(self.problem, self.given)

    @lazy
    def by_cell(self) -> dict[Domain, Applied]:
        """There is one cell, unless the fields have kinks."""
        cells = self._cells
        return {cell: Applied(self.problem, self.given, cells, cell) for cell in cells.inside}

    @lazy
    def sides(self) -> Mapping[str, Expr]:
        """The left side of each field's equation."""
        return strong_form(self.problem)

    @lru_cache(maxsize=256)  # noqa: B019
    def formulas(self, expr: Expr) -> dict[Domain, Expr]:
        """In each cell, as a formula in integrals."""
        return {cell: applied.formula(expr) for cell, applied in self.by_cell.items()}

    def integrals(self, expr: Expr) -> list[Integral]:
        return [found for f in self.formulas(expr).values() for found in integrals_in(f)]

    @lru_cache(maxsize=256)  # noqa: B019
    def nests(self, expr: Expr) -> bool:
        """Whether an integral holds another, which is too dear for ball arithmetic."""
        return any(integral.integrand.has(Call) for integral in self.integrals(expr))

    def within(self, expr: Expr, beyond: Expr = sp.nan) -> Steps:
        """A function that is `beyond` outside the domain's space, unless that has a collar."""
        domain = self.domain
        if self.problem.exterior != "field":
            expr = _where_inside(expr, domain.without_time, beyond)
        return Steps(_where_inside(expr, Domain((), domain.time), sp.nan), domain.symbols)

    @lru_cache(maxsize=256)  # noqa: B019
    def field(self, name: str, letters: str = "") -> Expr:
        """For arrays: a field, or its derivative along some coordinates. No point counts as outside."""
        along = [self.domain.symbols[self.domain.names.index(letter)] for letter in letters]
        formulas = []
        with LOCK:
            for cell, applied in self.by_cell.items():
                f = applied.fields[name]
                if self.problem.collar != 0 and self._cells.cuts_space:
                    f = self.given[self.problem.fields.index(name)]
                f = evaluable(reduce(sp.diff, along, f))
                has_collar = self.problem.exterior == "field"
                formulas.append(_clamped(f if has_collar else cell.in_margins(f), cell))
        return formulas[0] if len(set(formulas)) == 1 else self._cells.selected(formulas)

    @lazy
    def _compilers(self) -> dict[tuple[Domain, str], Compiler]:
        found = {}
        for cell, applied in self.by_cell.items():
            found[cell, "tables"] = Compiler(cell, to_float(applied.collar))
            found[cell, "sums"] = Compiler(cell, tabulates=False)
            found[cell, "finer sums"] = Compiler(cell, tabulates=False, finer=True)
        return found

    @lru_cache(maxsize=256)  # noqa: B019
    def for_arrays(self, expr: Expr, by: Method = "tables") -> Expr:
        """An expression as a formula of the coordinates. Sums are quicker than tables for a few points."""
        formulas = [
            _clamped(self._compilers[cell, by].formula(f), cell)
            for cell, f in self.formulas(expr).items()
        ]
        return self._cells.selected(formulas)

    @lazy
    def direct_loads(self) -> Mapping[str, Steps]:
        """For a few points."""
        return {
            name: self.within(self.for_arrays(side, "sums")) for name, side in self.sides.items()
        }

    def closed_form(self, expr: Expr) -> Expr:
        formulas = self.formulas(expr)
        if len(formulas) > 1:
            raise NoClosedForm("the rules are for fields with no kink")
        with LOCK:
            return closed_form(formulas[self.domain], self.domain)

    @lru_cache(maxsize=256)  # noqa: B019
    def _precise(self, expr: Expr, cell: Domain) -> PreciseFormula:
        inputs = [*self.given, *expr.atoms(sp.Rational)]
        return PreciseFormula(self.formulas(expr)[cell], cell, inputs)

    def _in_doubles(self, expr: Expr, point: Sequence[Expr], digits: int) -> Value:
        usual = self.domain.scattered(2)
        points = [np.append(to_float(c), others) for c, others in zip(point, usual, strict=True)]
        values = self.within(self.for_arrays(expr, "finer sums"))(*points)
        change = np.abs(values - self.within(self.for_arrays(expr, "sums"))(*points)).max()
        error = _SAFETY * change + _ROUND_OFF * np.abs(values).max()
        return from_double(float(values[0]), float(error), digits)

    def value(self, expr: Expr, point: Sequence[Expr], digits: int) -> Value:
        """Every digit is right. If integrals nest, there may be fewer than were asked for."""
        if self.nests(expr):
            return self._in_doubles(expr, point, digits)
        cells = self._cells.holding(point)
        return between([self._precise(expr, cell).at(point, digits) for cell in cells])


@lru_cache(maxsize=32)
def integral_load(problem: Problem, fields: tuple[Expr, ...]) -> IntegralLoad:
    """Shared by all who ask, so that each part is derived once."""
    return IntegralLoad(problem, fields)
