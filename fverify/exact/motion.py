"""A structure in motion, as steady loads that are each multiplied by a function of time.

Operators in time commute with the averages in space. So where the fields are sums of products of a
function of time and one of the place, the load is such a sum too. Other terms are frozen at one
time, and for arrays they are interpolated between such times.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp

from fverify.domain.base import Domain
from fverify.errors import InputError, PrecisionError, naming
from fverify.exact.integrals.chebyshev import cardinal_functions, fitted
from fverify.exact.integrals.load import IntegralLoad, integral_load
from fverify.exact.integrals.reach import is_singular_on
from fverify.exact.separation import Coupled, Products, separate
from fverify.exact.steady import SteadyLoad, steady_load
from fverify.expression.doubles import Array
from fverify.expression.features import parts_needed
from fverify.expression.intervals import Box
from fverify.expression.pieces import SWITCHES
from fverify.expression.slopes import slope
from fverify.expression.steps import Steps
from fverify.expression.switches import evaluable
from fverify.expression.symbols import Expr, as_typed, call, t
from fverify.lazy import lazy
from fverify.theory import operators
from fverify.theory.form import WeakForm
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, readable, strains_in
from fverify.theory.strong import is_nonlocal, summands, with_terms

Terms = list[tuple[Strain, Expr]]

_RATE = "#t"
"""Added to a field's name for each derivative in time."""
_TOLERANCE = 1e-12
"""Interpolation in time is as good as the tables that it interpolates."""
_PROBES = 7
_MOST_PROBES = 20_000
"""At so many places in each part that can hide no feature, the stresses show how many times they need."""
_LEAST_TIMES = 3
_MOST_TIMES = 80
"""Each has its own tables, which take up to a second."""
_TOO_FAST = (
    "the fields do not separate in time, and vary too fast or too roughly to be interpolated: "
    "choose sums of products of a function of t and one of the place"
)


class Timing(NamedTuple):
    """A function of time, in the language of a model."""

    expr: Expr
    engine: IntegralLoad

    @classmethod
    def of(cls, expr: Expr, domain: Domain) -> "Timing":
        problem = Problem(Domain((), domain.time), ("u",), WeakForm.of_equations({"u": expr}, 0))
        return cls(expr, integral_load(problem, (sp.S.Zero,)))

    @property
    def for_arrays(self) -> Expr:
        return self.engine.for_arrays(self.expr)


def _steady(problem: Problem, terms: Terms, fields: Mapping[str, Expr]) -> SteadyLoad:
    """Some terms that do not depend on time, with those of the `fields` that they use."""
    at_rest = replace(with_terms(problem, terms), domain=problem.domain.without_time, dirichlet=())
    used = {q.field: fields[q.field] for q in at_rest.residual.trials}
    with naming("manufactured.field"):
        for q in at_rest.residual.trials:
            at_rest.source(used[q.field]).require_derivative(max(q.derivative), energy=True)
    return steady_load(replace(at_rest, fields=tuple(used)), tuple(used.items()))


def _rate(stress: Expr) -> Expr:
    """The total derivative in time."""
    rates = [
        slope(stress, q.symbol) * q._replace(field=q.field + _RATE).symbol
        for q in strains_in(stress)
    ]
    return stress.diff(t) + sp.Add(*rates)


def _by_chain_rule(stress: Expr) -> Expr:
    def differentiated(node: operators.diff) -> Expr:
        found = node.args[0]
        for _ in range(node.times):
            found = _rate(found)
        return found

    return stress.replace(operators.acts_in_time, differentiated)


def _probes(stress: Expr, domain: Domain) -> list[Array]:
    """Places that lie closely enough to meet every feature."""
    most = int(_MOST_PROBES ** (1 / domain.dimension)) // _PROBES
    parts = parts_needed(stress, Box(domain.bounds()), partial(is_singular_on, domain), most)
    if parts is None:
        raise PrecisionError(_TOO_FAST)
    return domain.without_time.scattered(_PROBES * parts**domain.dimension)


@dataclass(frozen=True)
class Snapshots:
    """Some `terms` with only plain derivatives in time, which do not separate."""

    problem: Problem
    terms: Sequence[tuple[Strain, Expr]]
    fields: Mapping[str, Expr]

    @lazy
    def _expanded(self) -> Terms:
        return [(q, _by_chain_rule(stress)) for q, stress in self.terms]

    @lazy
    def _rates(self) -> dict[str, Expr]:
        """The fields, and those of their derivatives in time that the terms use."""
        names = {q.field for _, stress in self._expanded for q in strains_in(stress)}
        rates = {n: sp.diff(self.fields[n.split("#")[0]], t, n.count(_RATE)) for n in sorted(names)}
        for formula in (*rates.values(), *(stress for _, stress in self.terms)):
            if any(node.has(t) for node in formula.atoms(*SWITCHES, sp.Heaviside, sp.DiracDelta)):
                raise InputError(
                    "manufactured.field: a kink in time needs fields that are sums of products of "
                    "a function of t and one of the place: choose such fields"
                )
        return rates

    def at(self, time: Expr) -> SteadyLoad:
        terms = [(q, stress.xreplace({t: time})) for q, stress in self._expanded]
        fields = {name: f.xreplace({t: time}) for name, f in self._rates.items()}
        if any(f.has(sp.zoo, sp.nan, sp.oo) for f in (*fields.values(), *(s for _, s in terms))):
            raise InputError(
                f"at: a rate of the fields is infinite at t = {time}: give another time"
            )
        return _steady(self.problem, terms, fields)

    def _count(self) -> int:
        """The Chebyshev points in time that resolve the classical stresses."""
        domain = self.problem.domain
        assert domain.time
        counts: list[float] = [_LEAST_TIMES]
        for _, stress in self._expanded:
            classical = {
                q.symbol: sp.diff(
                    self._rates[q.field], *zip(domain.places, q.derivative, strict=True)
                )
                for q in strains_in(stress)
            }
            formula = evaluable(stress.xreplace(classical))
            function = Steps(formula, domain.symbols)
            places = np.array(_probes(formula, domain))
            times = np.linspace(*domain.time.ends, _MOST_TIMES)[1:-1]
            sizes = np.abs(function(*places[..., None], times)).max(axis=1)
            allowed = _TOLERANCE * sizes.max()
            matter = ~(sizes <= allowed) | np.isinf(sizes)
            for place, size in zip(places.T[matter], sizes[matter], strict=True):
                tolerance = float(allowed) / float(size)
                series = fitted(partial(function, *place), (domain.time.ends,), tolerance, 0)
                counts.append(len(series.terms) + 1 if series else np.inf)
        if max(counts) > _MOST_TIMES:
            raise PrecisionError(_TOO_FAST)
        return int(max(counts))

    @lazy
    def interpolated(self) -> list[tuple[Expr, SteadyLoad]]:
        """Snapshots, each with the polynomial in time that is 1 at its own time and 0 at the others."""
        assert self.problem.domain.time
        cardinal = cardinal_functions(self.problem.domain.time.ends, self._count())
        return [(call(series, 1, t), self.at(sp.Rational(time))) for time, series in cardinal]


@dataclass(frozen=True)
class Motion:
    """The `products` of a function of time and a steady load, and the terms that are no such products.

    Those are `snapshots`, or else are left to the engine for `general` integrals.
    """

    products: Sequence[tuple[Timing, SteadyLoad]] = ()
    snapshots: Snapshots | None = None
    general: Sequence[tuple[Strain, Expr]] = ()


def _factors(fields: Mapping[str, Expr]) -> dict[str, list[tuple[Expr, str, Expr]]]:
    """For each field that separates: its functions of time, each with the name and formula of its factor."""
    found = {}
    for name, f in fields.items():
        with suppress(Coupled):
            found[name] = [(a, f"{name}#{k}", g) for k, (a, g) in enumerate(separate(f).items())]
    return found


def _separated(stress: Expr, factors: Mapping[str, list[tuple[Expr, str, Expr]]]) -> Products:
    strains = strains_in(stress)
    if any(q.field not in factors for q in strains):
        raise Coupled
    sums = {
        q.symbol: sp.Add(*(a * q._replace(field=name).symbol for a, name, _ in factors[q.field]))
        for q in strains
    }
    return separate(stress.xreplace(sums))


def motion_of(problem: Problem, fields: Mapping[str, Expr]) -> Motion:
    """For a problem whose only operators are in time."""
    factors = _factors(fields)
    by_timing: dict[Expr, Terms] = {}
    frozen: Terms = []
    general: Terms = []
    for q, stress in summands(problem):
        try:
            for timing, steady in _separated(stress, factors).items():
                by_timing.setdefault(timing, []).append((q, steady))
        except Coupled:
            has_memory = stress.has(operators.OneSided)
            if has_memory and any(is_nonlocal(p, problem) for p in (q, *strains_in(stress))):
                raise InputError(
                    f"manufactured.field: {as_typed(readable(stress))[:60]} has both an average in "
                    "space and an integral in time. Its fields must then be sums of products of a "
                    "function of t and one of the place, and it must be a polynomial in them: "
                    "choose such fields"
                ) from None
            (general if has_memory else frozen).append((q, stress))
    steady_fields = {name: g for pieces in factors.values() for _, name, g in pieces}
    products = [
        (Timing.of(timing, problem.domain), _steady(problem, terms, steady_fields))
        for timing, terms in by_timing.items()
    ]
    return Motion(products, Snapshots(problem, frozen, fields) if frozen else None, general)
