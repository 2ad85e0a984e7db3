"""A plate's manufactured solution and load: sums of products of a line's tables."""

from collections.abc import Mapping
from itertools import islice

import numpy as np

from fverify.exact.fast.convolve import average
from fverify.exact.fast.line import Line
from fverify.exact.fast.products import Factors, Products
from fverify.exact.fast.table import Table, fit, shared
from fverify.exact.fast.weight import Bell, Weight
from fverify.expression.balls import to_float
from fverify.expression.surface import Surface
from fverify.lazy import lazy
from fverify.theory.problem import Problem, thinned
from fverify.theory.strain import Strain

_Chain = tuple[str, int, bool, bool]
"""A field and a derivative along one axis; then whether A, and whether A*, is applied."""


def _chain(test: Strain | None, trial: Strain, axis: int) -> _Chain:
    return (
        trial.field,
        trial.derivative[axis],
        trial.averaged[axis],
        bool(test and test.averaged[axis]),
    )


class PlateLoad:
    """As `FastLoad`. The energy is quadratic, with constant coefficients."""

    def __init__(self, problem: Problem, fields: Mapping[str, Surface]) -> None:
        self.problem, self.fields = problem, fields
        self.factors = {name: Factors(surface) for name, surface in fields.items()}
        self.lines = [
            Line(k, [pair[axis] for f in fields.values() for pair in f.products])
            for axis, k in enumerate(problem.kernels)
        ]
        self._terms = {pair: to_float(c) for pair, c in problem.residual.hessian.items()}

    def derivative(self, name: str, along_x: int = 0, along_y: int = 0) -> Products:
        """A field, or a derivative of it."""
        return self.factors[name].derivative(along_x, along_y)

    def averages(self, step: int = 1) -> list[tuple[float, Weight | None, Weight | None]]:
        """The average along both axes, as a sum of products. No weight stands for the identity."""
        kernels, share = self.problem.kernels, self.lines[0].weight.share
        if not self.problem.mixture or share == 1:
            return [(1.0, self.lines[0].weight, self.lines[1].weight)]
        bells = [
            ((1 - share) * part, Bell(kernels[0], scale), Bell(kernels[1], scale))
            for part, scale in (
                thinned(self.problem.mixture, step) if step > 1 else self.problem.mixture
            )
        ]
        return [(share, None, None), *bells]

    def _along(self, axis: int, chains: set[_Chain]) -> dict[_Chain, list[Table]]:
        """All averages are fitted together, and then all adjoints."""
        found = {
            (f, n, False, False): self.factors[f].tables(axis, n) for f, n, _, _ in sorted(chains)
        }
        for operator, wanted in (
            (
                self.lines[axis].averages,
                {(f, n, True, False): (f, n, False, False) for f, n, a, _ in sorted(chains) if a},
            ),
            (
                self.lines[axis].adjoints,
                {(f, n, a, True): (f, n, a, False) for f, n, a, b in sorted(chains) if b},
            ),
        ):
            sources = [found[source] for source in wanted.values()]
            made = iter(
                operator(
                    [t for own, _ in sources for t in own], [s for _, own in sources for s in own]
                )
            )
            found |= {
                chain: (list(islice(made, len(found[source][0]))), found[source][1])
                for chain, source in wanted.items()
            }
        return {chain: tables for chain, (tables, _) in found.items()}

    @lazy
    def _tables(self) -> list[dict[_Chain, list[Table]]]:
        pairs = [(p, q) for test, q in self._terms for p in (test, None)]
        return [self._along(axis, {_chain(p, q, axis) for p, q in pairs}) for axis in (0, 1)]

    @lazy
    def _radial(self) -> dict[Strain, Products]:
        """Each averaged measure, through every Gaussian of the mixture."""
        (share, *_), *bells = self.averages()
        means, found = [q for q in self.problem.residual.trials if any(q.averaged)], []
        for axis, line in enumerate(self.lines):
            parts = [self.factors[q.field].tables(axis, q.derivative[axis]) for q in means]
            tables, scales = (
                shared([t for own, _ in parts for t in own]),
                [s for _, own in parts for s in own],
            )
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

    def _applied(self, test: Strain | None, q: Strain) -> Products:
        """A measure, under the adjoint of the test function's averages."""
        if len(self.problem.mixture) and self.lines[0].weight.share < 1:
            return (
                self._radial[q]
                if any(q.averaged) and self.factors[q.field].shares
                else self.derivative(q.field, *q.derivative)
            )
        xs, ys = (self._tables[axis][_chain(test, q, axis)] for axis in (0, 1))
        return Products(list(zip(self.factors[q.field].shares, xs, ys, strict=True)))

    @lazy
    def stresses(self) -> dict[Strain, Products]:
        terms = self._terms.items()
        return {
            test: Products.sum((c, self._applied(None, q)) for (p, q), c in terms if p == test)
            for test, _ in self.problem.residual.terms
        }

    @lazy
    def fluxes(self) -> dict[Strain, Products]:
        """What each derivative of a test function is integrated against."""
        terms = self._terms.items()
        return {
            test.plain: Products.sum(
                (c, self._applied(p, q)) for (p, q), c in terms if p.plain == test.plain
            )
            for test, _ in self.problem.residual.terms
        }

    @lazy
    def loads(self) -> dict[str, Products]:
        """The body forces, without the line loads that the fluxes' kinks give."""
        terms = {
            q: ((-1) ** sum(q.derivative), flux.derivative(*q.derivative))
            for q, flux in self.fluxes.items()
        }
        return {
            name: Products.sum(term for q, term in terms.items() if q.field == name)
            for name in self.fields
        }
