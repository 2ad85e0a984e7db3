"""The same theorems, tested on ffem's matrices against the exact side."""

from collections.abc import Iterator
from dataclasses import replace
from math import comb, perm
from typing import Any

import numpy as np

from fverify.case.case import Parts
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.rules import gauss_rule, on_panels
from fverify.exact.fast.table import Table
from fverify.expression.doubles import Array
from fverify.jobs.adapter import Ffem, Unsolved, solved, stiffness_matrix
from fverify.norms.errors import energy_matrix
from fverify.verdict.elements import complete_degree, interpolant
from fverify.verdict.properties import Check, definiteness

_NODES = np.array([0, 0.07, 0.19, 0.37, 0.52, 0.71, 0.88, 1])
"""An irregular mesh, so that no horizon is a whole number of elements."""


class Matrices:
    """K on a small mesh, and functions that lie in every conforming space of its degree.

    They are the powers of x from the strain's order up, and truncated powers that start at nodes.
    """

    def __init__(self, parts: Parts, load: FastLoad, kernel: Any) -> None:
        self._parts = replace(parts, discretisation=replace(parts.discretisation, published=False))
        self._load, self._ffem, self._order = load, Ffem(self._parts, kernel), parts.model.order
        self._nodes, plan = _NODES * load.length, parts.discretisation
        system = self._ffem.system(self._nodes)
        self._matrix, (self._x, self._derivative) = stiffness_matrix(system), system.dofs()
        degree = complete_degree(plan.shapes) if plan.shapes else plan.degree
        self._powers = [(0, self._order), (0, degree), (2, degree), (4, degree)]

    def _unknowns(self, start: int, power: int) -> Array:
        """The nodal values of ((x − node)/L)₊^power."""
        t = np.maximum(self._x / self._load.length - _NODES[start], 0)
        factors = np.array([perm(power, int(n)) for n in self._derivative])
        return (
            factors
            * t ** np.maximum(power - self._derivative, 0)
            / self._load.length**self._derivative
        )

    def _strain(self, start: int, power: int) -> Table:
        n, top = power - self._order, max(p for _, p in self._powers) - self._order
        middle, half = (_NODES[1:] + _NODES[:-1]) / 2 - _NODES[start], np.diff(_NODES) / 2
        powers = np.column_stack(
            [comb(n, j) * middle ** max(n - j, 0) * half**j for j in range(top + 1)]
        )
        return Table(
            self._nodes,
            powers
            * (middle > 0)[:, None]
            * perm(power, self._order)
            / self._load.length**self._order,
        )

    def _against(self, exact: Array) -> float:
        """The largest difference of uᵀ K v from a matrix of forms, over the norms of u and v."""
        vectors = np.array([self._unknowns(*p) for p in self._powers])[: len(exact)]
        sizes = np.sqrt(np.abs(np.diag(exact)))
        return float(
            np.abs((vectors @ self._matrix @ vectors.T - exact) / np.outer(sizes, sizes)).max()
        )

    def _classical(self) -> Array:
        stiffness = self._load.model.stiffness
        x, w = (
            part.ravel()
            for part in on_panels(np.union1d(self._nodes, self._load.breaks), gauss_rule(24))
        )
        strains = np.array([self._strain(*p)(x) for p in self._powers])
        return (strains * w * stiffness.doubles(x)) @ strains.T

    def forms(self) -> Iterator[Check]:
        exact = energy_matrix(self._load, [self._strain(*p) for p in self._powers])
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
        rigid = np.array([self._unknowns(0, power) for power in range(self._order)])
        scale = np.abs(np.diag(self._matrix)) ** -0.5
        matrix, modes = (
            self._matrix * np.outer(scale, scale),
            np.linalg.qr((rigid / scale).T, mode="complete")[0],
        )
        residual = float(np.abs(matrix @ modes[:, : self._order]).max())
        yield Check("K: rigid modes", residual, 1e-9, "K takes every rigid motion to zero")
        rest = modes[:, self._order :]
        yield definiteness(
            "K: positive definiteness", rest.T @ matrix @ rest, "nothing else is in the null space"
        )

    def least_energy(self) -> Check:
        """The potential energy, integrated by the exact side, is stationary at ffem's solution."""
        name, plan, load = "K: least energy", self._parts.discretisation, self._load
        try:
            found = solved(self._ffem.manufactured(self._nodes, load))[0].strain_series
        except Unsolved as error:
            return Check(name, 1.0, 1e-6, str(error))
        rival = interpolant(plan, load, self._nodes)
        tables = [Table.from_legendre(self._nodes, series) for series in (found, rival - found)]
        forms = energy_matrix(load, tables)
        work = float((load.flux.moments(self._nodes, found.shape[1]) * (rival - found)).sum())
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
