"""The engine for averages along the axes: a steady weak load on a box of one to three axes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from fverify.domain.base import from_the_corner
from fverify.exact.box import ProductLoad
from fverify.exact.closed.load import line_formula, require_power_law
from fverify.exact.closed.operators import ClosedAverage, Formula
from fverify.exact.fast.box import BoxLoad
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.reactions import boundary_load
from fverify.exact.fast.tables import Function, Tables
from fverify.exact.precise.load import PreciseLoad
from fverify.exact.precise.sums import DOUBLE_DIGITS
from fverify.exact.precise.value import Value, from_double
from fverify.exact.quantities import Quantity
from fverify.expression.balls import LOCK, to_float
from fverify.expression.field import Field
from fverify.expression.surface import Source, Surface
from fverify.expression.symbols import Expr, Maximum, Minimum, call
from fverify.lazy import lazy
from fverify.theory.problem import Problem

_NO_LINE_LOADS = "The strong loads leave out those along lines and edges. The fluxes hold all."
_NOT_NEAR_EDGES = (
    " Near the edges, where no case holds, there is no closed form; ask for numbers there."
)
_IN_DOUBLES = (
    "A radial kernel, or averages of a field that is no sum of products, are computed in double "
    "precision: only correct digits are given."
)
_FLUX_ACCURACY = 1e-10
"""Of a plate's tables, as a share of their scale."""
_LOSS = 100
"""Each derivative of a table multiplies its error by this, and by more within 1/this of a break."""
_NEAREST = {"load": 1e-4, "flux": 1e-9}
"""Nearer than this share of a side to a break, the tables do not resolve these quantities."""


def _exactly(number: float) -> Expr:
    return sp.Rational(number) if np.isfinite(number) else sp.nan


class SteadyLoad(ABC):
    """A residual with no operators, at some `fields`. Points and formulas are in the domain's coordinates."""

    def __init__(self, problem: Problem, fields: Mapping[str, Expr]) -> None:
        self.problem = problem
        self.fields = fields
        self._shifted = problem.from_origin
        self._sources: Mapping[str, Source] = {
            name: problem.source(f) for name, f in fields.items()
        }

    @property
    @abstractmethod
    def tables(self) -> Tables:
        """In double precision, and in distances from the domain's lower corner."""

    @abstractmethod
    def _value(self, q: Quantity, distances: Sequence[Expr], digits: int) -> Value: ...

    @abstractmethod
    def _formula(self, q: Quantity) -> Formula: ...

    @property
    def notes(self) -> list[str]:
        return []

    @property
    def has_all_digits(self) -> bool:
        return True

    @property
    def jumps(self) -> list[Expr]:
        """The points at which there may be a concentrated load."""
        return []

    def _distances(self, point: Sequence[Expr]) -> list[Expr]:
        return [at - span.low for at, span in zip(point, self.problem.domain.space, strict=False)]

    def value(self, q: Quantity, point: Sequence[Expr], digits: int) -> Value:
        with from_the_corner(self.problem.domain):
            return self._value(q, self._distances(point), digits)

    def formula(self, q: Quantity) -> Formula:
        require_power_law(self.problem.kernels)
        with LOCK:
            found = self._formula(q)
        space = self.problem.domain.space
        back = {span.symbol: span.symbol - span.low for span in space if span.low != 0}
        remark = found.remark + " Here x is the distance from the lower end." * bool(
            back and found.remark
        )
        return Formula(found.expr.xreplace(back) if back else found.expr, remark)

    def in_coordinates(self, terms: Iterable[Sequence[Any]]) -> Expr:
        """A sum of products of tables, as a formula. Distances that round-off could put outside are clamped."""
        domain = self.problem.domain
        distances = self._distances(domain.places)
        if domain.shift:
            lengths = zip(distances, domain.lengths, strict=True)
            distances = [Minimum(Maximum(distance, 0), length) for distance, length in lengths]
        products = [
            _exactly(factor)
            * sp.Mul(*(call(f, at) for f, at in zip(tables, distances, strict=True) if f))
            for factor, *tables in terms
        ]
        return sp.Add(*products)

    def table(self, q: Quantity) -> Function:
        if q.kind == "stress":
            return self.tables.stresses[q.of]
        return self.tables.fluxes[q.of] if q.kind == "flux" else self.tables.loads[q.of]

    def function(self, q: Quantity) -> Expr:
        """For arrays."""
        if q.kind == "point":
            return _exactly(float(self.value(q, [q.of.at], DOUBLE_DIGITS)))
        with from_the_corner(self.problem.domain):
            if q.kind == "boundary":
                return self.in_coordinates(
                    (c, *tables) for c, tables in boundary_load(self.tables, q.of)
                )
            return self.in_coordinates(self.table(q).terms)


class LineLoad(SteadyLoad):
    _sources: Mapping[str, Field]

    @lazy
    def tables(self) -> FastLoad:  # type: ignore[override]
        return FastLoad(self._shifted, self._sources)

    @lazy
    def _precise(self) -> PreciseLoad:
        return PreciseLoad(self._shifted, self._sources)

    @property
    def jumps(self) -> list[Expr]:
        return [point + self.problem.domain.space[0].low for point in self._precise.breaks[1:-1]]

    def _value(self, q: Quantity, distances: Sequence[Expr], digits: int) -> Value:
        precise = self._precise
        if q.kind == "point":
            return precise.point_load(q.of.field, q.of.derivative, distances[0], digits)
        if q.kind == "stress":
            return precise.stress(q.of, distances[0], digits)
        evaluate = precise.flux if q.kind == "flux" else precise.load
        return evaluate(q.of, distances[0], digits)

    def _formula(self, q: Quantity) -> Formula:
        kernel = self.problem.kernel
        closed = ClosedAverage(
            kernel.alpha, kernel.horizons[0], kernel.length, kernel.local_fraction
        )
        return line_formula(closed, self._shifted, {n: f.expr for n, f in self._sources.items()}, q)


class ManyAxesLoad(SteadyLoad):
    _sources: Mapping[str, Surface]

    @lazy
    def tables(self) -> BoxLoad:  # type: ignore[override]
        return BoxLoad(self._shifted, self._sources)

    @lazy
    def _products(self) -> ProductLoad:
        return ProductLoad(self._shifted, self._sources)

    @lazy
    def has_all_digits(self) -> bool:  # type: ignore[override]
        return self._products.has_all_digits

    @property
    def notes(self) -> list[str]:
        return [_NO_LINE_LOADS] if self.has_all_digits else [_IN_DOUBLES, _NO_LINE_LOADS]

    def _in_doubles(self, q: Quantity, distances: Sequence[Expr], digits: int) -> Value:
        problem = self._shifted
        at = [to_float(distance) for distance in distances]
        gap = 1.0
        if problem.kernel.directions and not problem.mixture and q.kind != "stress":
            lines = zip(self.tables.lines, at, problem.lengths, strict=True)
            gap = min(np.abs(line.adjoint_breaks - c).min() / size for line, c, size in lines)
        if gap < _NEAREST.get(q.kind, 0):
            return Value("singular")
        tests = [test for test in problem.residual.tests if q.kind == "load" and test.field == q.of]
        derivatives = max((max(1, *test.derivative) for test in tests), default=0)
        share = _FLUX_ACCURACY * (_LOSS / min(1, _LOSS * gap)) ** derivatives
        table = self.table(q)
        value = float(table(*at))
        return from_double(value, share * max(table.scale, abs(value)), digits)

    def _value(self, q: Quantity, distances: Sequence[Expr], digits: int) -> Value:
        if not self.has_all_digits:
            return self._in_doubles(q, distances, digits)
        return self._products.value(q, list(distances), digits)

    def _formula(self, q: Quantity) -> Formula:
        formula = self._products.formula(q)
        is_partial = any(cases.args[-1].cond != sp.true for cases in formula.atoms(sp.Piecewise))
        return Formula(formula, _NO_LINE_LOADS + _NOT_NEAR_EDGES * is_partial)


@lru_cache(maxsize=128)
def steady_load(problem: Problem, fields: tuple[tuple[str, Expr], ...]) -> SteadyLoad:
    """Shared by all who ask."""
    return (LineLoad if problem.axes == 1 else ManyAxesLoad)(problem, dict(fields))
