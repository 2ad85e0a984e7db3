"""The same norms on a box of several axes, from Gram matrices along each axis.

An axis's functions are the Legendre polynomials of its elements, then what the interpolant lacks of
each exact factor. An error has small coefficients in these, so nothing cancels.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np
import sympy as sp
from numpy.polynomial import legendre

from fverify.exact.fast.box import BoxLoad
from fverify.exact.fast.convolve import average, side_moments
from fverify.exact.fast.separated import along_axes, factors_of
from fverify.exact.fast.shapes import with_inner_nodes
from fverify.exact.fast.table import Table, shared
from fverify.exact.fast.weight import Weight
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.symbols import Expr
from fverify.norms.boundary import BoundaryError, boundary_error
from fverify.norms.line import BINS, growth
from fverify.norms.sampling import rule_for, split_points
from fverify.results.run import Approximation, Function
from fverify.theory.form import Pair
from fverify.theory.problem import Dirichlet
from fverify.theory.strain import Strain, put


def _sampling(weight: Weight | None, nodes: Array, count: int, x: Array) -> Array:
    """Entry [point, element, j]: the average of Pⱼ of that element, or without a weight its value."""
    element = np.searchsorted(nodes[1:-1], x, "right")
    powers = np.zeros((len(x), len(nodes) - 1, count))
    t = 2 * (x - nodes[element]) / np.diff(nodes)[element] - 1
    powers[np.arange(len(x)), element] = np.vander(t, count, True) * (weight.share if weight else 1)
    for side in weight.kernel.directions if weight else ():
        assert weight is not None
        factor = weight.factor(side, weight.length - x if side > 0 else x, x)
        for point, panel, moments in side_moments(weight, nodes, count, x, side):
            powers[point, panel] += (factor[point] * moments).T
    return powers @ Table.from_legendre(nodes, np.eye(count)).powers.T


def _differentiated(sampling: Array, nodes: Array, order: int) -> Array:
    """The same for a derivative of each polynomial, with one row a point."""
    matrix = legendre.legder(np.eye(sampling.shape[2]), order, scl=2)
    return (sampling[:, :, : len(matrix)] @ matrix / np.diff(nodes)[:, None] ** order).reshape(
        len(sampling), -1
    )


class BoxNorms:
    """For the fields of a load, on one product mesh with elements of the given `degrees`.

    A radial kernel's mixture is `thinned` by the `step`.
    """

    def __init__(
        self, load: BoxLoad, nodes: tuple[Array, ...], degrees: dict[str, int], step: int
    ) -> None:
        self.load = load
        self.nodes = nodes
        self._axes = range(len(nodes))
        self._degrees = degrees
        self._step = step
        self._interpolants = {
            name: [
                load.interpolants(name, axis, nodes[axis], degrees[name])
                for axis in range(len(nodes))
            ]
            for name in degrees
        }
        self._rules = []
        for line, own in zip(load.lines, nodes, strict=True):
            batches = split_points(
                line.weight, own, line.breaks, rule_for(line.weight, max(degrees.values()))
            )
            self._rules.append([np.concatenate(part) for part in zip(*batches, strict=True)])
        self._samples, self._values = cache(self._sampled), cache(self._exact)
        self._matrix = cache(
            lambda axis, weight, count: _sampling(weight, nodes[axis], count, self._rules[axis][0])
        )

    def _factors(self, name: str, axis: int) -> Array:
        size = (len(self.nodes[axis]) - 1) * (self._degrees[name] + 1)
        return np.array([lift[0].ravel() for lift in self._interpolants[name][axis]]).reshape(
            -1, size
        )

    def interpolant(self, name: str, degree: int) -> Array:
        lines = [self._factors(name, axis).T for axis in self._axes]
        return along_axes(self.load.factors[name].core, lines)

    def _exact(self, axis: int, weight: Weight | None) -> dict[tuple[str, int], Array]:
        """Each derivative of the exact factors, averaged all at once."""
        x = self._rules[axis][0]
        orders = self.load.problem.orders
        keys = [(name, n) for name, order in orders.items() for n in range(order + 1)]
        groups = [self.load.factors[name].tables(axis, n)[0] for name, n in keys]
        tables = [table for group in groups for table in group]
        values = (
            average(weight, shared(tables), x)
            if weight and tables
            else np.reshape([t(x) for t in tables], (-1, len(x)))
        )
        return dict(
            zip(keys, np.split(values, np.cumsum([len(group) for group in groups])), strict=False)
        )

    def _sampled(self, axis: int, name: str, order: int, weight: Weight | None) -> Array:
        own = _differentiated(
            self._matrix(axis, weight, self._degrees[name] + 1), self.nodes[axis], order
        )
        lacking = self._values(axis, weight)[name, order].T - own @ self._factors(name, axis).T
        return np.hstack([own, lacking]) * np.sqrt(self._rules[axis][1])[:, None]

    def _coefficients(
        self, name: str, errors: Sequence[Function], others: Sequence[Function]
    ) -> Array:
        core = self.load.factors[name].core
        lines = [np.hstack([self._factors(name, a), np.eye(core.shape[a])]).T for a in self._axes]
        exact = along_axes(core, lines)
        lacking = [(0, rank) for rank in core.shape]
        given = [np.pad(function[name], lacking) for function in (*errors, *others)]
        return np.array(
            [exact, *(exact - own for own in given[: len(errors)]), *given[len(errors) :]]
        )

    def _form(
        self,
        p: Strain,
        q: Strain,
        weights: Sequence[Weight | None],
        tests: Array,
        trials: Array,
        c: Expr = sp.S.One,
    ) -> Array:
        def samples(strain: Strain, axis: int) -> Array:
            weight = weights[axis] if strain.averaged[axis] else None
            return self._samples(axis, strain.field, strain.derivative[axis], weight)

        @cache
        def gram(axis: int, factor: Table | None) -> Array:
            values = factor(self._rules[axis][0]) if factor else 1.0
            return samples(p, axis).T * values @ samples(q, axis)

        if c.free_symbols:
            products = factors_of(c, self.load.problem.domain.lengths).terms
        else:
            products = [(to_float(c), *[None] * len(self._axes))]
        total = np.zeros((len(tests), len(trials)))
        for share, *factors in products:
            forces = along_axes(trials, list(map(gram, self._axes, factors)))
            total += share * tests.reshape(len(tests), -1) @ forces.reshape(len(trials), -1).T
        return total

    def products(
        self,
        errors: Sequence[Function],
        others: Sequence[Function],
        form: Mapping[Pair, Expr] | None = None,
    ) -> tuple[Array, Array]:
        """As on a line, with no density."""
        given = {name: self._coefficients(name, errors, others) for name in self._degrees}
        total = np.zeros((1 + len(errors) + len(others),) * 2)
        for share, weights in self.load.averages(self._step):
            for (p, q), c in (form or self.load.norm).items():
                total += share * self._form(p, q, weights, given[p.field], given[q.field], c)
            self._samples.cache_clear()
            self._matrix.cache_clear()
        return total, np.zeros(BINS)

    def growth(self, function: Function) -> float:
        """As on a line, and more, since the Gram matrices square the differences."""
        elements = max(len(line) - 1 for line in self.nodes)
        return growth(elements, max(self._degrees.values()) + 1) * (50 + elements**2 / 10)

    def l2(self, function: Function, name: str) -> tuple[float, float]:
        given = self._coefficients(name, [function], [])
        q = Strain.local(name, *[0] * len(self._axes))
        size, error = np.sqrt(
            np.abs(np.diag(self._form(q, q, [None] * len(self._axes), given, given)))
        )
        return float(error), float(size)

    def reach(self, function: Function, name: str) -> tuple[float, float]:
        """No bound is known. The second result is the highest derivative's share, as on a line."""
        order = self.load.problem.orders[name]
        lengths = self.load.problem.lengths
        zero = (0,) * len(lengths)
        share = sum(
            self.load.derivative(name, *put(zero, axis, order)).scale * length**order
            for axis, length in enumerate(lengths)
        )
        return np.inf, share * math.prod(lengths) ** 0.5

    def at(
        self, function: Function, name: str, *at: Array, orders: Sequence[int] = (0, 0, 0)
    ) -> Array:
        """The points are those of a grid, in any order."""
        places, which = zip(*(np.unique(along, return_inverse=True) for along in at), strict=True)
        lines = [
            _differentiated(_sampling(None, nodes, self._degrees[name] + 1, t), nodes, n)
            for nodes, t, n in zip(self.nodes, places, orders, strict=False)
        ]
        return along_axes(function[name], lines)[which]

    def jump(self, solution: Approximation, name: str) -> float:
        """Its function is always built from shared unknowns."""
        return 0.0

    def boundary_errors(
        self, solution: Approximation, name: str, scale: float
    ) -> Iterator[BoundaryError]:
        """Between the corners of its elements, a side may hold the field or the interpolant."""
        problem = self.load.problem
        interpolant = {name: self.interpolant(name, self._degrees[name])}
        for side, field, n in problem.dirichlet:
            if field != name:
                continue
            axis = side // 2
            lines = [
                with_inner_nodes(own, (len(own) - 1) * self._degrees[name] + 1)
                for own in self.nodes
            ]
            lines[axis] = np.array([problem.lengths[axis] * (side % 2)])
            at = [own.ravel() for own in np.meshgrid(*lines, indexing="ij")]
            orders = put((0,) * len(lines), axis, n)
            found = self.at(solution.function, name, *at, orders=orders)
            targets = (
                self.load.derivative(name, *orders)(*at),
                self.at(interpolant, name, *at, orders=orders),
            )
            missed = np.abs(found - np.array(targets)).min(axis=0)
            yield boundary_error(
                problem, Dirichlet(side, name, n), missed, 2 * solution.slack.get(name, 0.0), scale
            )
