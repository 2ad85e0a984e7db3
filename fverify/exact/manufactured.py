"""A problem with its manufactured solution, and the exact load in each form that is asked for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np
import sympy as sp

from fverify.case.case import Case, parts_of
from fverify.domain.base import Domain
from fverify.errors import InputError, NoClosedForm
from fverify.exact.arrays import Checked, on_arrays
from fverify.exact.closed.operators import Formula
from fverify.exact.fast.tables import Tables
from fverify.exact.integrals.load import IntegralLoad, integral_load
from fverify.exact.integrals.reach import Reach, reach_of
from fverify.exact.motion import Motion, motion_of
from fverify.exact.point_terms import PointForce, point_forces
from fverify.exact.precise.sums import Factor, sum_of_products
from fverify.exact.precise.value import SINGULAR, Value, precisely
from fverify.exact.quantities import AtPoint, Quantity, as_expression, has_share_in
from fverify.exact.steady import SteadyLoad, steady_load
from fverify.expression.balls import in_order, sign_of, to_float
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps
from fverify.expression.switches import evaluable
from fverify.expression.symbols import Expr, Maximum, Minimum, t
from fverify.lazy import lazy
from fverify.progress import track
from fverify.theory.language import unknown
from fverify.theory.problem import Dirichlet, Problem
from fverify.theory.strain import Strain
from fverify.theory.strong import split_by_engine, summands, with_terms

_IN_DOUBLES = "This load is computed in double precision: only correct digits are given."


class Concentrated(NamedTuple):
    """The loads at one point that work on a field, on its slope, and so on."""

    at: Expr
    field: str
    sizes: list[Value]


def _on_side(condition: Dirichlet, domain: Domain) -> Expr:
    """A coordinate clamped to its side. A plain number would make SymPy evaluate what may be singular there."""
    position = condition.position(domain)
    return Minimum(Maximum(condition.coordinate(domain), position), position)


class Manufactured:
    """Each term of the residual goes to the engine that has its operators, and the loads are added.

    Averages along the axes go to `SteadyLoad`, each times a function of time. All other operators go
    to `IntegralLoad`.
    """

    def __init__(self, problem: Problem, fields: Mapping[str, Expr]) -> None:
        self.problem = problem
        self.fields = fields
        self.domain = problem.domain
        self._split = split_by_engine(problem)
        self.field = cache(self._field)
        self.function = cache(self._function)
        self.on_arrays = cache(self._on_arrays)
        self._checked_field = cache(self._field_with_checks)
        self._general_share = cache(self._of_general_terms)

    @lazy
    def _at_rest(self) -> SteadyLoad:
        return steady_load(self._split.axial, tuple(self.fields.items()))

    @property
    def is_tabulated(self) -> bool:
        """Whether it is steady, and all its terms are in `tables`."""
        return self._split.axial is self.problem

    @lazy
    def point_forces(self) -> list[PointForce]:
        """Of the model's point terms. No flux holds these."""
        return point_forces(self.problem, self.fields)

    def _of_point_terms(self, q: Quantity) -> list[Expr]:
        """On a line, their share in a concentrated load."""
        return [
            size
            for at, on, size in (self.point_forces if q.kind == "point" else ())
            if on == Strain.local(q.of.field, q.of.derivative) and not sign_of(at[0] - q.of.at)
        ]

    @property
    def tables(self) -> Tables:
        """Of a problem that `has_elements`."""
        return steady_load(self.problem, tuple(self.fields.items())).tables

    @lazy
    def _motion(self) -> Motion:
        return motion_of(self._split.axial, self.fields) if self.domain.time else Motion()

    @lazy
    def general(self) -> IntegralLoad:
        """The terms that have other operators. There may be none."""
        problem = self._split.general
        if self._motion.general:
            problem = with_terms(problem, [*summands(problem), *self._motion.general])
        return integral_load(problem, tuple(self.fields.values()))

    @property
    def _steady(self) -> list[SteadyLoad]:
        is_there = self._split.axial.residual.terms and not self.domain.time
        return [self._at_rest] if is_there else []

    @lazy
    def in_time(self) -> list[tuple[Expr, SteadyLoad]]:
        """For arrays: steady loads, each with the function of time that multiplies it."""
        motion = self._motion
        found = [(sp.S.One, load) for load in self._steady]
        found += [(timing.for_arrays, load) for timing, load in motion.products]
        return found + (motion.snapshots.interpolated if motion.snapshots else [])

    def _at_time(self, time: Expr) -> list[tuple[list[Factor], SteadyLoad]]:
        """For digits: steady loads, each with the numbers that multiply it at one time."""
        motion = self._motion
        found: list[tuple[list[Factor], SteadyLoad]] = [([], load) for load in self._steady]
        for timing, load in motion.products:
            found.append(([partial(timing.engine.value, timing.expr, [time])], load))
        return [*found, ([], motion.snapshots.at(time))] if motion.snapshots else found

    def _of_general_terms(self, q: Quantity) -> list[Expr]:
        problem = self.general.problem
        return [as_expression(q, problem)] if has_share_in(q, problem) and q.kind != "point" else []

    def _has_share(self, q: Quantity, load: SteadyLoad) -> bool:
        """At an end, what the fluxes leave is a load on the boundary, and no concentrated one."""
        span = self.domain.space[0]
        is_at_an_end = q.kind == "point" and not sign_of(
            (q.of.at - span.low) * (span.high - q.of.at)
        )
        return has_share_in(q, load.problem) and not is_at_an_end

    def value(self, q: Quantity, point: Sequence[Expr], digits: int) -> Value:
        """Every digit is right. `notes` say if there may be fewer than were asked for."""
        shares = [
            (timing, load) for timing, load in self._at_time(point[-1]) if self._has_share(q, load)
        ]
        general = self._general_share(q)
        products: list[list[Factor]] = []
        for timing, load in shares:
            products.append([*timing, partial(load.value, q, point)])
        for expr in general:
            products.append([partial(self.general.value, expr, point)])
        for size in self._of_point_terms(q):
            products.append([partial(precisely, size.xreplace({t: point[-1]}))])
        is_exact = all(load.has_all_digits for _, load in shares)
        is_exact = is_exact and not any(map(self.general.needs_doubles, general))
        return sum_of_products(products, digits, has_all_digits=is_exact)

    def notes(self, time: Expr) -> list[str]:
        """What the values leave out."""
        notes = [note for _, load in self._at_time(time) for note in load.notes]
        if any(map(self.general.needs_doubles, self.general.sides.values())):
            notes.append(_IN_DOUBLES)
        return list(dict.fromkeys(notes))

    def jumps(self, time: Expr) -> list[Expr]:
        """The points of a line at which there may be a concentrated load."""
        of_terms = [force.at[0] for force in self.point_forces if len(force.at) == 1]
        return in_order(
            [point for _, load in self._at_time(time) for point in load.jumps] + of_terms
        )

    def breaks(self, axis: int) -> Array:
        """The points along an axis at which a flux is not analytic, the ends among them."""
        span = self.domain.space[axis]
        inner = [load.tables.breaks_along(axis)[1:-1] + span.ends[0] for _, load in self.in_time]
        kinks = [] if self.is_tabulated else [c.space[axis].ends for c in self.general.by_cell]
        return np.unique(np.concatenate([span.ends, *inner, *kinks]))

    def point_loads(self, digits: int, time: Expr = None) -> list[Concentrated]:
        """Those that are not zero."""
        found = []
        for name, order in self.problem.orders.items():
            for at in track(self.jumps(time), "Finding point loads"):
                wanted = [Quantity("point", AtPoint(at, name, k)) for k in range(max(order, 2))]
                sizes = [self.value(q, [at, time], digits) for q in wanted]
                if any(size.text != "0" for size in sizes):
                    found.append(Concentrated(at, name, sizes))
        return found

    def formula(self, q: Quantity) -> Formula:
        if self._motion.snapshots:
            raise NoClosedForm("the fields and stresses must be sums of products in time and space")
        shares = [(sp.S.One, load) for load in self._steady]
        shares += [(own.engine.closed_form(own.expr), load) for own, load in self._motion.products]
        formulas = [(f, load.formula(q)) for f, load in shares if has_share_in(q, load.problem)]
        terms = [factor * formula.expr for factor, formula in formulas]
        terms += map(self.general.closed_form, self._general_share(q))
        remarks = dict.fromkeys(formula.remark for _, formula in formulas if formula.remark)
        total = sp.Add(*terms)
        is_whole = not formulas or (len(terms) == 1 and not self.domain.time)
        return Formula(total if is_whole else sp.piecewise_fold(total), " ".join(remarks))

    @lazy
    def reach(self) -> Reach:
        """Where the load is defined."""
        return reach_of(self.problem, tuple(self.fields.values()))

    @lazy
    def _array_reach(self) -> Reach:
        """Interpolation in time ends with the domain."""
        if not self._motion.snapshots:
            return self.reach
        return Reach(self.domain, frozenset(self.domain.margins))

    def require_defined(self, point: Sequence[Expr]) -> None:
        """Refuse a point outside the domain at which the load has no meaning."""
        place = dict(zip(self.domain.symbols, point, strict=True))
        margins = self.domain.margins
        passed = {m for m, value in margins.items() if sign_of(value.xreplace(place)) < 0}
        if passed and (
            passed & self.reach.bounding or not self.reach.holds(list(map(to_float, point)))
        ):
            self.domain.require_inside(point)

    def _steps(self, expr: Expr) -> Steps:
        if self.is_tabulated and not self.domain.shift:  # its tables end with the domain
            return Steps(expr, self.domain.symbols)
        return Steps(self._array_reach.guarded(expr), self.domain.symbols)

    def _function(self, q: Quantity) -> Steps:
        """In double precision, as it is exported. It is NaN where it is not defined or not known."""
        shares = [(f, load) for f, load in self.in_time if self._has_share(q, load)]
        terms = [factor * load.function(q) for factor, load in track(shares, "Tabulating")]
        for expr in self._general_share(q):
            sides = {c.coordinate(self.domain): _on_side(c, self.domain) for c in q.conditions}
            terms.append(self.general.for_arrays(expr).xreplace(sides))
        return self._steps(sp.Add(*terms, *map(evaluable, self._of_point_terms(q))))

    def _on_arrays(self, q: Quantity) -> Callable[..., Array]:
        """The `function`, with ball arithmetic for a source term wherever that falls short."""
        function = self.function(q)
        if not self.problem.is_strong:
            return lambda *at: on_arrays(function, at)
        general = self.general
        side = general.sides[q.of]

        def in_balls(point: Sequence[Expr], digits: int) -> Value:
            return SINGULAR if general.is_dear(side) else general.value(side, point, digits)

        @cache
        def terms() -> list[Steps]:
            return [general.within(general.for_arrays(term)) for term in sp.Add.make_args(side)]

        return Checked(function, self.reach, in_balls, terms)

    def _field_formula(self, name: str, letters: str) -> Expr:
        if not self.is_tabulated:
            return self.general.field(name, letters)
        derivative = [letters.count(axis) for axis in self.domain.names]
        return self._at_rest.in_coordinates(self.tables.derivative(name, *derivative).terms)

    def _field(self, name: str, letters: str = "") -> Steps:
        """A field, or its derivative along the coordinates that `letters` name."""
        formula = self._field_formula(name, letters)
        if self.is_tabulated:
            return self._steps(formula)
        if self.problem.exterior == "zero":
            space = Reach(self.domain, frozenset(self.domain.without_time.margins))
            reach = replace(space, bounding=self.general.outer_reach.bounding - space.bounding)
            return Steps(space.guarded(reach.guarded(formula), sp.S.Zero), self.domain.symbols)
        return Steps(self.general.outer_reach.guarded(formula), self.domain.symbols)

    def _field_with_checks(self, name: str, letters: str, *, is_clamped: bool) -> Checked:
        function = self.field(name, letters)
        if is_clamped:
            function = Steps(self._field_formula(name, letters), self.domain.symbols)
        inside = Reach(self.domain, frozenset(self.domain.margins))
        in_balls = partial(self.general.value, unknown(name, letters, self.domain))
        return Checked(function, inside, in_balls, lambda: [function])

    def field_at(
        self, name: str, points: Sequence[Array], letters: str = "", *, is_clamped: bool = True
    ) -> Array:
        """Where its formula ends, a field that `is_clamped` keeps its value on the boundary."""
        checked = self._checked_field(name, letters, is_clamped=is_clamped)
        if self.is_tabulated:
            return on_arrays(checked.function, points)
        return checked(*points)

    def field_error(self, name: str, points: Sequence[Array]) -> Array:
        """The round-off in `field_at`, for a problem with no elements."""
        checked = self._checked_field(name, "", is_clamped=True)
        return np.nan_to_num(on_arrays(checked.round_off, points), nan=0.0, posinf=0.0)

    def at_times(self, vector: Callable[[Tables], Array]) -> Callable[[Array | float], Array]:
        """A linear function of the steady loads' tables, as a function of time. Each time costs one sum."""
        if not self.in_time:
            return lambda _: np.zeros(())
        vectors = np.array([vector(load.tables) for _, load in track(self.in_time, "Integrating")])
        clock = self.domain.symbols[self.domain.dimension :]
        timings = [Steps(factor, clock) for factor, _ in self.in_time]

        def at(time: Array | float) -> Array:
            self._require_time(time)
            factors = [np.broadcast_to(f(*[time] * len(clock)), np.shape(time)) for f in timings]
            return np.tensordot(np.array(factors), vectors, (0, 0))

        return at

    def _require_time(self, time: Array | float) -> None:
        span = self.domain.time
        if span and not self._array_reach.holds([*self._middle, time]).all():
            raise InputError(f"t: the load is not defined at this time: use {Domain((), span)}")

    @lazy
    def _middle(self) -> list[float]:
        return [to_float(at) for at in self.domain.without_time.centre]


@lru_cache(maxsize=16)
def _manufactured(problem: Problem, fields: tuple[Expr, ...]) -> Manufactured:
    return Manufactured(problem, dict(zip(problem.fields, fields, strict=True)))


def manufactured(case: Case) -> Manufactured:
    """The case's own, shared by all who ask."""
    parts = parts_of(case)
    return _manufactured(parts.problem, tuple(parts.manufactured.values()))
