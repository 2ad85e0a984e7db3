"""Norms of piecewise polynomials on a line, and of their errors."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fverify.exact.fast.line import projected
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.rules import gauss_rule, on_panels
from fverify.exact.fast.shapes import derivative, end_values, integrated
from fverify.exact.fast.table import Table
from fverify.expression.doubles import Array
from fverify.expression.symbols import Expr
from fverify.norms.boundary import BoundaryError, boundary_error
from fverify.norms.sampling import averaged_samples
from fverify.results.run import Approximation, Function
from fverify.theory.form import Pair
from fverify.theory.problem import Dirichlet

BINS = 160


def inner(f: Table, g: Table) -> float:
    """∫ f g."""
    points, w = on_panels(np.union1d(f.edges, g.edges), gauss_rule(16))
    return float((w * f(points) * g(points)).sum())


def l2_norms(exact: Table, nodes: Array, series: Array) -> tuple[float, float]:
    """‖exact − series‖ and ‖exact‖."""
    approximate = Table.from_legendre(nodes, series)
    edges = np.union1d(exact.edges, nodes)
    sums = np.zeros(2)
    rule = gauss_rule(16 if len(edges) < 10_000 else series.shape[1] + 2)
    for first in range(0, len(edges) - 1, 20_000):
        x, w = on_panels(edges[first : first + 20_001], rule)
        values = exact(x)
        sums += (w * (values - approximate(x)) ** 2).sum(), (w * values**2).sum()
    return float(sums[0]) ** 0.5, float(sums[1]) ** 0.5


def growth(elements: int, terms: int) -> float:
    """Of round-off. Both sides expand polynomials in powers, which costs two bits a term from the seventh."""
    return max(1, (elements / 160) ** 0.5) * 4 ** max(0, terms - 6)


class LineNorms:
    """For the fields of a load, on one mesh."""

    def __init__(self, load: FastLoad, nodes: Array) -> None:
        self.load = load
        self.nodes = nodes

    def interpolant(self, name: str, degree: int) -> list[Array]:
        """Its highest derivative is the projection of the field's, so the others match at the nodes."""
        order = self.load.problem.orders[name]
        strain = projected(self.load.strain(name), self.nodes, degree + 1 - order)
        return integrated(
            strain, self.nodes, [self.load.end_value(0, name, n) for n in range(order)]
        )

    def products(
        self,
        errors: Sequence[Function],
        others: Sequence[Function],
        form: Mapping[Pair, Expr] | None = None,
    ) -> tuple[Array, Array]:
        """A bilinear `form` among the exact fields, what each of `errors` lacks of them, and the `others`.

        Entry [i, j] has j as solution and i as test function. The second result is the energy of
        the first error, in equal bins along the length. The form is by default that of the norm.
        """
        load = self.load
        nodes = self.nodes
        functions = [*errors, *others]
        form = form or load.norm
        strains = list(dict.fromkeys(q for pair in form for q in pair))
        series = {q: [f[q.field][q.derivative[0]] for f in functions] for q in strains}
        means = [q for q in strains if any(q.averaged)] or strains[:1]
        count = max(s.shape[1] for q in means for s in series[q])
        tables = {
            q: [
                Table.from_legendre(
                    nodes, np.pad(s, ((0, 0), (0, (count - s.shape[1]) * (q in means))))
                )
                for s in own
            ]
            for q, own in series.items()
        }
        products = np.zeros((len(functions) + 1,) * 2)
        density = np.zeros(BINS)
        for x, w, averaged in averaged_samples(load, [table for q in means for table in tables[q]]):
            sampled = dict(zip(means, np.split(averaged, len(means)), strict=True))
            rows = {}
            for q in strains:
                values = (
                    sampled[q] if any(q.averaged) else np.array([table(x) for table in tables[q]])
                )
                exact = load.strains[q](x)
                rows[q] = np.vstack([exact, exact - values[: len(errors)], values[len(errors) :]])
            bins = np.minimum((x * (BINS / nodes[-1])).astype(int), BINS - 1)
            for (p, q), c in load.coefficients(form, x).items():
                test = rows[p] * (w * c)
                products += test @ rows[q].T
                density += np.bincount(bins, test[1] * rows[q][1], BINS)
        return products, np.abs(density)

    def growth(self, function: Function) -> float:
        """By how much round-off grows on this mesh."""
        return growth(len(self.nodes) - 1, max(series[-1].shape[1] for series in function.values()))

    def l2(self, function: Function, name: str) -> tuple[float, float]:
        """The error of a field, and the field's own norm."""
        return l2_norms(self.load.derivative(name), self.nodes, function[name][0])

    def reach(self, function: Function, name: str) -> tuple[float, float]:
        """The most L² error that the error of the highest derivative allows, and that derivative's own share.

        It is Poincaré's inequality, once for each derivative. 2/π is the constant for one end held.
        """
        problem = self.load.problem
        length = self.nodes[-1]
        error, size = l2_norms(self.load.strain(name), self.nodes, function[name][-1])
        order = problem.orders[name]
        held = [(end, n) for end, f, n in problem.dirichlet if f == name]
        clamped = any(all((end, n) in held for n in range(order)) for end in (0, 1))
        firm = clamped or (order == 2 and len(held) == 2 and any(n == 0 for _, n in held))
        return (2 / np.pi * length) ** order * error if firm else np.inf, size * length**order

    def at(self, function: Function, name: str, *at: Array, orders: Sequence[int] = (0,)) -> Array:
        return Table.from_legendre(self.nodes, function[name][orders[0]])(*at)

    def _ends(self, solution: Approximation, name: str, n: int) -> tuple[Array, Array, float]:
        """A derivative at the ends of each element, and the rounding of that times the length to the n."""
        series = solution.function[name][0]
        size = max(self.load.derivative(name).scale, float(np.abs(series[:, 0]).max())) or 1.0
        shortest = np.diff(self.nodes).min() / self.nodes[-1]
        rounding = 2 * solution.slack.get(name, 0.0) + size * (1e-9 + 1e-13 / shortest**n)
        return *end_values(derivative(series, self.nodes, n)), rounding

    def jump(self, solution: Approximation, name: str) -> float:
        """The largest jump at a node, as a multiple of what rounding explains."""
        jumps = []
        for n in range(self.load.problem.orders[name]):
            left, right, rounding = self._ends(solution, name, n)
            jumps.append(
                np.abs(left[1:] - right[:-1]).max(initial=0) * self.nodes[-1] ** n / rounding
            )
        return float(max(jumps))

    def boundary_errors(
        self, solution: Approximation, name: str, scale: float
    ) -> Iterator[BoundaryError]:
        """Of each support of a field."""
        for end, field, n in self.load.problem.dirichlet:
            if field == name:
                left, right, rounding = self._ends(solution, name, n)
                missed = (left[0], right[-1])[end] - self.load.end_value(end, name, n)
                yield boundary_error(
                    self.load.problem, Dirichlet(end, name, n), missed, rounding, scale
                )
