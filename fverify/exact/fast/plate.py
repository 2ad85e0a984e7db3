"""A plate's manufactured solution and load: sums of products of a line's tables."""

from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import sympy as sp

from fverify.errors import InputError
from fverify.exact.fast.convolve import average
from fverify.exact.fast.line import Line, projected
from fverify.exact.fast.products import Factors, Products, factors_of
from fverify.exact.fast.shapes import integrated
from fverify.exact.fast.table import Table, fit, shared
from fverify.exact.fast.tables import Tables
from fverify.exact.fast.weight import Bell, Weight
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.surface import Surface
from fverify.expression.symbols import Expr
from fverify.lazy import lazy
from fverify.theory.kernel import thinned
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain


class _Chain(NamedTuple):
    """Along one axis: a `derivative` of a `field`, then A if `averaged`, a `coefficient`, and A* if `adjoint`."""

    field: str
    derivative: int
    averaged: bool = False
    coefficient: Expr = sp.S.One
    adjoint: bool = False


class _Factors(NamedTuple):
    """The factors along one axis of a sum of products, and the scales of their rounding."""

    tables: list[Table]
    scales: list[float]


def _chain(test: Strain | None, trial: Strain, coefficient: Expr, axis: int) -> _Chain:
    varying = coefficient if coefficient.free_symbols else sp.S.One
    adjoint = bool(test and test.averaged[axis])
    return _Chain(trial.field, trial.derivative[axis], trial.averaged[axis], varying, adjoint)


class PlateLoad(Tables):
    """On a rectangle. The residual is linear."""

    fields: Mapping[str, Surface]

    def __init__(self, problem: Problem, fields: Mapping[str, Surface]) -> None:
        self.problem = problem
        self.fields = fields
        self.factors = {name: Factors(surface) for name, surface in fields.items()}
        self.lines = [
            Line(
                kernel,
                [f for field in fields.values() for f in field.factors(axis)],
                problem.coefficients(axis),
            )
            for axis, kernel in enumerate(problem.kernels)
        ]
        self._terms = problem.residual.tangent
        if problem.mixture and any(c.free_symbols for c in self._terms.values()):
            raise InputError(
                "kernel.radial: with a radial kernel the constants cannot vary: give numbers"
            )

    def derivative(self, name: str, *orders: int) -> Products:
        return self.factors[name].derivative(*orders or (0, 0))

    def state(self, *at: Array) -> dict[Strain, Array]:
        return {}

    def interpolants(self, name: str, axis: int, nodes: Array, degree: int) -> list[list[Array]]:
        """For each of a field's factors along an axis, the series of its interpolant by derivative."""
        order = self.problem.orders[name]
        *lower, strains = (self.factors[name].tables(axis, n)[0] for n in range(order + 1))
        return [
            integrated(
                projected(strain, nodes, degree + 1 - order),
                nodes,
                [float(f[k](0.0)) for f in lower],
            )
            for k, strain in enumerate(strains)
        ]

    def averages(self, step: int = 1) -> list[tuple[float, Weight | None, Weight | None]]:
        """The average along both axes, as a sum of products. No weight stands for the identity."""
        kernels = self.problem.kernels
        share = self.lines[0].weight.share
        if not self.problem.mixture or share == 1:
            return [(1.0, self.lines[0].weight, self.lines[1].weight)]
        bells = [
            ((1 - share) * part, Bell(kernels[0], scale), Bell(kernels[1], scale))
            for part, scale in (
                thinned(self.problem.mixture, step) if step > 1 else self.problem.mixture
            )
        ]
        return [(share, None, None), *bells]

    def _all_through(
        self,
        operator: Callable[[list[Table], list[float]], list[Table]],
        sources: Sequence[_Factors],
    ) -> list[_Factors]:
        """They are fitted together, since the integrals of the weight are the cost."""
        tables = [table for source in sources for table in source.tables]
        made = iter(operator(tables, [scale for source in sources for scale in source.scales]))
        return [
            _Factors(list(islice(made, len(source.tables))), source.scales) for source in sources
        ]

    def _times(self, source: _Factors, coefficient: Expr, axis: int) -> _Factors:
        factors, _ = factors_of(coefficient, self.problem.domain.lengths).tables(axis, 0)
        scales = np.outer([factor.scale for factor in factors], source.scales).ravel().tolist()
        return _Factors(self.lines[axis].products(factors, *source), scales)

    def _along(self, axis: int, chains: Sequence[_Chain]) -> dict[_Chain, _Factors]:
        line = self.lines[axis]
        found = {
            _Chain(*c[:2]): _Factors(*self.factors[c.field].tables(axis, c.derivative))
            for c in chains
        }
        means = list(dict.fromkeys(_Chain(*c[:3]) for c in chains if c.averaged))
        sources = [found[_Chain(*c[:2])] for c in means]
        found |= zip(means, self._all_through(line.averages, sources), strict=True)
        for c in dict.fromkeys(_Chain(*c[:4]) for c in chains if c.coefficient != 1):
            found[c] = self._times(found[_Chain(*c[:3])], c.coefficient, axis)
        adjoints = [c for c in chains if c.adjoint]
        sources = [found[_Chain(*c[:4])] for c in adjoints]
        return found | dict(zip(adjoints, self._all_through(line.adjoints, sources), strict=True))

    @lazy
    def _tables(self) -> list[dict[_Chain, _Factors]]:
        terms = [(p, q, c) for (test, q), c in self._terms.items() for p in (test, None)]
        return [
            self._along(axis, list(dict.fromkeys(_chain(*term, axis) for term in terms)))
            for axis in (0, 1)
        ]

    @lazy
    def _radial(self) -> dict[Strain, Products]:
        """Each averaged measure, through every Gaussian of the mixture."""
        (share, *_), *bells = self.averages()
        means = [q for q in self.problem.residual.trials if any(q.averaged)]
        found = []
        for axis, line in enumerate(self.lines):
            parts = [self.factors[q.field].tables(axis, q.derivative[axis]) for q in means]
            tables = shared([t for own, _ in parts for t in own])
            scales = [s for _, own in parts for s in own]
            near = np.ravel(
                [[b, line.weight.length - b] for b in line.weight.length * 0.4 ** np.arange(1, 5)]
            )

            def through(
                x: np.ndarray, tables: list[Table] = tables, axis: int = axis
            ) -> list[np.ndarray]:
                return [average(bell[1 + axis], tables, x) for bell in bells]  # type: ignore[arg-type]

            found.append(
                iter(
                    fit(
                        through,
                        line.breaks,
                        near,
                        np.outer(
                            [30 / part * bells[len(bells) // 4][0] for part, *_ in bells], scales
                        ).ravel(),
                    )
                )
            )
        terms = {
            q: list(Products.sum([(share, self.derivative(q.field, *q.derivative))]).terms)
            for q in means
        }
        for part, *_ in bells:
            for q in means:
                terms[q] += [
                    (part * c, next(found[0]), next(found[1])) for c in self.factors[q.field].shares
                ]
        return {q: Products(own).shortened() for q, own in terms.items()}

    def _applied(self, test: Strain | None, q: Strain, coefficient: Expr) -> tuple[float, Products]:
        """A strain times a coefficient, under the adjoint of the test function's averages."""
        shares = self.factors[q.field].shares
        if self.problem.mixture and self.lines[0].weight.share < 1:
            is_mean = any(q.averaged) and shares
            return to_float(coefficient), self._radial[q] if is_mean else self.derivative(
                q.field, *q.derivative
            )
        xs, ys = (self._tables[axis][_chain(test, q, coefficient, axis)].tables for axis in (0, 1))
        if not coefficient.free_symbols:
            return to_float(coefficient), Products(list(zip(shares, xs, ys, strict=True)))
        both = np.outer(factors_of(coefficient, self.problem.domain.lengths).shares, shares)
        return 1.0, Products(list(zip(both.ravel().tolist(), xs, ys, strict=True)))

    @lazy
    def stresses(self) -> dict[Strain, Products]:  # type: ignore[override]
        terms = self._terms.items()
        return {
            test: Products.sum(self._applied(None, q, c) for (p, q), c in terms if p == test)
            for test in self.problem.residual.tests
        }

    @lazy
    def fluxes(self) -> dict[Strain, Products]:  # type: ignore[override]
        terms = self._terms.items()
        return {
            test: Products.sum(self._applied(p, q, c) for (p, q), c in terms if p.plain == test)
            for test in dict.fromkeys(test.plain for test in self.problem.residual.tests)
        }

    @lazy
    def loads(self) -> dict[str, Products]:  # type: ignore[override]
        terms = {
            q: ((-1) ** sum(q.derivative), flux.derivative(*q.derivative))
            for q, flux in self.fluxes.items()
        }
        return {
            name: Products.sum(term for q, term in terms.items() if q.field == name)
            for name in self.tested
        }
