"""How an equation's solution under the exact load changes with the equation, by a small Galerkin solver."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar

import numpy as np

from fverify.diagnosis.rough_operators import At, Function, RoughOperators
from fverify.diagnosis.trial_space import TrialSpace
from fverify.domain.shapes import is_box
from fverify.errors import InputError
from fverify.exact.manufactured import Manufactured
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps
from fverify.expression.switches import evaluable
from fverify.lazy import lazy
from fverify.norms.errors import field_sizes
from fverify.norms.smooth import smooth_part
from fverify.theory.problem import Problem
from fverify.theory.strain import put
from fverify.theory.strong import strong_form

_NUDGE = 1e-3
"""Of a coefficient, for the Jacobian. A trial's round-off is far below it, and so is what is not linear."""

_MOST_STEPS = 12
_SETTLED = 2e-3
"""The iteration ends when a step is this share of the change."""

_CONTRACTING = 0.3
"""A Jacobian is used again while each step is below this share of the one before."""

_MOST_AT_ONCE = 2e7
_MOST_VALUES = 1.6e8
"""The trials end once they have computed so many values of the fields, which takes about two seconds."""


def _without_ends(f: Function, axis: int, ends: tuple[float, float], at: At) -> Array:
    """Less the straight line between its values at the two ends of an axis."""
    share = (at[axis] - ends[0]) / (ends[1] - ends[0])
    low, high = (f(put(tuple(at), axis, np.full_like(at[axis], end))) for end in ends)
    return f(at) - (1 - share) * low - share * high


@dataclass(frozen=True, eq=False)
class EquationTrials:
    """The change is given at the `probes`, of which the first coordinates are `varying`.

    The load is the case's left side by the same rough rules, so that their errors cancel. A model with
    another fractional Laplacian has other boundary conditions, so it is `solved` in its own space.
    """

    exact: Manufactured
    probes: Sequence[Array]
    varying: int
    more: int = 0
    solved: Problem | None = None
    _computed: list[int] = field(default_factory=list, init=False)
    accuracy: ClassVar[float] = 0.025
    """Polynomials follow the powers at a start or a boundary about this well."""

    @lazy
    def _space(self) -> TrialSpace:
        return TrialSpace(self.solved or self.exact.problem, self.more)

    @lazy
    def _tests(self) -> Array:
        at, weights = self._space.quadrature
        return self._space.values(at, are_tests=True) * weights[:, None]

    @lazy
    def _sizes(self) -> dict[str, float]:
        return field_sizes(self.exact)

    @lazy
    def _formulas(self) -> Mapping[str, Callable[..., Array]]:
        """The fields. The Laplacian of the whole space takes their formulas beyond the domain."""
        exact = self.exact
        if "whole" not in self._space.laplacians | TrialSpace(exact.problem).laplacians:
            return {name: exact.field(name) for name in exact.fields}
        pairs = zip(exact.problem.fields, exact.general.given, strict=True)
        return {name: Steps(evaluable(f), exact.domain.symbols) for name, f in pairs}

    def _given(self, name: str, at: At) -> Array:
        return np.nan_to_num(self._formulas[name](*at))

    def _start(self, name: str, at: At) -> Array:
        """The field, made to meet the boundary conditions of the model that is solved."""
        domain = self.exact.domain
        f: Function = partial(self._given, name)
        if self.solved and "whole" not in self._space.laplacians and is_box(domain):
            for axis, span in enumerate(domain.space):
                f = partial(_without_ends, f, axis, span.ends)
        if not self._space.has_zero_mean:
            return f(at)
        points, weights = self._space.quadrature
        return f(at) - np.average(f(points), weights=weights)

    def _field(
        self, base: Callable[[str, At], Array], name: str, coefficients: Array, at: At
    ) -> Array:
        self._computed.append(sum(coefficients.shape) * np.broadcast(*at).size)
        if self._computed[-1] > _MOST_AT_ONCE or sum(self._computed) > _MOST_VALUES:
            raise InputError("the trials of this equation take too long")
        found = base(name, at)[None]
        if not coefficients.any():
            return found
        change = self._space.values(at) @ coefficients.T
        return found + self._sizes[name] * np.moveaxis(change, -1, 0)

    def _moments(
        self, problem: Problem, coefficients: Array, base: Callable[[str, At], Array] | None = None
    ) -> Array:
        """Of the left sides against the tests, with one row a trial."""
        by_field = np.split(coefficients, len(problem.fields), axis=1)
        fields = {
            f: partial(self._field, base or self._start, f, c)
            for f, c in zip(problem.fields, by_field, strict=True)
        }
        rough = RoughOperators(problem, fields)
        at, _ = self._space.quadrature
        sides = [rough.value(side, at) @ self._tests for side in strong_form(problem).values()]
        moments = np.hstack(np.broadcast_arrays(*sides))
        if not np.isfinite(moments).all():
            raise InputError("a trial of this equation is not finite")
        return moments

    @lazy
    def _zero(self) -> Array:
        return np.zeros(len(self.exact.fields) * self._tests.shape[1])

    @lazy
    def _load(self) -> Array:
        return self._moments(self.exact.problem, self._zero[None], self._given)[0]

    def _inverse_jacobian(self, problem: Problem, coefficients: Array) -> Array:
        nudges = np.vstack([self._zero, _NUDGE * np.eye(len(coefficients))])
        first, *others = self._moments(problem, coefficients + nudges)
        jacobian = (np.array(others) - first).T / _NUDGE
        scales = np.linalg.norm(jacobian, axis=1) + np.finfo(float).tiny
        return np.linalg.pinv(jacobian / scales[:, None]) / scales

    @lazy
    def _usual_inverse(self) -> Array:
        return self._inverse_jacobian(self.solved or self.exact.problem, self._zero)

    def _smoothed(self, values: Array) -> Array:
        """Each row, as smooth as a solver's error is made."""
        at = self.probes[: self.varying]
        return (
            np.array([smooth_part(at, np.ones(len(row)), row, at) for row in values])
            if at
            else values
        )

    @lazy
    def _at_probes(self) -> Array:
        return self._smoothed(self._space.values(self.probes).T)

    @lazy
    def _at_start(self) -> Array:
        """The change that the boundary conditions make."""
        rows = [
            (self._start(name, self.probes) - self._given(name, self.probes)) / self._sizes[name]
            for name in self.exact.fields
        ]
        return self._smoothed(np.array(rows)).ravel()

    def _seen(self, coefficients: Array) -> Array:
        return (coefficients.reshape(len(self.exact.fields), -1) @ self._at_probes).ravel()

    @np.errstate(all="ignore")
    def change(self, model: Problem) -> Array:
        """By Newton's method, which keeps the case's own Jacobian as long as that serves."""
        if TrialSpace(model).laplacians != self._space.laplacians:
            return replace(self, solved=model).change(model)
        coefficients = self._zero
        inverse = self._usual_inverse
        before = np.inf
        for _ in range(_MOST_STEPS):
            left = self._load - self._moments(model, coefficients[None])[0]
            if np.linalg.norm(self._seen(inverse @ left)) > _CONTRACTING * before:
                inverse = self._inverse_jacobian(model, coefficients)
            coefficients = coefficients + inverse @ left
            before = float(np.linalg.norm(self._seen(inverse @ left)))
            change = self._at_start + self._seen(coefficients)
            if before <= _SETTLED * np.linalg.norm(change) < np.inf:
                return change
        raise InputError("a trial of this equation does not converge")

    def finer(self) -> "EquationTrials":
        return replace(self, more=self.more + 1)
