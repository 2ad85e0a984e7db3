"""ffem's solution of a case, refined until it converges, and the error of each number in it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.exact.manufactured import manufactured
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.parser import expression
from fverify.expression.steps import Steps
from fverify.expression.switches import evaluable
from fverify.progress import track
from fverify.runs.adapter.base import Ffem, Nodes
from fverify.runs.levels import Level, level, plain_ffem
from fverify.runs.workers import one_thread
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, put

_ROUND_OFF = 1e-13
_IDLE = 1e-7
"""Shares of the largest field: that which every field may be off by, and below which one counts as zero."""


class FfemSolution(NamedTuple):
    """One solution, and how to read it."""

    ffem: Ffem
    solution: Any
    warnings: list[str]

    def fields(self, at: Nodes) -> dict[str, Array]:
        return {
            name: self.ffem.value(self.solution, Strain.local(name, *[0] * len(at)), at)
            for name in self.ffem.parts.structure.fields
        }

    def derived(self, at: Nodes) -> dict[str, Array]:
        """The slope, the resultant, and the stress at the top of a section whose size is given."""
        problem = self.ffem.parts.structure
        parts = self.ffem.parts
        ffem = self.ffem
        columns = {
            "slope": ffem.value(
                self.solution, Strain.local(problem.main, *put((0,) * len(at), 0, 1)), at
            ),
            "resultant": ffem.conjugate(self.solution, problem.leading, at),
        }
        if parts.theory.fibre and {"E", "height"} <= set(parts.names):
            law = parts.problem.law(expression(parts.theory.fibre, parts.statement.names))
            columns["stress"] = law.doubles(
                {q: ffem.value(self.solution, q, at) for q in law.strains}, *at
            )
        return columns

    def totals(self) -> dict[str, Array]:
        """The energy, and on a line the reactions at both ends: on the main field, the moment, and others."""
        problem = self.ffem.parts.structure
        totals = {"energy": np.array([self.solution.energy])}
        turning = problem.turning
        if turning is None or turning[0] in problem.concave:  # A potential phi is no rotation.
            turning = "", 0
        named = {"force": (problem.main, 0), "moment": turning} if problem.axes == 1 else {}
        named |= {
            f"on {Strain.local(f, n).name}": (f, n)
            for _, f, n in problem.dirichlet
            if named and (f, n) not in named.values()
        }
        if problem.axes == 1 and problem.pins:
            totals["inside"] = np.array(list(self.solution.pin_forces.values()))
        return totals | {
            name: np.array([self.solution.forces.get((end, *key), 0.0) for end in (0, 1)])
            for name, key in named.items()
        }

    def numbers(self, at: Nodes) -> dict[str, Array]:
        """All that is reported."""
        return {**self.derived(at), **self.totals(), **self.fields(at)}


@one_thread
def solved_on(case: Case, mesh: Level) -> FfemSolution:
    ffem, nodes, degrees = mesh
    ffem.system(nodes, degrees)  # too large a mesh is refused before any work
    if parts_of(case).loading is not None:
        return FfemSolution(ffem, *ffem.loaded(nodes, degrees))
    return FfemSolution(ffem, ffem.manufactured(nodes, manufactured(case).tables, degrees), [])


def _units(problem: Problem) -> dict[str, float]:
    """The size at which each field stores a unit of energy. In these, a deflection compares with a rotation."""
    if len(problem.fields) == 1:
        return dict.fromkeys(problem.fields, 1.0)
    form = problem.internal
    at_rest = {q.symbol: sp.S.Zero for q in form.trials}
    somewhere = problem.domain.scattered(1)
    stiffness = dict.fromkeys(problem.fields, 0.0)
    for (test, trial), modulus in form.tangent.items():
        if test.field == trial.field:
            powers = np.add(test.derivative, trial.derivative)
            value = Steps(evaluable(modulus.xreplace(at_rest)), problem.domain.symbols)(*somewhere)
            own = abs(value.item()) / float(np.prod(problem.lengths**powers))
            stiffness[test.field] = max(stiffness[test.field], own)
    is_known = all(0 < own < math.inf for own in stiffness.values())
    return {name: own**-0.5 if is_known else 1.0 for name, own in stiffness.items()}


def _gap(one: FfemSolution, two: FfemSolution, at: Nodes) -> dict[str, float]:
    """The largest difference in each field, at the points and on a grid, and the field's size."""
    problem = one.ffem.parts.structure
    domain = problem.domain
    at = tuple(map(np.append, at, domain.grid(domain.effort.refined)))
    first = one.fields(at)
    second = two.fields(at)
    sizes = {name: float(np.abs(values).max()) for name, values in second.items()}
    units = _units(problem)
    largest = max(size / units[name] for name, size in sizes.items())
    gaps = {
        name: float(np.abs(first[name] - second[name]).max()) + _ROUND_OFF * largest * units[name]
        for name in first
    }
    counted = [name for name, size in sizes.items() if size >= _IDLE * largest * units[name]]
    return gaps | {"": 2 * max(gaps[name] / (sizes[name] or 1.0) for name in counted)}


def _is_singular(case: Case, column: str, at: Nodes) -> Array:
    """Where a highest derivative creeps on with the finest element: on the boundary, and under point loads."""
    parts = parts_of(case)
    problem = parts.structure
    kernel = parts.structure.kernel
    rough = kernel.directions and (
        kernel.normalised or kernel.share == 0 or kernel.singularity > 1e-9
    )
    if not (rough and parts.loading) or (column == "slope" and problem.orders[problem.main] > 1):
        return np.zeros(len(at[0]), bool)
    places = np.transpose(at) / problem.lengths
    loads = [
        np.abs(places - np.divide(p.at, problem.lengths)).max(axis=1)
        for p in parts.loading.points
        if p.size and p.derivative + 1 == problem.orders[p.field]
    ]
    loads += [
        np.abs(places - np.divide(list(map(to_float, p.at)), problem.lengths)).max(axis=1)
        for p in problem.points
    ]
    return np.min([np.minimum(places, 1 - places).min(axis=1), *loads], axis=0) < 1e-9


def refined(case: Case, mesh: Level, at: Nodes) -> tuple[Level, list[FfemSolution], float]:
    """Compare with a higher degree on another mesh; and refine, unless the case fixes either."""
    parts = parts_of(case)
    plain = plain_ffem(case, mesh.ffem.kernel)
    keys = parts.keys.discretisation
    run = solved_on(case, mesh)
    target = 10.0**-parts.structure.domain.effort.digits
    fixed = (
        keys.elements
        or keys.degree
        or parts.discretisation.shapes
        or parts.discretisation.published
    )
    most = parts.structure.domain.effort.layered.refinements
    for step in track(range(1, most + 1), "Refining"):
        finer = level(plain, step)
        better = solved_on(case, finer)
        error = _gap(run, better, at)[""]
        if error <= target or fixed or run.warnings or step == most:
            break
        mesh = finer
        run = better
    if error > target:
        advice = (
            "Leave out degree and elements to have them chosen."
            if keys.elements or keys.degree
            else "The solution is rough."
        )
        run.warnings.append(
            f"The displacement has fewer than {parts.structure.domain.effort.digits} digits. {advice}"
        )
    return mesh, [run, better], error


_NEARBY = np.array([0, -1e-8, 1e-8, -0.03, 0.03, -0.011, 0.011])[:, None]
"""A point, its two sides, and its surroundings, as shares of the distance to the boundary."""

_NONLOCAL_FLOOR = 1e-9
_LOCAL_FLOOR = 1e-12
"""The share of a number that the kernel's quadrature, or else round-off, leaves uncertain."""


def _surroundings(at: Nodes, lengths: Sequence[float]) -> Nodes:
    is_side = abs(_NEARBY) < 1e-6
    found = []
    for own, size in zip(at, lengths, strict=True):
        room = np.where(is_side, size, np.minimum(own, size - own))
        found.append(np.clip(own + _NEARBY * room, 0, size))
    return tuple(found)


def _uncertainties(
    case: Case, rough: FfemSolution, fine: FfemSolution, at: Nodes
) -> dict[str, Any]:
    """How far the finer run may be off: the largest difference nearby, or all of a singular value."""
    totals = fine.totals()
    uncertainties: dict[str, Any] = _gap(rough, fine, at)
    uncertainties |= {
        name: np.abs(own - totals[name]).max() for name, own in rough.totals().items()
    }

    near = _surroundings(at, parts_of(case).structure.lengths)
    rougher = rough.derived(near)
    for name, values in fine.derived(near).items():
        change = np.abs(rougher[name] - values).max(axis=0)
        jump = np.abs(values[1:3] - values[0]).max(axis=0)
        singular = np.where(_is_singular(case, name, at), np.abs(values[0]), 0)
        uncertainties[name] = change + jump + singular
    return uncertainties


def estimated_errors(case: Case, runs: Sequence[FfemSolution], at: Nodes) -> dict[str, Array]:
    """Of the first run: its distance to a finer one on a layered mesh, plus twice that one's uncertainty."""
    numbers = runs[0].numbers(at)
    if len(runs) == 1:
        first = 0 if len(at) == 1 else -1
        try:
            ffem = plain_ffem(case, runs[0].ffem.kernel)
            runs = [solved_on(case, level(ffem, step)) for step in (first, first + 1)]
        except InputError:
            return {name: np.full(len(values), math.inf) for name, values in numbers.items()}

    rough, fine = runs
    better = fine.numbers(at)
    uncertainties = _uncertainties(case, rough, fine, at)
    floor = _NONLOCAL_FLOOR if parts_of(case).structure.kernel.directions else _LOCAL_FLOOR
    return {
        name: np.abs(values - better[name]) + 2 * uncertainties[name] + floor * np.abs(values).max()
        for name, values in numbers.items()
    }
