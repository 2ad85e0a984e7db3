"""How the solution under the exact load changes with the model, by ffem on a small mesh."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar

import numpy as np
import sympy as sp

from fverify.case.case import Case, parts_of
from fverify.case.parts import Parts
from fverify.errors import InputError
from fverify.exact.fast.box import BoxLoad
from fverify.exact.manufactured import manufactured
from fverify.expression.doubles import Array
from fverify.norms.errors import Errors, field_sizes, probes, size_of
from fverify.runs.adapter import ffem_for
from fverify.runs.adapter.base import Ffem
from fverify.runs.adapter.box import BoxFfem
from fverify.runs.workers import one_thread
from fverify.theory.kernel import thinned
from fverify.theory.strain import Strain
from fverify.verdict.sensitivity import Shifts

PLAIN = dict.fromkeys(("manufactured", "load", "discretisation"))
"""Settings that leave only a case's model."""

_DEGREES_OVER_ORDER = 3
"""On a line and on a plate, these give a change to about three digits."""

_STIFFER = sp.Rational(1, 1000)
"""Small enough for a linear response, and far above round-off."""


def stand_in(parts: Parts) -> Ffem:
    """ffem, with a radial kernel thinned to what a trial needs."""
    if parts.problem.mixture:
        return BoxFfem(parts, mixture=thinned(parts.problem.mixture, 3))
    return ffem_for(parts)


class FfemTrials:
    """ffem's response to the exact load on one mesh, less that of the case as it stands."""

    accuracy: ClassVar[float] = 2e-3
    """A radial kernel is thinned to three digits."""

    def __init__(
        self, case: Case, elements: int = 0, degrees: Mapping[str, int] | None = None
    ) -> None:
        load = manufactured(case).tables
        problem = load.problem
        self.elements = elements or problem.domain.effort.trial_elements
        self._case = case
        self._load = load
        if isinstance(load, BoxLoad) and problem.mixture:
            self._load = BoxLoad(replace(problem, mixture=thinned(problem.mixture, 3)), load.fields)
        self._nodes = tuple(np.linspace(0, size, self.elements + 1) for size in problem.lengths)
        self._degrees = degrees or {
            name: n + _DEGREES_OVER_ORDER for name, n in problem.orders.items()
        }
        self._sizes = field_sizes(manufactured(case))
        self._base = self._solution(stand_in(parts_of(case.replace(PLAIN))))

    def _solution(self, ffem: Ffem) -> Array:
        at = probes(self._load.problem)
        solution = ffem.manufactured(self._nodes, self._load, self._degrees)
        fields = [
            ffem.value(solution, Strain.local(name, *[0] * len(at)), at) / size
            for name, size in self._sizes.items()
        ]
        return np.concatenate(fields)

    def change(self, ffem: Ffem) -> Array:
        """At the probes, field after field, each over its size."""
        return self._solution(ffem) - self._base

    def finer(self) -> "FfemTrials":
        return FfemTrials(self._case, 2 * self.elements)


def _response(case: Case) -> Array | None:
    """The change of each field for a unit relative change of the stiffness, if ffem can find it."""
    parts = parts_of(case.replace(PLAIN))
    problem = parts.problem
    stiffer = replace(problem, internal=problem.internal.times(1 + _STIFFER))
    with suppress(InputError), one_thread:
        parts = replace(parts, problem=stiffer)
        return FfemTrials(case).change(stand_in(parts)).reshape(len(problem.fields), -1) / float(
            _STIFFER
        )
    return None


def stiffness_shifts(case: Case, meshes: Sequence[Errors]) -> Shifts | None:
    """What a relative error in the stiffness adds to each field's deviation on each mesh.

    Where the load alone causes the solution, the results are divided by the wrong factor. Otherwise
    the linear response is taken, bent so that it never overstates a large fault.
    """
    load = manufactured(case).tables
    problem = load.problem
    if (
        problem.residual is problem.internal
        and problem.is_linear
        and not problem.point_residuals
        and load.holds_zero
    ):
        results = np.stack([mesh.shape + mesh.deviation for mesh in meshes], axis=1)
        return lambda fault: list(-results * fault / (1 + fault))
    response = _response(case)
    if response is None:
        return None
    bend = max(1.0, size_of(response))
    return lambda fault: list(response * fault / (1 + abs(fault) * bend))
