"""What a solver is held to, and from that and the case, what to expect of its errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.case.element import complete_degree
from fverify.case.parts import Parts
from fverify.errors import InputError
from fverify.exact.manufactured import Manufactured
from fverify.exact.reactions import needs_reaction
from fverify.exact.stability import is_symmetric, model_warnings
from fverify.expression.balls import to_float
from fverify.norms.boundary import on_side
from fverify.results.choice import ColumnChoice
from fverify.results.run import Run
from fverify.verdict import thresholds
from fverify.verdict.expectation import Expectation

NORMS = ("mean", "last")
_CLAIMS = (0.05, 20)
"""No scheme has an order outside these."""
_SHOWS_ONLY = "a support that the solver forgot shows only in the values there"


@dataclass(frozen=True)
class Criteria:
    """What the user says of a solver.

    Attributes
    ----------
    strict
        Whether it is held to the Ritz bound.
    claim
        The order that it claims for its fields.
    weak_supports
        Whether it may meet Dirichlet conditions in the limit only.
    steps
        Each run's count of time steps.
    columns
        Those that were chosen from its files.
    norm
        Whether its error is the ``mean`` over all its times, or that at the ``last``.
    """

    strict: bool = False
    claim: float | None = None
    weak_supports: bool = False
    steps: Sequence[int] | None = None
    columns: ColumnChoice = field(default_factory=dict)
    norm: str = "mean"

    def require_suiting(self, parts: Parts) -> None:
        low, high = _CLAIMS
        if self.claim is not None and not (
            isinstance(self.claim, int | float) and low <= self.claim <= high
        ):
            raise InputError(
                f"order is {self.claim}: give the order that the scheme claims for its fields, from {low} to {high}"
            )
        if self.strict and not parts.problem.has_elements:
            raise InputError(
                "strict: it is for a steady energy or weak form, which has a Ritz bound: leave it "
                "out, and claim an order with --order"
            )
        if self.steps is not None and parts.domain.time is None:
            raise InputError(
                "steps: they are for a model in time, and the domain has no t: leave them out"
            )
        if self.norm not in NORMS:
            raise InputError(f"norm is {str(self.norm)[:40]!r}: give {' or '.join(NORMS)}")
        if self.norm == "last" and parts.domain.time is None:
            raise InputError("norm: the domain has no t, and so no last time: leave it out")
        parts.require_supported()


def read_steps(steps: Sequence[int] | str | None, count: int) -> list[int] | None:
    if steps is None:
        return None
    words = steps.split(",") if isinstance(steps, str) else [str(step) for step in np.ravel(steps)]
    words = [word.strip() for word in words]
    if len(words) != count or not all(w.isdecimal() and len(w) < 12 and int(w) for w in words):
        raise InputError(
            f"steps: give {count} whole numbers, one for each file and in the files' order, as in "
            "--steps 8,16,32"
        )
    return [int(word) for word in words]


def _untested(exact: Manufactured, runs: Sequence[Run]) -> list[str]:
    """Why a solver that forgets a support might still converge to the fields; nothing if it would not."""
    conditions = exact.problem.dirichlet
    if exact.problem.is_strong or not conditions or all(run.had_reactions is None for run in runs):
        return []
    if any(run.had_reactions for run in runs):
        return [
            f"The load held the supports' reactions, so {_SHOWS_ONLY}. To test the supports by the "
            "load too, use nodal loads, with manufactured.reactions = false."
        ]
    if not all(needs_reaction(exact, condition) for condition in conditions):
        return [
            f"These fields need no reaction at some support, so {_SHOWS_ONLY}. Choose fields that strain every support."
        ]
    return []


def _unseen(exact: Manufactured, runs: Sequence[Run]) -> list[str]:
    """A remark on the sides with a Dirichlet condition where the results have no point."""
    values = runs[-1].fields if runs else {}
    unseen = [
        c
        for c in exact.problem.dirichlet
        if values and not on_side(values[c.field].points, c).any()
    ]
    sides = ", ".join(dict.fromkeys(exact.domain.sides[condition.side] for condition in unseen))
    remark = f"No point lies on these sides, so their supports were tested only through the field: {sides}."
    return [remark] if unseen else []


def _shortest_range(parts: Parts) -> float:
    """The shortest horizon or scale of an average, over the length. It is infinite for a local model."""
    problem = parts.problem
    if not problem.kernels or not problem.kernel.directions:
        return math.inf
    ranges = [to_float(k.horizon(d) / k.length) for k in problem.kernels for d in (-1, 1)]
    scale = parts.statement.nonlocality.names.get("l")
    return min(ranges) if scale is None else min(*ranges, to_float(scale) / max(problem.lengths))


def _rates(exact: Manufactured, count: int) -> tuple[float | None, float | None]:
    """In energy and in L², for smooth fields on uniform meshes; see docs/explanation/mathematics.md."""
    problem = exact.problem
    strains = {q for pair in exact.tables.norm for q in pair} & set(problem.internal.trials)
    highest = [any(q.averaged) for q in strains if max(q.derivative) == problem.orders[q.field]]
    if highest and not (any(own.directions for own in problem.kernels) and any(highest)):
        return float(count), float(count + min(count, *problem.orders.values()))
    is_power_law = all(own.is_plain_power_law for own in problem.kernels)
    if highest and all(highest) and is_power_law and problem.averages_twice:
        gain = min(0.5, *(to_float(1 - own.alpha) for own in problem.kernels))
        return round(count + gain, 12), count + 1.0
    return None, None


def _of_elements(parts: Parts, exact: Manufactured, *, uniform: bool) -> Expectation:
    problem = parts.structure
    plan = parts.discretisation
    degrees = {problem.main: complete_degree(plan.shapes)} if plan.shapes else plan.stated_degrees
    count = min(degrees[name] + 1 - n for name, n in problem.orders.items())
    factors = [
        f
        for source in exact.tables.fields.values()
        for axis in range(problem.axes)
        for f in source.factors(axis)
    ]
    is_smooth = (
        uniform and count > 0 and all(len(f.pieces) == 1 and not f.singular for f in factors)
    )
    energy_rate, l2_rate = _rates(exact, count) if is_smooth else (None, None)
    is_best = problem.has_least_energy and is_symmetric(problem) and exact.tables.has_energy_norm
    return Expectation(
        count=max(count, 1),
        energy_rate=energy_rate,
        l2_rate=l2_rate,
        local_rate=count if is_smooth else None,
        margin=1.0 if is_best else thresholds.UNSYMMETRIC_MARGIN,
    )


def expectation(
    case: Case, exact: Manufactured, criteria: Criteria, runs: Sequence[Run], *, uniform: bool
) -> Expectation:
    parts = parts_of(case)
    problem = exact.problem
    untested = _untested(exact, runs)
    is_tested_by_load = not untested and any(run.had_reactions is not None for run in runs)
    return replace(
        _of_elements(parts, exact, uniform=uniform) if problem.has_elements else Expectation(),
        order=max(problem.orders.values()),
        horizon=_shortest_range(parts) if problem.kernels else math.inf,
        well_posed=not model_warnings(problem),
        strict=criteria.strict,
        claim=criteria.claim,
        weak_supports=criteria.weak_supports or is_tested_by_load,
        untested=(*untested, *_unseen(exact, runs)),
    )
