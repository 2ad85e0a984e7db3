"""An equation's load for arrays: a formula in Chebyshev series where those converge, and in sums elsewhere."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from fverify.domain.base import Domain
from fverify.exact.integrals.averages import LineTerm
from fverify.exact.integrals.chebyshev import Box, Chebyshev, combined, fitted
from fverify.exact.integrals.integral import Integral
from fverify.exact.integrals.sums import Sum
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps, operands
from fverify.expression.symbols import Call, Expr, IfPositive, Maximum, Minimum, Size, call
from fverify.lazy import lazy

_TIERS = (0.03, 1e-4, 1e-10)
"""Points nearer the boundary need dearer rules, so each of these clearances, and the boundary, has its own."""

_INNER_PROBES = 4
_GUARDED_PROBES = 400
"""Among so many points, a few are found at which a guard holds."""

_TABLE_TOLERANCE = 3e-14
_WORST_TABLE = 1e-9
"""A table follows the noise of its values up to this."""

_AGREED = sp.Rational(1, 10**6)
"""On the boundary an integral may be infinite. It has a value if two rules agree to this share."""

SLACK = 1e-9
"""By this share of a margin, the round-off of many steps may put a point of the boundary outside."""

_TINY = sp.Rational(1, 10**30)
"""What a margin of zero is raised to inside an integral, where a limit is meant."""


@dataclass(frozen=True)
class Compiler:
    """Turns the integrals of a formula into what can be called with arrays.

    Tables reach so far beyond the domain's space as the `collar`. Without `tabulates` there are none,
    which is quicker for a few points.
    """

    domain: Domain
    collar: float = 0.0
    tabulates: bool = True
    finer: bool = False

    @lazy
    def _done(self) -> dict[Any, Expr]:
        return {}

    def formula(self, expr: Expr) -> Expr:
        found = {node: self._call(node) for node in expr.atoms(Call)}
        found |= {
            node: self._table_of(node) for node in expr.atoms(sp.polygamma) if node.free_symbols
        }
        return _merged(expr.xreplace(found))

    def _table_of(self, node: Expr) -> Expr:
        """Few languages have the polygamma function."""
        places = tuple(s for s in self.domain.symbols if node.has(s))
        if node.free_symbols - set(places):
            return node
        series = fitted(Steps(node, places), self._box(places), _TABLE_TOLERANCE, 0)
        return call(series, 1, *places) if series else node

    def _call(self, node: Call) -> Expr:
        source = node.source
        if isinstance(source, LineTerm):
            parts = source.in_time()
            return sum(timing * call(term.table(), node.args[1]) for timing, term in parts)
        if source not in self._done:
            self._done[source] = self._integral(source)
        return self._done[source].xreplace(dict(zip(source.symbols, operands(node), strict=True)))

    def _box(self, places: Sequence[Expr]) -> Box:
        reach = [self.collar if place in self.domain.places else 0.0 for place in places]
        ends = [self.domain.span(place).ends for place in places]
        return tuple((low - own, high + own) for (low, high), own in zip(ends, reach, strict=True))

    def _sum(self, integral: Integral, integrand: Steps, clearance: float) -> Sum:
        """Tuned at points down to this clearance, among those at which the guard holds."""
        domain = self.domain
        many = np.array(self._arguments(integral, domain.scattered(_GUARDED_PROBES)))
        near = np.array(self._arguments(integral, domain.near_boundary(clearance)))
        holds = Steps(integral.guard, integral.symbols)
        probes = np.hstack(
            [many[:, holds(*many) > 0][:, :_INNER_PROBES], near[:, holds(*near) > 0]]
        )
        return Sum(
            integral, integrand, list(probes if probes.size else near), clearance, self.finer
        )

    def _arguments(self, integral: Integral, points: Sequence[Array]) -> list[Array]:
        domain = self.domain
        formulas = [self._raised(symbol).xreplace(domain.margins) for symbol in integral.symbols]
        return [Steps(formula, domain.symbols)(*points) for formula in formulas]

    def _raised(self, symbol: Expr) -> Expr:
        size = self.domain.margin_sizes.get(symbol)
        return symbol if size is None else Maximum(symbol, size * _TINY)

    def _sums(self, integral: Integral, wanted: Expr) -> Expr:
        """The integral where `wanted` is positive, and 0 elsewhere."""
        inner = replace(self, collar=self.collar * 3 / 2) if integral.integrand.has(Call) else self
        integrand = Steps(inner.formula(integral.integrand), integral.steps.symbols)
        arguments = [self._raised(symbol) for symbol in integral.symbols]
        tests = [own for own in (wanted, integral.guard) if own != 1]
        sizes = self.domain.margin_sizes
        shares = [symbol / sizes[symbol] for symbol in integral.symbols if symbol in sizes]
        if not shares:
            own = self._sum(integral, integrand, 0.0)
            return call(own, Minimum(*(tests or [sp.S.One])), *arguments)

        clearance = Minimum(*shares)
        terms = []
        nearer = sp.S.One
        for least in (*_TIERS, -1.0):
            beyond = clearance - sp.Rational(least)
            own = self._sum(integral, integrand, max(least, _TIERS[-1]))
            terms.append(call(own, Minimum(*tests, nearer, beyond), *arguments))
            nearer = IfPositive(beyond, 0, 1)
        return sp.Add(*terms[:-1]) + _if_finite(terms[-1], terms[0].source)

    def _integral(self, integral: Integral) -> Expr:
        sums = self._sums(integral, sp.S.One)
        places = tuple(symbol for symbol in integral.symbols if symbol in self.domain.symbols)
        margins = [
            value for margin, value in self.domain.margins.items() if margin in integral.symbols
        ]
        fills_box = all(len(value.free_symbols) == 1 for value in margins)
        if not self.tabulates or integral.guard != 1 or not fills_box:
            return sums

        first = max((node.source for node in sums.atoms(Call)), key=lambda own: own.clearance)
        noise = 2.0**-first.settled.bits
        function = Steps(sums.xreplace(self.domain.margins), places)
        tolerance = max(_TABLE_TOLERANCE, min(noise, _WORST_TABLE))
        box = self._box(places)
        series = fitted(function, box, tolerance, integral.least_points // 2)
        if series is None:
            return sums
        if not self.collar:
            return call(series, 1, *places)

        bounds = [tuple(map(sp.Rational, ends)) for ends in box]
        margins = [(p - low, high - p) for p, (low, high) in zip(places, bounds, strict=True)]
        room = Minimum(*[m for pair in margins for m in pair]) + sp.Rational(SLACK * self.collar)
        return call(series, room, *places) + self._sums(integral, IfPositive(room, 0, 1))


def _if_finite(term: Call, inner: Sum) -> Expr:
    """A sum on the boundary, or NaN if a finer one differs. The `inner` sum gives the scale."""
    test, *arguments = operands(term)
    other = call(replace(term.source, finer=not term.source.finer), test, *arguments)
    usual = call(inner, test, *(sp.Rational(float(own[0])) for own in inner.probes))
    uncertainty, *sizes = (Size(own) for own in (term - other, term, usual))
    return IfPositive(uncertainty - _AGREED * sum(sizes), sp.nan, term)


def _merged(expr: Expr) -> Expr:
    """Multiples of series that are added, as one series."""
    if not expr.has(Call) or isinstance(expr, Call | IfPositive):
        return expr
    node = expr.func(*map(_merged, expr.args))
    if not node.is_Add:
        return node

    others = sp.S.Zero
    alike: dict[Any, list[tuple[float, Chebyshev]]] = defaultdict(list)
    for term in _spread_out(node):
        constant, rest = term.as_independent(*term.free_symbols, as_Add=False)
        tables = [
            f
            for f in sp.Mul.make_args(rest)
            if isinstance(f, Call) and isinstance(f.source, Chebyshev)
        ]
        if len(tables) == 1:
            key = rest / tables[0], operands(tables[0]), tables[0].source.box
            alike[key].append((to_float(constant), tables[0].source))
        else:
            others += term
    return others + sum(key[0] * call(combined(parts), *key[1]) for key, parts in alike.items())


def _spread_out(expr: Expr) -> list[Expr]:
    if expr.is_Add:
        return [term for part in expr.args for term in _spread_out(part)]
    sums = [f for f in sp.Mul.make_args(expr) if f.is_Add and f.has(Call)]
    if len(sums) != 1:
        return [expr]
    return [expr / sums[0] * term for term in _spread_out(sums[0])]
