"""Energies that are no sums of Kronecker products, on the product of each axis's Gauss points.

An averaged shape function has cusps, which take dozens of points an element to integrate. So it is
first projected, with exact integration, on polynomials of a higher degree. The rule then errs only
by the product of what the stress and the shape function both lack of such polynomials.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ffem.average import sampling_matrix, sides
from ffem.box.parts import Fields, Sampled
from ffem.box.problem import BoxMeasure, Density
from ffem.box.space import BoxSpace
from ffem.box.tensors import contracted
from ffem.energy import Measure, is_symmetric
from ffem.gram.outer import outer_rule
from ffem.integrals import radii
from ffem.kernels.base import Kernel
from ffem.mesh import Mesh
from ffem.quadrature import Array, gauss, legendre

EXTRA_POINTS = 3
"""An element has so many more points than its degree."""
_SAME_PLACE = 1e-9
"""A break within this share of an element of its end is that node."""

State = dict[BoxMeasure, Array]


class LineRule:
    """So many points in each cell. Cells are the elements, cut where a coefficient or a horizon has a kink."""

    def __init__(self, mesh: Mesh, kernel: Kernel, breaks: Sequence[float], points: int) -> None:
        kinks = [
            radius if side.direction < 0 else mesh.length - radius
            for side in sides(mesh, kernel)
            for radius in radii(kernel, side.horizon)
        ]
        cuts = np.array([cut for cut in (*breaks, *kinks) if 0 < cut < mesh.length])
        within = mesh.locate(cuts)[1]
        cuts = np.sort(cuts[np.minimum(within, 1 - within) > _SAME_PLACE])
        self._cuts = cuts[np.diff(cuts, prepend=0) > _SAME_PLACE * mesh.length]
        self._mesh = mesh
        self._kernel = kernel
        self._points = points
        self._edges = np.union1d(mesh.nodes, self._cuts)
        t, w = gauss(points)
        self.x = (self._edges[:-1, None] + np.outer(np.diff(self._edges), t)).ravel()
        self.weights = np.outer(np.diff(self._edges), w).ravel()

    @cached_property
    def _averages(self) -> Array:
        """Entry [point, element, j]: the projected average of that element's polynomial j."""
        mesh = self._mesh
        count = self._points - EXTRA_POINTS + 1
        element, t, weights = outer_rule(mesh, self._kernel, self._points, self._cuts.tolist())
        x = mesh.nodes[element] + t * mesh.sizes[element]
        cells = np.searchsorted(self._edges[1:-1], x, "right")
        at_points = legendre(gauss(self._points)[0], self._points) * (
            2 * np.arange(self._points) + 1
        )
        found = []
        for cell, (start, size) in enumerate(zip(self._edges, np.diff(self._edges), strict=False)):
            own = cells == cell
            tests = legendre((x[own] - start) / size, self._points).T * weights[own] / size
            found.append(at_points @ tests @ sampling_matrix(mesh, self._kernel, count, x[own]))
        return np.vstack(found).reshape(len(self.x), len(mesh), count)

    def sampling(self, measure: Measure, count: int) -> Array:
        """One row a point, which takes a flattened series of so many terms to the measure there."""
        if measure.averaged and not self._kernel.is_local:
            return self._averages[..., :count].reshape(len(self.x), -1)
        return sampling_matrix(self._mesh, None, count, self.x)


def line_rules(space: BoxSpace) -> list[LineRule]:
    problem = space.problem
    points = EXTRA_POINTS + max(own.element.degree for own in space.lines[0].values())
    known: dict[object, LineRule] = {}
    found = []
    for axis in problem.axes:
        key = space.first_alike(axis), tuple(problem.breaks[axis])
        rule = LineRule(space.mesh(axis), problem.kernels[axis], problem.breaks[axis], points)
        found.append(known.setdefault(key, rule))
    return found


def evaluated(coefficient: Any, at: Sequence[Array], state: State) -> Array:
    """In the shape of the points."""
    with np.errstate(all="ignore"):
        values = coefficient(tuple(at), state) if callable(coefficient) else coefficient
    return np.broadcast_to(np.asarray(values, float), np.broadcast_shapes(*map(np.shape, at)))


class Samples:
    """An energy at its points: those of the `rules`, or its own one."""

    def __init__(self, space: BoxSpace, energy: Density, rules: Sequence[LineRule]) -> None:
        self._space = space
        self.energy = energy
        if energy.at is None:
            lines = [rule.x for rule in rules]
            self.weights = reduce(np.multiply.outer, [rule.weights for rule in rules])
            self._whole = {q: self._over_the_box(q, rules) for q in energy.measures}
        else:
            lines = [np.array([x]) for x in energy.at]
            self.weights = np.ones([1] * len(lines))
            self._whole = {q: space.at_point(q, energy.at) for q in energy.measures}
        self._at = np.meshgrid(*lines, indexing="ij", sparse=True)
        self._free = {q: space.free(q[0].field, own) for q, own in self._whole.items()}

    def _over_the_box(self, measure: BoxMeasure, rules: Sequence[LineRule]) -> list[Array]:
        bases = [own[measure[0].field] for own in self._space.bases]
        return [
            rule.sampling(q, basis.space.count(q.derivative)) @ basis.series[q.derivative].T
            for q, basis, rule in zip(measure, bases, rules, strict=True)
        ]

    def state(self, coefficients: Fields) -> State:
        """The measures of the fields with these free coefficients, and the lifts."""
        return {
            q: self._space.applied(q[0].field, matrices, coefficients[q[0].field])
            for q, matrices in self._whole.items()
        }

    def stresses(self, state: State) -> State:
        return {q: stress(self.energy, q, self._at, state) for q in self._whole}

    def add_forces(self, stresses: Mapping[BoxMeasure, Array], forces: Fields) -> None:
        for q, own in stresses.items():
            forces[q[0].field][...] += contracted(own * self.weights, [m.T for m in self._free[q]])

    def stored(self, state: State) -> float:
        """It is NaN if a nonlinear energy has no density."""
        energy = self.energy
        if energy.gradient is None:
            density = sum(own * state[q] for q, own in self.stresses(state).items()) / 2
        else:
            density = evaluated(
                np.nan if energy.density is None else energy.density, self._at, state
            )
        return float((density * self.weights).sum())

    def tangent(self, state: State) -> tuple[Sampled, bool]:
        """With whether it is symmetric."""
        known: dict[int, Array] = {}
        for c in self.energy.hessian.values():
            if id(c) not in known:
                known[id(c)] = evaluated(c, self._at, state) * self.weights
        terms = {pair: known[id(c)] for pair, c in self.energy.hessian.items()}
        return Sampled(self._free, terms), is_symmetric(terms)


def stress(energy: Density, test: BoxMeasure, at: Sequence[Array], state: State) -> Array:
    """What a measure of the test function is integrated against."""
    if energy.gradient is not None:
        return evaluated(energy.gradient.get(test, 0.0), at, state)
    parts = (
        evaluated(c, at, state) * state[q] for (p, q), c in energy.hessian.items() if p == test
    )
    return sum(parts, evaluated(0.0, at, state))
