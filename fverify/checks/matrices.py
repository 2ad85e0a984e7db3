"""The same theorems, tested on ffem's matrices against the exact side."""

from collections.abc import Iterator
from dataclasses import replace
from math import perm
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import legendre

from fverify.case.element import complete_degree
from fverify.case.parts import Parts
from fverify.checks.properties import Check, definiteness, finite
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.rules import gauss_rule, on_panels
from fverify.expression.doubles import Array
from fverify.norms.elements import norms_for
from fverify.norms.interpolant import interpolant
from fverify.norms.line import LineNorms
from fverify.results.run import Function
from fverify.runs.adapter import ffem_for
from fverify.runs.adapter.base import Unsolved, translated
from fverify.theory.problem import Problem
from fverify.theory.rigid import rigid_motions

_NODES = np.array([0, 0.07, 0.19, 0.37, 0.52, 0.71, 0.88, 1])
"""An irregular mesh, so that no horizon is a whole number of elements."""
_KEPT = {2: [0, 2, 4, 7], 3: [0, 3, 7]}
"""Its nodes that are used with so many axes."""


class Matrices:
    """K of the unsupported structure on a small mesh, and a few `functions` with their `vectors`.

    `load` has the model for small displacements, and gives the exact side's forms.
    """

    def __init__(self, parts: Parts, load: Any, kernel: object) -> None:
        self._parts = replace(parts, discretisation=replace(parts.discretisation, published=False))
        self._load = load
        self._kernel = kernel
        problem = load.problem
        self._nodes = tuple(
            _NODES[_KEPT.get(problem.axes, slice(None))] * size for size in problem.lengths
        )
        self._ffem = ffem_for(replace(self._parts, problem=replace(problem, dirichlet=())), kernel)
        self._system = self._ffem.system(self._nodes)
        with translated():
            self._matrix = self._system.stiffness_matrix()
        found = list(self._powers() if problem.axes == 1 else self._mixtures())
        self._vectors = np.array([v for v, _ in found])
        self._functions = [f for _, f in found]

    def _powers(self) -> Iterator[tuple[Array, Function]]:
        """Powers of x, and truncated ones, which lie in every conforming space of their degree."""
        problem = self._load.problem
        plan = self._parts.discretisation
        length = self._load.length

        def power(x: Array, start: int, p: int, n: Array | int) -> Array:
            factors = np.vectorize(perm)(p, n) / length ** np.asarray(n, float)
            return (
                factors
                * np.maximum(x / length - _NODES[start], 0) ** np.maximum(p - n, 0)
                * ((x >= length * _NODES[start]) | (p > n))
            )

        def series(start: int, p: int, n: int) -> Array:
            count = max(plan.degree + 1 - n, 1)
            t, w = gauss_rule(count)
            x = on_panels(self._nodes[0], gauss_rule(count))[0]
            return (
                power(x, start, p, n)
                * w
                @ legendre.legvander(2 * t - 1, count - 1)
                * (2 * np.arange(count) + 1)
            )

        for own, order in problem.orders.items():
            degree = complete_degree(plan.shapes) if plan.shapes else plan.degrees[own]
            for start, p in ((0, order), (0, degree), (2, degree), (4, degree)):
                vector = [
                    power(x, start, p, n) * (name == own)
                    for name in problem.fields
                    for x, n in [self._system.dofs(name)]
                ]
                yield (
                    np.concatenate(vector),
                    {
                        name: [series(start, p, n) * (name == own) for n in range(k + 1)]
                        for name, k in problem.orders.items()
                    },
                )

    def _mixtures(self) -> Iterator[tuple[Array, Function]]:
        """With several axes the unknowns are modes along each axis, so random sums of them serve."""
        sizes = np.abs(np.diag(self._matrix))
        for vector in np.random.default_rng(0).standard_normal((4, len(sizes))) / np.sqrt(
            sizes + np.median(sizes)
        ):
            yield vector, self._ffem.function(self._system.solution_of(vector))

    def _exact(self, problem: Problem) -> Array:
        load = (
            self._load
            if problem is self._load.problem
            else type(self._load)(problem, self._load.fields)
        )
        return norms_for(load, self._nodes, self._parts.discretisation.degrees, step=1).products(
            [], self._functions, problem.internal.tangent
        )[0][1:, 1:]

    def _against(self, exact: Array) -> float:
        """The largest difference of uᵀ K v from a matrix of forms, over the norms of u and v."""
        vectors = self._vectors[: len(exact)]
        sizes = np.sqrt(np.abs(np.diag(exact))) + 1e-300
        return float(
            np.abs((vectors @ self._matrix @ vectors.T - exact) / np.outer(sizes, sizes)).max()
        )

    def _classical(self) -> Array:
        problem = self._load.problem
        return self._exact(
            replace(
                problem, kernels=tuple(replace(k, local_fraction=sp.S.One) for k in problem.kernels)
            )
        )

    def forms(self) -> Iterator[Check]:
        exact = self._exact(self._load.problem)
        yield Check(
            "K: consistency", self._against(exact), 1e-6, "v K u against the exact side's <L u, v>"
        )
        yield Check(
            "K: self-adjointness",
            self._against(exact.T),
            1e-6,
            "v K u against the exact side's <u, L v>",
        )

    def null_space(self) -> Iterator[Check]:
        rigid = rigid_motions(replace(self._load.problem, dirichlet=()))
        sizes = np.abs(np.diag(self._matrix))
        scale = (
            np.maximum(sizes, (self._load.problem.axes > 1) * 1e-3 * np.median(sizes) + 1e-300)
            ** -0.5
        )
        matrix = self._matrix * np.outer(scale, scale)
        _, values, vectors = np.linalg.svd(matrix)
        kept = len(values) - rigid
        yield Check(
            "K: rigid modes",
            float(values[kept:].max(initial=0)),
            1e-9,
            f"K has the {rigid} rigid motions in its null space",
        )
        yield definiteness(
            "K: positive definiteness",
            vectors[:kept] @ matrix @ vectors[:kept].T,
            "nothing else is in the null space",
        )

    def tangent(self) -> Iterator[Check]:
        """At a state far from zero, against central differences of the residual."""
        free = replace(self._parts, problem=replace(self._parts.problem, dirichlet=()))
        system = ffem_for(free, self._kernel).system(self._nodes)
        random = np.random.default_rng(0)
        size = 0.05 * self._load.problem.lengths[0]
        state, direction = size * random.uniform(0.5, 1, (2, len(self._vectors))) @ self._vectors
        with translated():
            matrix = system.stiffness_matrix(state)
            forces = [
                system.internal_forces(state + step * direction)
                for step in (1e-3, -1e-3, 2e-3, -2e-3)
            ]
        slope = (8 * (forces[0] - forces[1]) - forces[2] + forces[3]) / 12e-3
        scale = np.abs(matrix) @ np.abs(direction)
        lopsided = np.abs(matrix - matrix.T) / np.sqrt(
            np.abs(np.outer(np.diag(matrix), np.diag(matrix))) + 1e-300
        )
        yield Check(
            "K: tangent",
            finite(np.abs(slope - matrix @ direction).max() / scale.max()),
            1e-9,
            "against differences of the residual",
        )
        yield from [
            Check("K: symmetry", finite(lopsided.max()), 1e-9, "of the tangent at a deformed state")
        ] * self._load.problem.averages_twice

    def least_energy(self) -> Check:
        """The potential energy, integrated by the exact side, is stationary at ffem's solution."""
        name = "K: least energy"
        load = self._load
        nodes = self._nodes
        assert isinstance(load, FastLoad)
        ffem = ffem_for(replace(self._parts, problem=load.problem), self._kernel)
        norms = LineNorms(load, nodes[0])
        try:
            found = ffem.function(ffem.manufactured(nodes, load))
        except Unsolved as error:
            return Check(name, 1.0, 1e-6, str(error))
        nearby = interpolant(self._parts.discretisation, norms)
        step = {key: [b - a for a, b in zip(found[key], nearby[key], strict=True)] for key in found}
        forms = norms.products([], [found, step])[0][1:, 1:]
        tested = [(flux, step[q.field][q.derivative[0]]) for q, flux in load.fluxes.items()]
        work = sum(
            float((flux.moments(nodes[0], series.shape[1]) * series).sum())
            for flux, series in tested
        )
        residual = abs(forms[1, 0] - work) / (
            np.sqrt(abs(forms[0, 0] * forms[1, 1])) + 1e-7 * abs(forms[0, 0])
        )
        return Check(
            name,
            float(residual),
            1e-6,
            "the exact energy's slope at the solution, towards the interpolant",
        )

    def unit_average(self) -> Check:
        return Check(
            "K: A 1 = 1",
            self._against(self._classical()[:1, :1]),
            1e-9,
            "a constant strain has its classical energy",
        )

    def local_limit(self, how: str) -> Check:
        return Check(
            "K: local limit",
            self._against(self._classical()),
            1e-5,
            f"against the classical stiffness, with {how}",
        )
