"""The paper's theorems, tested on the continuous operator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from fverify.errors import InputError
from fverify.exact.fast import convolve
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.rules import on_panels
from fverify.exact.fast.shapes import integrated
from fverify.exact.fast.table import Table
from fverify.exact.stability import stability
from fverify.exact.tanh_sinh import tanh_sinh_rule
from fverify.expression.doubles import Array
from fverify.expression.field import Field
from fverify.expression.symbols import x
from fverify.lazy import lazy
from fverify.norms.line import LineNorms, inner
from fverify.theory.form import WeakForm, added
from fverify.theory.problem import Problem

Operator = Callable[[Callable[[Array], Array], Array], Array]
"""A user's own operator: from a function and points to values."""


@dataclass(frozen=True)
class Check:
    """One property. It passes if its `residual` is within its `tolerance`."""

    name: str
    residual: float
    tolerance: float
    detail: str

    @property
    def verdict(self) -> str:
        """``"pass"`` or ``"fail"``."""
        return "pass" if self.residual <= self.tolerance else "fail"


def definiteness(name: str, matrix: Array, detail: str) -> Check:
    """The residual is round-off over the least eigenvalue, so it is small where the sign is sure."""
    scale = np.abs(np.diag(matrix)) ** -0.5 if np.diag(matrix).all() else np.ones(len(matrix))
    values = np.linalg.eigvalsh((matrix + matrix.T) / 2 * np.outer(scale, scale))
    least = values[0] / (np.abs(values).max() or 1.0)
    return Check(
        name,
        float(min(2e-16 / least, 1.0)) if least > 0 else 1.0,
        1e-3,
        f"{detail}: least eigenvalue {least:.2g} of the largest",
    )


def linearised(problem: Problem) -> Problem:
    """The model for small displacements, without inertia or prestress in its form. Of a saddle, its definite blocks."""
    tangent = problem.definite_blocks(problem.internal.tangent_at_rest)
    terms = added((p, c * q.symbol) for (p, q), c in tangent.items())
    kept = tuple(terms.items()) or problem.internal.terms
    energy = WeakForm(kept, problem.internal.energy)
    return replace(problem, internal=energy, frequency=sp.S.Zero, compression=sp.S.Zero)


class Continuous:
    """Two sets of fields with no symmetry and with strain at both ends, and what a line model does to them."""

    def __init__(self, problem: Problem) -> None:
        length = problem.kernel.length
        self.problem = linearised(problem)
        t = x / length
        shapes = (
            lambda k: sp.exp(t) * sp.sin(5 * t + 1 + k),
            lambda k: sp.cos(3 * t - sp.Rational(1, 3) + k) + t**5,
        )
        self.first, self.second = (
            FastLoad(
                self.problem, {name: Field(f(k), length) for k, name in enumerate(problem.fields)}
            )
            for f in shapes
        )
        self._f = self.first.strain(problem.main)

    @lazy
    def _rule(self) -> tuple[Array, Array]:
        rule = tanh_sinh_rule(1 / 8, 1e-13)
        edges = np.union1d(
            self.first.line.adjoint_breaks, np.linspace(0, self.first.length, 4)[1:-1] * 0.987
        )
        points, w = (part.ravel() for part in on_panels(edges, rule))
        inside = (points > 0) & (points < self.first.length)
        return points[inside], w[inside]

    def _users(self, name: str, operator: Operator, f: Table, points: Array) -> Array:
        values = np.asarray(operator(f, points.copy()), dtype=float)
        if values.shape != points.shape:
            raise InputError(
                f"{name}: it returned shape {values.shape} for {len(points)} points: return one "
                "value a point"
            )
        return values

    def adjoint_identity(self, adjoint: Operator | None) -> Check:
        """⟨A f, g⟩ by integrating the average, and ⟨f, A* g⟩ by integrating the adjoint's own formula."""
        first = self.first
        f = self._f
        points, w = self._rule
        (g,) = first.line.cut([self.second.stresses[self.problem.leading]])
        left = float(w @ (convolve.average(first.weight, [f], points)[0] * g(points)))
        pulled = (
            self._users("adjoint", adjoint, g, points)
            if adjoint
            else convolve.adjoint(first.weight, [g], points)[0]
        )
        size = np.sqrt(inner(f, f) * inner(g, g)) * first.line.gain
        return Check(
            "adjoint identity",
            finite(abs(left - w @ (f(points) * pulled)) / size),
            1e-8,
            "<A f, g> against <f, A* g>",
        )

    def self_adjointness(self) -> Check:
        """⟨L u, v⟩ from the load of u, and ⟨u, L v⟩ from the load of v."""
        u = self.first
        v = self.second
        residual = abs(_work(u, v) - _work(v, u)) / np.sqrt(abs(_work(u, u) * _work(v, v)))
        return Check(
            "self-adjointness",
            float(residual),
            1e-9,
            "<L u, v> against <u, L v>, each from its own exact load",
        )

    def positive_definiteness(self) -> Check:
        edges = np.array([0.0, self.first.length])
        orders = self.problem.orders
        functions = [
            {
                name: integrated(row[None] * (name == own), edges, [0.0] * order)
                for name, order in orders.items()
            }
            for own in orders
            for row in np.eye(10)
        ]
        matrix = LineNorms(self.first, edges).products([], functions)[0][1:, 1:]
        return definiteness("positive definiteness", matrix, "on polynomial strains up to degree 9")

    def _sample_points(self) -> Array:
        return self.first.length * np.concatenate(
            [[1e-9, 1e-3, 1 - 1e-3, 1 - 1e-9], np.linspace(0.013, 0.991, 40)]
        )

    def unit_average(self) -> Check:
        one = Table(np.array([0.0, self.first.length]), np.ones((1, 1)))
        residual = np.abs(
            convolve.average(self.first.weight, [one], self._sample_points()) - 1
        ).max()
        return Check(
            "A 1 = 1", float(residual), 1e-11, "the average of a constant, end zones included"
        )

    def local_limit(self, how: str) -> Check:
        """For a model that has been made almost local."""
        points = self._sample_points()[4:]
        f = self._f
        residual = (
            np.abs(convolve.average(self.first.weight, [f], points)[0] - f(points)).max() / f.scale
        )
        return Check("local limit", float(residual), 1e-5, f"A f against f, with {how}")

    def users_average(self, average: Operator) -> Check:
        points = self._sample_points()
        f = self._f
        errors = np.abs(
            self._users("average", average, f, points)
            - convolve.average(self.first.weight, [f], points)[0]
        )
        worst = points[np.argmax(np.nan_to_num(errors, nan=np.inf))]
        return Check(
            "your average",
            finite(errors.max() / f.scale / self.first.line.gain),
            1e-8,
            f"against the kernel's formula; worst at x = {worst:.6g}",
        )

    def stability(self) -> Iterator[Check]:
        if found := stability(self.problem):
            detail = found.trouble or (
                f"the Fourier symbol stays positive: at least {max(found.least, 0):.2g} on the "
                "waves tried"
            )
            yield Check("stability", max(0.0, -found.least), 1e-12, detail)


def _work(load: FastLoad, on: FastLoad) -> float:
    """The weak load of one set of fields on another."""
    return sum(
        inner(flux, on.derivative(q.field, *q.derivative)) for q, flux in load.fluxes.items()
    )


def finite(residual: float) -> float:
    """A residual that fails if it is not a number."""
    return float(residual) if np.isfinite(residual) else 1e300
