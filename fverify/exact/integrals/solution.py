"""An equation's manufactured solution and its load, in each form that is asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from fverify.case.equation import EquationParts
from fverify.domain.base import Domain
from fverify.exact.integrals.fast import SLACK, Compiler
from fverify.exact.integrals.load import Manufactured
from fverify.exact.integrals.precise import PreciseFormula, integrals_in
from fverify.exact.precise.value import Value, from_double
from fverify.expression.balls import LOCK, to_float
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps
from fverify.expression.symbols import Call, Expr, IfPositive, Maximum, Minimum
from fverify.lazy import lazy
from fverify.progress import track
from fverify.theory.equation import Equation

_SAFETY = 10
"""In doubles, the error is taken for this many times the change between two sets of rules."""

_ROUND_OFF = 1e-13
"""The share of the load's usual size that is in doubt even where two sets of rules agree."""


def _where_inside(expr: Expr, domain: Domain, outside: Expr) -> Expr:
    shares = [margin / size for margin, size in domain.margin_sizes.items()]
    if not shares:
        return expr
    clearance = Minimum(*shares).xreplace(domain.margins)
    return IfPositive(clearance + sp.Rational(SLACK), expr, outside)


@dataclass(frozen=True)
class Solution:
    manufactured: Manufactured

    @property
    def equation(self) -> Equation:
        return self.manufactured.equation

    @property
    def domain(self) -> Domain:
        return self.equation.domain

    def _clamped(self, expr: Expr) -> Expr:
        return expr.xreplace({m: Maximum(value, 0) for m, value in self.domain.margins.items()})

    def _function(self, expr: Expr, beyond: Expr) -> Steps:
        """Of the coordinates. It is `beyond` outside the domain's space, unless that has a collar."""
        domain = self.domain
        expr = self._clamped(expr)
        if self.equation.exterior != "field":
            expr = _where_inside(expr, domain.without_time, beyond)
        return Steps(_where_inside(expr, Domain((), domain.time), sp.nan), domain.symbols)

    @lru_cache(maxsize=256)  # noqa: B019
    def field(self, name: str, along: Expr | None = None, *, clamped: bool = False) -> Steps:
        """A field, or its derivative along a coordinate. If it is `clamped`, no point counts as outside."""
        with LOCK:
            f = self.manufactured.fields[name]
            f = f if along is None else f.diff(along)
            if self.equation.exterior != "field":
                f = self.domain.in_margins(f)
            if clamped:
                return Steps(self._clamped(f), self.domain.symbols)
            return self._function(f, sp.S.Zero if self.equation.exterior == "zero" else sp.nan)

    def _compiled(self, compiler: Compiler) -> dict[str, Steps]:
        loads = self.manufactured.loads
        return {
            name: self._function(compiler.formula(loads[name]), sp.nan)
            for name in track(list(loads), "Tabulating")
        }

    @lazy
    def loads(self) -> Mapping[str, Steps]:
        """For many points."""
        return self._compiled(Compiler(self.domain, to_float(self.equation.collar)))

    @lazy
    def direct_loads(self) -> Mapping[str, Steps]:
        """For a few points."""
        return self._compiled(Compiler(self.domain, tabulates=False))

    @lazy
    def _finer_loads(self) -> Mapping[str, Steps]:
        return self._compiled(Compiler(self.domain, tabulates=False, finer=True))

    @lazy
    def nests(self) -> bool:
        """Whether an integral holds another, which is too dear for ball arithmetic."""
        integrals = [i for load in self.manufactured.loads.values() for i in integrals_in(load)]
        return any(integral.integrand.has(Call) for integral in integrals)

    @lazy
    def _precise(self) -> Mapping[str, PreciseFormula]:
        numbers = [number for side in self.equation.sides for number in side.atoms(sp.Rational)]
        inputs = [*self.manufactured.given, *numbers]
        loads = self.manufactured.loads
        return {name: PreciseFormula(load, self.domain, inputs) for name, load in loads.items()}

    def value(self, name: str, point: Sequence[Expr], digits: int) -> Value:
        """Every digit is right. If integrals nest, there may be fewer than were asked for."""
        if not self.nests:
            return self._precise[name].at(point, digits)

        usual = self.domain.scattered(2)
        points: list[Array] = [
            np.append(to_float(c), own) for c, own in zip(point, usual, strict=True)
        ]
        values = self._finer_loads[name](*points)
        change = np.abs(values - self.direct_loads[name](*points)).max()
        error = _SAFETY * change + _ROUND_OFF * np.abs(values).max()
        return from_double(float(values[0]), float(error), digits)


@lru_cache(maxsize=32)
def solution_for(equation: Equation, fields: tuple[Expr, ...]) -> Solution:
    """Shared by all who ask, so that each part is derived once."""
    return Solution(Manufactured(equation, fields))


def solution_of(problem: EquationParts) -> Solution:
    return solution_for(problem.equation, tuple(problem.manufactured.values()))
