"""How far beyond its domain a load or a field is defined.

A Caputo derivative needs the start of time and not its end, and a plain derivative needs neither.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import sympy as sp

from fverify.domain.base import Domain
from fverify.domain.shapes import is_box
from fverify.exact.integrals.shifted import shifted_fields
from fverify.expression.doubles import Array
from fverify.expression.features import BESIDE_A_ZERO, vanishes
from fverify.expression.pieces import SWITCHES, critical
from fverify.expression.steps import Steps
from fverify.expression.switches import evaluable
from fverify.expression.symbols import Expr, IfPositive, Maximum, Minimum, Special
from fverify.lazy import lazy
from fverify.theory import operators
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, strains_in

_JUST_INSIDE = sp.Rational(1, 10**9)


@dataclass(frozen=True)
class Reach:
    """The points at which none of the `bounding` margins is negative.

    Beyond the domain, each of the `switches` must also keep the sign that it has at the boundary.
    """

    domain: Domain
    bounding: frozenset[Expr]
    switches: tuple[Expr, ...] = ()

    def _nearest(self, ends: Collection[Expr], inset: Expr = sp.S.Zero) -> dict[Expr, Expr]:
        """Each coordinate, kept from passing the ends that have these margins."""
        moved = {}
        for span in self.domain.spans:
            at = span.symbol
            if span.margin(-1) in ends:
                at = Maximum(at, span.low + inset * span.length)
            if span.margin(1) in ends:
                at = Minimum(at, span.high - inset * span.length)
            moved[span.symbol] = at
        return moved

    @lazy
    def test(self) -> Expr:
        """Positive within reach. A point that only its digits put outside counts as within."""
        domain = self.domain
        rooms = {m: value + sp.Rational(domain.slacks[m]) for m, value in domain.margins.items()}
        tests = [room for margin, room in rooms.items() if margin in self.bounding]
        if self.switches:
            inside = self._nearest(domain.margins, _JUST_INSIDE)
            kept = [sp.sign(g, evaluate=False) * g.xreplace(inside) for g in self.switches]
            tests.append(IfPositive(Minimum(*rooms.values()), 1, Minimum(*kept)))
        return Minimum(*tests) if tests else sp.S.One

    @lazy
    def _test_on_arrays(self) -> Steps:
        return Steps(self.test, self.domain.symbols)

    def holds(self, points: Sequence[Array | float]) -> Array:
        return self._test_on_arrays(*points) > 0

    def guarded(self, expr: Expr, beyond: Expr = sp.nan) -> Expr:
        return expr if self.test == 1 else IfPositive(self.test, expr, beyond)

    def ends_at(self, points: Sequence[Array]) -> Array:
        """Whether each point lies on a bounding side, or beyond one."""
        shares = [self.domain.share_of(margin, points) for margin in self.bounding]
        return np.min(np.broadcast_arrays(1.0, *shares), axis=0) <= 0

    def in_coordinates(self, expr: Expr, cell: Domain, beyond: Expr = sp.nan) -> Expr:
        """A formula of one cell, with its margins written out. Past a bounding end they are `beyond`."""
        moved = self._nearest(self.bounding)
        for margin, value in cell.margins.items():
            moved[margin] = value
            if value != self.domain.margins[margin]:
                moved[margin] = Maximum(value, 0)
            elif margin in self.bounding:
                room = value + sp.Rational(self.domain.slacks[margin])
                moved[margin] = IfPositive(room, Maximum(value, 0), beyond)
        return expr.xreplace(moved)


def singular_margins(formulas: Sequence[Expr], domain: Domain) -> frozenset[Expr]:
    """Those of the sides on which the base of a root, a logarithm or a pole vanishes."""
    nodes = [node for f in formulas for node in f.atoms(sp.Pow, sp.log, sp.asin, sp.acos, Special)]
    bases = {g for node in nodes for g in critical(node) if _is_plain(g, domain)}

    def zeros(g: Expr) -> Array:
        function = Steps(evaluable(g), domain.symbols)
        return vanishes(*(function(*domain.near_boundary(gap)) for gap in (0.0, BESIDE_A_ZERO)))

    vanishing = list(map(zeros, bases))
    sides = {margin: zeros(value) for margin, value in domain.margins.items()}
    return frozenset(m for m, side in sides.items() if any(own[side].all() for own in vanishing))


def is_singular_on(domain: Domain, base: Expr) -> bool:
    """Whether a denominator vanishes on a side."""
    return bool(singular_margins([1 / base], domain))


def _is_plain(expr: Expr, domain: Domain) -> bool:
    return bool(expr.free_symbols <= set(domain.symbols) and not expr.has(operators.Operator))


def _needed_margins(node: operators.Operator, problem: Problem) -> Collection[Expr]:
    domain = problem.domain
    if isinstance(node, operators.OneSided):
        sides = (-1, 1) if isinstance(node, operators.riesz) else (node.side,)
        return [domain.span(node.args[1]).margin(side) for side in sides]
    has_collar = node.kind in ("bonds", "there") and problem.exterior == "field"
    return domain.without_time.margins if node.kind and not has_collar else ()


def _switches(formulas: Sequence[Expr]) -> Iterator[Expr]:
    """What changes sign where a formula takes another branch, or an order passes a whole number."""
    for formula in formulas:
        yield from (g for node in formula.atoms(*SWITCHES) for g in critical(node))
        for node in formula.atoms(operators.OneSided):
            if not isinstance(node, operators.memory):
                yield sp.sin(sp.pi * node.args[2], evaluate=False)


def reach_of(problem: Problem, given: Sequence[Expr]) -> Reach:
    """Of the problem's load at these fields."""
    domain = problem.domain
    fields = dict(zip(problem.fields, given, strict=True))
    formulas = [*(stress for _, stress in problem.residual.terms), *given]
    formulas += shifted_fields(problem, given)
    bounding = set(singular_margins(formulas, domain))
    for node in {node for f in formulas for node in f.atoms(operators.Operator)}:
        bounding.update(_needed_margins(node, problem))

    def at_fields(q: Strain) -> Expr:
        return reduce(sp.diff, q.along(domain.places), fields[q.field])

    switches = []
    for g in sorted(set(_switches(formulas)), key=sp.default_sort_key):
        applied = g.xreplace({q.symbol: at_fields(q) for q in strains_in(g) if q == q.plain})
        if not (applied.free_symbols & set(domain.symbols) or strains_in(g)):
            continue
        if _is_plain(applied, domain):
            switches.append(evaluable(applied))
        else:
            bounding.update(domain.margins)
    has_kinks = any(g.has(*domain.places) for g in switches)
    if not problem.is_strong or (has_kinks and (problem.bonds or not is_box(domain))):
        bounding.update(domain.without_time.margins)
    return Reach(domain, frozenset(bounding), tuple(switches))
