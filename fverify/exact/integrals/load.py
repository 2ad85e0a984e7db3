"""The engine for general integrals: expressions at the manufactured fields, as digits, formulas and arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np
import sympy as sp

from fverify.domain.base import Domain
from fverify.errors import NoClosedForm, PrecisionError, naming
from fverify.exact.integrals.applied import Applied
from fverify.exact.integrals.cubature import TOLERANCE
from fverify.exact.integrals.fast import Compiler
from fverify.exact.integrals.formulas import closed_form
from fverify.exact.integrals.integral import Integral
from fverify.exact.integrals.kinks import Cells
from fverify.exact.integrals.precise import PreciseFormula, integrals_in
from fverify.exact.integrals.reach import Reach, reach_of, singular_margins
from fverify.exact.precise.value import Value, between, from_double
from fverify.expression.balls import LOCK, to_float
from fverify.expression.pieces import SWITCHES
from fverify.expression.round_off import OF_A_CALL, UNIT, round_off
from fverify.expression.stable import stable
from fverify.expression.steps import Steps
from fverify.expression.switches import evaluable
from fverify.expression.symbols import Call, Expr
from fverify.lazy import lazy
from fverify.theory import operators
from fverify.theory.problem import Problem
from fverify.theory.strong import strong_form

_LEAST_ERROR = 1e-13
"""In doubles, this share of the load's usual size is uncertain, even where it has no round-off."""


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
    def needs_doubles(self, expr: Expr) -> bool:
        """Whether an integral is not for ball arithmetic. One that holds another is too dear for it."""
        return any(own.in_doubles or own.integrand.has(Call) for own in self.integrals(expr))

    def is_dear(self, expr: Expr) -> bool:
        """Whether each point takes ball arithmetic a second or more."""
        return self.needs_doubles(expr) or any(own.axes[1:] for own in self.integrals(expr))

    @lazy
    def reach(self) -> Reach:
        return reach_of(self.problem, self.given)

    @lazy
    def field_reach(self) -> Reach:
        """Where the fields' formulas hold."""
        bounding = singular_margins(self.given, self.domain)
        if self.problem.exterior == "zero":
            bounding |= set(self.domain.without_time.margins)
        return Reach(self.domain, bounding)

    @lazy
    def _has_history(self) -> bool:
        return self.problem.residual.has(operators.shifted)

    @lazy
    def outer_reach(self) -> Reach:
        """Where the fields are given. A model with a history needs them wherever they have a value."""
        return Reach(self.domain, frozenset()) if self._has_history else self.field_reach

    def within(self, expr: Expr) -> Steps:
        """A function that is NaN where the load is not defined."""
        return Steps(self.reach.guarded(expr), self.domain.symbols)

    def _in_coordinates(self, expr: Expr, cell: Domain, reach: Reach, beyond: Expr) -> Expr:
        box = cell.box(to_float(self.problem.collar))
        return reach.in_coordinates(stable(expr, box).value, cell, beyond)

    @lru_cache(maxsize=256)  # noqa: B019
    def field(self, name: str, letters: str = "") -> Expr:
        """For arrays: a field, or its derivative along some coordinates.

        Beyond its reach it has the value on the boundary, unless the model needs its history.
        """
        domain = self.domain
        along = [domain.symbols[domain.names.index(letter)] for letter in letters]
        given = self.given[self.problem.fields.index(name)]

        def for_arrays(f: Expr, cell: Domain, reach: Reach = self.field_reach) -> Expr:
            f = evaluable(reduce(sp.diff, along, f))
            f = f if self.problem.exterior == "field" else cell.in_margins(f)
            return self._in_coordinates(f, cell, reach, sp.S.Zero)

        with LOCK:
            formulas = [for_arrays(own.fields[name], cell) for cell, own in self.by_cell.items()]
            inside = formulas[0] if len(set(formulas)) == 1 else self._cells.selected(formulas)
            if not (self._has_history or given.has(*SWITCHES)):
                return inside
            whole = Reach(domain, frozenset(domain.margins))
            return whole.guarded(inside, for_arrays(given, domain, self.outer_reach))

    @lazy
    def _compilers(self) -> dict[tuple[Domain, bool], Compiler]:
        return {
            (cell, tabulates): Compiler(cell, to_float(applied.collar), tabulates)
            for cell, applied in self.by_cell.items()
            for tabulates in (False, True)
        }

    @lru_cache(maxsize=256)  # noqa: B019
    def for_arrays(self, expr: Expr, *, tabulates: bool = True) -> Expr:
        """An expression as a formula of the coordinates. For a few points it is quicker with no tables."""
        formulas = [
            self._in_coordinates(
                self._compilers[cell, tabulates].formula(f), cell, self.reach, sp.nan
            )
            for cell, f in self.formulas(expr).items()
        ]
        return self._cells.selected(formulas)

    @lazy
    def direct_loads(self) -> Mapping[str, Steps]:
        """For a few points."""
        return {
            name: self.within(self.for_arrays(side, tabulates=False))
            for name, side in self.sides.items()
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
        formula = self.for_arrays(expr, tabulates=False)
        values = self.within(formula)(*points)
        if not np.isfinite(values[0]):
            raise PrecisionError("the quadrature does not converge at this point: move it")
        noise = self.within(round_off(formula))(*points)[0]
        error = TOLERANCE / float(UNIT * OF_A_CALL) * noise + _LEAST_ERROR * np.nanmax(
            np.abs(values)
        )
        return from_double(float(values[0]), float(error), digits)

    def value(self, expr: Expr, point: Sequence[Expr], digits: int) -> Value:
        """Every digit is right. If it needs doubles, there may be fewer than were asked for."""
        if self.needs_doubles(expr):
            return self._in_doubles(expr, point, digits)
        cells = self._cells.holding(point)
        return between([self._precise(expr, cell).at(point, digits) for cell in cells])


@lru_cache(maxsize=32)
def integral_load(problem: Problem, fields: tuple[Expr, ...]) -> IntegralLoad:
    """Shared by all who ask, so that each part is derived once."""
    return IntegralLoad(problem, fields)
