"""How much each term of a model weighs at some fields, to about an order of magnitude.

Each nonlocal operator is replaced by a local expression of its size, so no integral is taken.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.slopes import slope
from fverify.expression.steps import Steps
from fverify.expression.switches import evaluable
from fverify.expression.symbols import Expr, r
from fverify.lazy import lazy
from fverify.theory import operators
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, is_strain, strains_in

_SAMPLES = 64
_DIRECTIONS = (
    (1,),
    (sp.Rational(3, 5), sp.Rational(4, 5)),
    tuple(sp.Rational(n, 7) for n in (2, 3, 6)),
)
"""By dimension, that of the one pair of bonds which stands for all."""
_SMALL = 1e-6
"""Fields that are scaled by this leave only the linear part of a term."""
_SCALE = sp.Dummy("scale", real=True)


class Term(NamedTuple):
    """A part of the `stress` on one `test` strain. In an equation that strain is the field itself."""

    test: Strain
    stress: Expr


class Size(NamedTuple):
    """The virtual work of a term on the fields themselves: of all of it, and of its two parts."""

    whole: Array
    linear: Array
    nonlinear: Array


def _multiplied_out(expr: Expr) -> list[Expr]:
    """The terms that hold a field. Those that differ only in their coefficient are one."""
    held = {node: sp.Dummy() for node in expr.atoms(operators.Operator) if strains_in(node)}
    plain = expr.xreplace(held)
    unknowns = [*held.values(), *(q.symbol for q in strains_in(plain))]
    coefficients: dict[Expr, Expr] = {}
    for term in sp.Add.make_args(sp.expand(plain, deep=plain.is_polynomial(*unknowns))):
        coefficient, rest = term.as_independent(*unknowns, as_Add=False)
        coefficients[rest] = coefficients.get(rest, 0) + coefficient
    back = {name: node for node, name in held.items()}
    return [(c * rest).xreplace(back) for rest, c in coefficients.items() if rest != 1]


@dataclass(frozen=True, eq=False)
class TermSizes:
    """At `fields` that may hold some `parameters`."""

    problem: Problem
    fields: Mapping[str, Expr]
    parameters: tuple[Expr, ...] = ()

    @lazy
    def terms(self) -> list[Term]:
        pairs = self.problem.residual.terms
        return [Term(q, part) for q, stress in pairs for part in _multiplied_out(stress)]

    def _of_one_sided(self, node: Expr, f: Expr) -> Expr:
        _, along, last = node.args
        length = self.problem.domain.span(along).length
        if isinstance(node, operators.memory):
            return f * length * last.xreplace({r: length / 4})
        if isinstance(node, operators.integral):
            return f * length**last
        middle = dict(zip(self.problem.domain.symbols, self.problem.domain.centre, strict=True))
        times = math.ceil(to_float(last.xreplace(middle)))
        highest = reduce(slope, [along] * times, f) * length**times
        return (highest if isinstance(node, operators.caputo) else highest + f) / length**last

    def _of_bonds(self, node: Expr) -> Expr:
        domain = self.problem.domain
        assert self.problem.bonds
        length = self.problem.bonds.horizon / 2
        volume = (2 * length) ** domain.dimension
        if isinstance(node, operators.moment):
            return volume * (self.problem.bonds.profile * r ** node.args[0]).xreplace({r: length})
        force = node.args[0]
        ends = {end: sp.Dummy() for end in force.atoms(operators.there)}
        near = self._local(force.xreplace(ends)).xreplace({r: length})
        total = sp.S.Zero
        for side in (-1, 1):
            ways = zip(domain.places, _DIRECTIONS[domain.dimension - 1], strict=True)
            moved = {place: place + side * length * way for place, way in ways}
            used = {name: end for end, name in ends.items() if near.has(name)}
            far = {name: self._local(end.args[0]).xreplace(moved) for name, end in used.items()}
            total += near.xreplace(far)
        return volume * total / 2

    def _local(self, node: Expr) -> Expr:
        domain = self.problem.domain
        if is_strain(node):
            q = Strain.of(node)
            return _SCALE * reduce(slope, q.along(domain.places), self.fields[q.field])
        if isinstance(node, operators.bonds | operators.moment):
            return self._of_bonds(node)
        if isinstance(node, operators.integrate):
            f, parameter, low, high = node.args
            return (high - low) * self._local(f.xreplace({parameter: (low + high) / 2}))
        if not isinstance(node, operators.Operator):
            return node.func(*map(self._local, node.args)) if node.args else node

        f = self._local(node.args[0])
        if isinstance(node, operators.diff):
            return reduce(slope, [node.args[1]] * node.times, f)
        if isinstance(node, operators.OneSided):
            return self._of_one_sided(node, f)
        if isinstance(node, operators.D | operators.riesz_rl):
            return slope(f, domain.places[0])
        if isinstance(node, operators.A | operators.shifted):
            return f
        curvature = sp.Add(*(slope(slope(f, place), place) for place in domain.places))
        if isinstance(node, operators.laplacian):
            return curvature
        wave = sp.pi / domain.width
        return wave ** (2 * node.args[1]) * (f - curvature / wave**2) / 2

    @lazy
    def _functions(self) -> dict[Expr, Steps]:
        return {}

    def function(self, expr: Expr) -> Steps:
        """Of the coordinates, a factor on all fields, and the parameters."""
        if expr not in self._functions:
            symbols = (*self.problem.domain.symbols, _SCALE, *self.parameters)
            self._functions[expr] = Steps(evaluable(self._local(expr)), symbols)
        return self._functions[expr]

    @lazy
    def _points(self) -> list[Array]:
        return self.problem.domain.scattered(_SAMPLES)

    def of(self, term: Term, values: Array | tuple[()] = ()) -> Size:
        """With a row of `values` for each parameter. A test strain counts at least as its field's mean slope."""

        def sampled(expr: Expr, scale: Any = 1.0) -> Array:
            return self.function(expr)(*self._points, scale, *(own[:, None] for own in values))

        field = Strain.local(term.test.field, *[0] * self.problem.axes)
        lengths = np.power(self.problem.lengths, term.test.derivative).prod()
        test = np.maximum(_mean(sampled(term.test.symbol)), _mean(sampled(field.symbol)) / lengths)
        rest, small, whole = sampled(term.stress, np.reshape([0.0, _SMALL, 1.0], (3, 1, 1)))
        with np.errstate(all="ignore"):
            linear = np.nan_to_num((small - rest) / _SMALL)
            nonlinear = whole - np.nan_to_num(rest) - linear
            return Size(*(test * _mean(own) for own in (whole, linear, nonlinear)))

    def _is_leading(self, term: Term) -> bool:
        """Whether it is a linear term of the highest derivatives, which sets a field's stiffness."""
        strains = [term.test, *strains_in(term.stress)]
        is_own = all(q.field == term.test.field for q in strains)
        is_highest = all(sum(q.derivative) >= self.problem.orders[q.field] for q in strains)
        return is_own and is_highest and len(strains) == 2

    def references(self, sizes: Mapping[Term, Size]) -> dict[str, Array]:
        """What each field's terms are compared with.

        In an equation, or with one field, that is the sum of its terms. Coupled fields give way
        where they are softest, as a thin beam does in bending, so there it is the least of their leading terms.
        """
        totals: dict[str, Any] = dict.fromkeys(self.problem.fields, 0.0)
        leading = dict(totals)
        for term, size in sizes.items():
            totals[term.test.field] += size.whole
            leading[term.test.field] += size.whole * self._is_leading(term)
        if self.problem.is_strong or len(totals) == 1:
            return totals
        least = reduce(np.minimum, (np.where(own > 0, own, np.inf) for own in leading.values()))
        return {name: np.minimum(total, least) for name, total in totals.items()}


def _mean(values: Array) -> Array:
    return np.abs(values).mean(axis=-1)
