"""The manufactured solution and load on a box of several axes: sums of products of a line's tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TypeVar

import numpy as np

from fverify.errors import InputError
from fverify.exact.fast.convolve import average
from fverify.exact.fast.fibres import Outline, separate
from fverify.exact.fast.line import Line, projected
from fverify.exact.fast.products import Products
from fverify.exact.fast.separated import Factors, Separated
from fverify.exact.fast.shapes import integrated
from fverify.exact.fast.table import Table, fit, shared
from fverify.exact.fast.tables import Tables
from fverify.exact.fast.weight import Bell, Weight
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.surface import Surface
from fverify.expression.symbols import Expr
from fverify.lazy import lazy
from fverify.theory.form import WeakForm
from fverify.theory.kernel import thinned
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, put, strains_in

Key = TypeVar("Key")
_Operator = Callable[[Line, Sequence[Table], Sequence[float]], list[Table]]
_PROBES = np.linspace(0.013, 0.986, 15)


class BoxLoad(Tables):
    """A stress that is a sum of multiples of strains is that sum of their tables. Any other is separated anew."""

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
        self._derivatives = cache(lambda name, orders: self.factors[name].derivative(*orders))
        moduli = (c for (_, q), c in problem.residual.tangent.items() if any(q.averaged))
        if problem.mixture and any(c.free_symbols for c in moduli):
            raise InputError(
                "kernel.radial: with a radial kernel the constants cannot vary: give numbers"
            )

    def derivative(self, name: str, *orders: int) -> Products:
        return self._derivatives(name, orders or (0,) * self.problem.axes).products  # type: ignore[no-any-return]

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

    def averages(self, step: int = 1) -> list[tuple[float, Sequence[Weight | None]]]:
        """The average along all axes, as a sum of products. No weight stands for the identity."""
        mixture = self.problem.mixture
        share = self.lines[0].weight.share
        if not mixture or share == 1:
            return [(1.0, [line.weight for line in self.lines])]
        bells = [
            ((1 - share) * part, [Bell(kernel, scale) for kernel in self.problem.kernels])
            for part, scale in (thinned(mixture, step) if step > 1 else mixture)
        ]
        return [(share, [None] * len(self.lines)), *bells]

    def _through(
        self, operator: _Operator, items: Mapping[Key, tuple[Separated, tuple[bool, ...]]]
    ) -> dict[Key, Separated]:
        """Each function under an operator, along the axes that are marked.

        An axis's tables are fitted together, since the integrals of the weight are the cost.
        """
        found = {key: function for key, (function, _) in items.items()}
        for axis, line in enumerate(self.lines):
            marked = [key for key, (_, marks) in items.items() if marks[axis]]
            scales: dict[Table, float] = {}
            for own in (found[key] for key in marked):
                scales |= zip(own.tables[axis], own.scales[axis], strict=True)
            made = dict(
                zip(scales, operator(line, list(scales), list(scales.values())), strict=True)
            )
            for key in marked:
                tables = [made[table] for table in found[key].tables[axis]]
                found[key] = replace(found[key], tables=put(tuple(found[key].tables), axis, tables))
        return found

    def _radial(self, plain: Mapping[Strain, Separated]) -> dict[Strain, Separated]:
        """On a plate, each strain through every Gaussian of the mixture."""
        (share, _), *bells = self.averages()
        found = []
        for axis, line in enumerate(self.lines):
            tables = shared([t for own in plain.values() for t in own.tables[axis]])
            scales = [s for own in plain.values() for s in own.scales[axis]]
            length = line.weight.length
            near = np.ravel([[b, length - b] for b in length * 0.4 ** np.arange(1, 5)])

            def through(x: Array, tables: list[Table] = tables, axis: int = axis) -> list[Array]:
                return [average(weights[axis], tables, x) for _, weights in bells]  # type: ignore[arg-type]

            noise = np.outer([30 / part * bells[len(bells) // 4][0] for part, _ in bells], scales)
            found.append(iter(fit(through, line.breaks, near, noise.ravel())))
        parts = {q: [(share, own.products)] for q, own in plain.items()}
        for part, _ in bells:
            for q, own in plain.items():
                made = [
                    [next(tables) for _ in axis]
                    for tables, axis in zip(found, own.tables, strict=True)
                ]
                parts[q].append((part, replace(own, tables=made).products))
        return {q: Separated.of(Products.sum(own).shortened()) for q, own in parts.items()}

    @lazy
    def _strains(self) -> dict[Strain, Separated]:
        plain = {q: self._derivatives(q.field, q.derivative) for q in self.problem.residual.trials}
        if self.problem.mixture and self.lines[0].weight.share < 1:
            means = {q: own for q, own in plain.items() if any(q.averaged) and own.core.size}
            return plain | self._radial(means)
        return self._through(Line.averages, {q: (own, q.averaged) for q, own in plain.items()})

    def _separated(self, test: Strain, stress: Expr) -> Separated:
        problem = self.problem
        strains = {q: self._strains[q] for q in strains_in(stress)}
        laws = cache(problem.law)

        def on_grid(lines: Sequence[Array], expr: Expr = stress) -> Array:
            state = {q: own.on_grid(lines) for q, own in strains.items()}
            return laws(expr).doubles(state, *np.meshgrid(*lines, indexing="ij", sparse=True))

        probes = [_PROBES * length for length in problem.lengths]
        tangent = problem.residual.tangent
        terms = [stress, *(c * q.symbol for (p, q), c in tangent.items() if p == test)]
        scale = sum(float(np.abs(on_grid(probes, term)).max()) for term in terms)
        if not np.isfinite(scale):
            raise InputError(
                f"manufactured.field: the stress on {test.name} is not finite: choose smaller fields"
            )
        outlines = [
            Outline(
                line.breaks,
                np.concatenate(
                    [line.cells, *(t.edges for own in strains.values() for t in own.tables[axis])]
                ),
            )
            for axis, line in enumerate(self.lines)
        ]
        return separate(on_grid, outlines, scale)

    @lazy
    def _parts(self) -> dict[tuple[Strain, Strain | None], tuple[float, Separated]]:
        """The terms of each stress, by its test and by their strain if they have one."""
        found: dict[tuple[Strain, Strain | None], tuple[float, Separated]] = {}
        for test, stress in self.problem.residual.terms:
            form = WeakForm(((test, stress),))
            if form.is_linear and not any(c.free_symbols for c in form.tangent.values()):
                found |= {
                    (p, q): (to_float(c), self._strains[q]) for (p, q), c in form.tangent.items()
                }
            else:
                found[test, None] = 1.0, self._separated(test, stress)
        return found

    @lazy
    def stresses(self) -> dict[Strain, Products]:  # type: ignore[override]
        parts = self._parts.items()
        return {
            test: Products.sum((c, own.products) for (p, _), (c, own) in parts if p == test)
            for test in self.problem.residual.tests
        }

    @lazy
    def fluxes(self) -> dict[Strain, Products]:  # type: ignore[override]
        parts = self._parts
        moved = self._through(
            Line.adjoints, {k: (own, k[0].averaged) for k, (_, own) in parts.items()}
        )
        return {
            test: Products.sum(
                (c, moved[k].products) for k, (c, _) in parts.items() if k[0].plain == test
            )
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
