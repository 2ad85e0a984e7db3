"""The paper's theorems, tested on the continuous operator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from fverify.errors import InputError
from fverify.exact.fast import convolve
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.rules import cusp_rule, on_panels
from fverify.exact.fast.table import Table
from fverify.exact.stability import stability
from fverify.expression.doubles import Array
from fverify.expression.field import Field
from fverify.expression.symbols import x
from fverify.lazy import lazy
from fverify.norms.errors import energy_matrix, inner
from fverify.theory.model import Model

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


class Continuous:
    """Two fields with no symmetry and with strain at both ends, and what the model does to them."""

    def __init__(self, model: Model) -> None:
        length = model.kernel.length
        t = x / length
        fields = (sp.exp(t) * sp.sin(5 * t + 1), sp.cos(3 * t - sp.Rational(1, 3)) + t**5)
        self.model = model
        self.first, self.second = (FastLoad(model, Field(f, length)) for f in fields)

    @lazy
    def _rule(self) -> tuple[Array, Array]:
        rule = cusp_rule(1 / 8, 1e-13)
        kinks = FastLoad(replace(self.model, averages_twice=True), self.first.field).breaks
        edges = np.union1d(kinks, np.linspace(0, self.first.length, 4)[1:-1] * 0.987)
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
        first, f, g = self.first, self.first.strain, self.second.resultant
        points, w = self._rule
        left = float(
            w @ (first.resultant(points) / self.model.stiffness.doubles(points) * g(points))
        )
        pulled = (
            self._users("adjoint", adjoint, g, points)
            if adjoint
            else convolve.adjoint(first.weight, g, points)
        )
        size = np.sqrt(inner(f, f) * inner(g, g)) * first.gain
        return Check(
            "adjoint identity",
            _finite(abs(left - w @ (f(points) * pulled)) / size),
            1e-8,
            "<A f, g> against <f, A* g>",
        )

    def self_adjointness(self) -> Check:
        """⟨L u, v⟩ from the load of u, and ⟨u, L v⟩ from the load of v."""
        u, v = self.first, self.second
        size = np.sqrt(abs(inner(u.flux, u.strain) * inner(v.flux, v.strain)))
        residual = abs(inner(u.flux, v.strain) - inner(v.flux, u.strain)) / size
        return Check(
            "self-adjointness",
            float(residual),
            1e-9,
            "<L u, v> against <u, L v>, each from its own exact load",
        )

    def positive_definiteness(self) -> Check:
        edges = np.array([0.0, self.first.length])
        strains = [Table.from_legendre(edges, row[None]) for row in np.eye(10)]
        return definiteness(
            "positive definiteness",
            energy_matrix(self.first, strains),
            "on polynomial strains up to degree 9",
        )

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
        points, f = self._sample_points()[4:], self.first.strain
        residual = (
            np.abs(convolve.average(self.first.weight, [f], points)[0] - f(points)).max() / f.scale
        )
        return Check("local limit", float(residual), 1e-5, f"A f against f, with {how}")

    def users_average(self, average: Operator) -> Check:
        points, f = self._sample_points(), self.first.strain
        errors = np.abs(
            self._users("average", average, f, points)
            - convolve.average(self.first.weight, [f], points)[0]
        )
        worst = points[np.argmax(np.nan_to_num(errors, nan=np.inf))]
        return Check(
            "your average",
            _finite(errors.max() / f.scale / self.first.gain),
            1e-8,
            f"against the kernel's formula; worst at x = {worst:.6g}",
        )

    def stability(self) -> Iterator[Check]:
        if found := stability(self.model):
            detail = (
                found.trouble
                or f"the Fourier symbol stays positive: at least {max(found.least, 0):.2g} on the waves tried"
            )
            yield Check("stability", max(0.0, -found.least), 1e-12, detail)


def _finite(residual: float) -> float:
    return float(residual) if np.isfinite(residual) else 1e300
