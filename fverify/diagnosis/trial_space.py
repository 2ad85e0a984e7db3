"""Polynomials for the change of an equation's solution, which vanish where a solver is given its values."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import sympy as sp
from numpy.polynomial import legendre

from fverify.exact.fast.rules import gauss_rule
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.symbols import Expr, t
from fverify.lazy import lazy
from fverify.norms.smooth import polynomials
from fverify.theory import operators
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, is_strain, strains_in
from fverify.theory.strong import strong_form

_DEGREES = ((0, 20), (24, 10), (7, 5), (3, 3))
"""By the dimension of space: the degree of a steady problem, and that in both space and time."""

_SPARE_POINTS = 1.5
"""There are so many Gauss points for each degree."""


def _own_order(node: Expr, along: Expr) -> float:
    if isinstance(node, operators.diff):
        return node.times * (node.args[1] == along)
    if isinstance(node, operators.caputo | operators.riemann_liouville | operators.riesz):
        return to_float(node.args[2]) if node.args[1] == along and node.args[2].is_number else 0.0
    return 2.0 * (isinstance(node, operators.laplacian) and along != t)


def _order_along(expr: Expr, along: Expr, places: Sequence[Expr]) -> float:
    """The highest order of derivative in an expression."""
    if is_strain(expr):
        return dict(zip(places, Strain.of(expr).derivative, strict=True)).get(along, 0)
    if isinstance(expr, operators.integrate):
        f, parameter, *limits = expr.args
        return max(_order_along(f.xreplace({parameter: own}), along, places) for own in limits)
    inner = max((_order_along(part, along, places) for part in expr.args), default=0.0)
    return inner + _own_order(expr, along)


@dataclass(frozen=True)
class TrialSpace:
    """For a `problem`, with so much `more` degree than usual.

    A case need state no conditions, so the usual ones are assumed: the initial values, and the values
    on as many sides as the order asks for.
    """

    problem: Problem
    more: int = 0

    @lazy
    def _sides(self) -> list[Expr]:
        return list(strong_form(self.problem).values())

    def _nodes(self, kind: type[operators.Operator]) -> list[Expr]:
        return [node for side in self._sides for node in side.atoms(kind)]

    @lazy
    def laplacians(self) -> set[str]:
        """The variants of the fractional Laplacian in the problem."""
        return {node.variant for node in self._nodes(operators.fractional_laplacian)}

    @property
    def _is_periodic(self) -> bool:
        return self.laplacians == {"periodic"}

    @lazy
    def has_zero_mean(self) -> bool:
        """A periodic equation may not see a constant. Solvers then leave the mean out."""
        nodes = dict.fromkeys(self._nodes(operators.fractional_laplacian), sp.S.Zero)
        strains = [q for side in self._sides for q in strains_in(side.xreplace(nodes))]
        return self._is_periodic and all(any(q.derivative) for q in strains)

    def _order(self, along: Expr) -> float:
        return max(_order_along(side, along, self.problem.domain.places) for side in self._sides)

    @lazy
    def _degree(self) -> int:
        domain = self.problem.domain
        return _DEGREES[domain.dimension][domain.time is not None] + self.more

    def _held(self) -> Iterator[tuple[Expr, float]]:
        """Each margin at which the change vanishes, with the power of the distance that it follows."""
        space = self.problem.domain.without_time
        symmetric = [
            min(to_float(node.args[1]) * (2 if node.variant == "spectral" else 1), 1)
            for node in self._nodes(operators.fractional_laplacian)
        ]
        symmetric += [_own_order(node, node.args[1]) / 2 for node in self._nodes(operators.riesz)]
        orders = [self._order(place) for place in space.places]
        if symmetric or min(orders, default=0) > 1:
            power = max(symmetric) if symmetric and max(orders) < 2 else 1.0
            yield from ((margin, power) for margin in space.margins)
            return
        for span, order in zip(space.space, orders, strict=True):
            sides = {n.side for n in self._nodes(operators.OneSided) if n.args[1] == span.symbol}
            held = (-1, 1) if order > 1 else sides or {-1}
            yield from ((span.margin(side), 1.0) for side in held if order)

    @lazy
    def _margins(self) -> list[tuple[Expr, float]]:
        return [own for own in self._held() if own[0] in self.problem.domain.margins]

    def _waves(self, places: Array) -> Array:
        """In place of polynomials, at points from −1 to 1. The constant comes first."""
        values = np.ones((*places.shape[1:], 1))
        for along in places:
            angles = np.pi * along[..., None] * np.arange(self._degree // 3 + 1)
            own = np.concatenate([np.cos(angles), np.sin(angles[..., 1:])], axis=-1)
            values = (values[..., :, None] * own[..., None, :]).reshape(*along.shape, -1)
        return values

    def _in_space(self, at: Sequence[Array]) -> Array:
        domain = self.problem.domain.without_time
        if not domain.space:
            return np.ones(1)
        at = np.broadcast_arrays(*at[: domain.dimension])
        spans = zip(domain.space, at, strict=True)
        places = np.array([(2 * own - sum(s.ends)) / np.ptp(s.ends) for s, own in spans])
        if self._is_periodic:
            return self._waves(places)[..., self.has_zero_mean :]
        factor = 1.0 * (domain.clearance(at) >= 0)
        for margin, power in self._margins:
            factor = factor * np.maximum(domain.share_of(margin, at), 0) ** power
        values = polynomials(places.reshape(len(places), -1), self._degree)
        return values.reshape(*factor.shape, -1) * factor[..., None]

    @lazy
    def _root(self) -> int:
        """A fractional derivative makes the change start like a power, which polynomials in √t can follow."""
        return 1 + any(operators.acts_in_time(node) for node in self._nodes(operators.OneSided))

    @lazy
    def _given_at_start(self) -> int:
        """The value and its derivatives, up to the order in time."""
        return math.ceil(self._order(t))

    def _in_time(self, times: Array, *, starts_at_rest: bool) -> Array:
        span = self.problem.domain.time
        if span is None:
            return np.ones(1)
        variable = np.maximum((times - span.ends[0]) / np.ptp(span.ends), 0) ** (1 / self._root)
        given = self._given_at_start * starts_at_rest
        power = self._root * (given - 1) + 1 if given else 0
        return legendre.legvander(2 * variable - 1, self._degree) * variable[..., None] ** power

    def values(self, at: Sequence[Array], *, are_tests: bool = False) -> Array:
        """With the polynomials along the last axis. Test functions do not vanish at the start."""
        in_time = self._in_time(at[-1], starts_at_rest=not are_tests)
        products = self._in_space(at)[..., :, None] * in_time[..., None, :]
        return products.reshape(*products.shape[:-2], -1)

    @lazy
    def quadrature(self) -> tuple[list[Array], Array]:
        """Points in the domain, and their weights."""
        domain = self.problem.domain
        nodes, own = gauss_rule(math.ceil(_SPARE_POINTS * (self._degree + 1)))
        shares = np.array(list(product(nodes, repeat=len(domain.spans)))).T
        weights = np.prod(list(product(own, repeat=len(domain.spans))), axis=1)
        if domain.time:
            weights = weights * shares[-1] ** (self._root - 1)
            shares[-1] **= self._root
        at = domain.from_cube(shares)
        inside = domain.clearance(at) > 0
        return [along[inside] for along in at], weights[inside]
