"""What a solver is held to, and what to expect of its errors."""

import math
from typing import Any, NamedTuple

from fverify.case.case import Case, parts_of
from fverify.case.element import complete_degree
from fverify.errors import InputError
from fverify.exact.stability import is_symmetric, model_warnings
from fverify.exact.tables import tables_of
from fverify.expression.balls import to_float
from fverify.expression.field import Field
from fverify.verdict.expectation import Expectation
from fverify.verdict.thresholds import UNSYMMETRIC_MARGIN
from fverify.verdict.untested import untested_supports


class Terms(NamedTuple):
    """What a solver is held to, and whether its load held the supports' `reactions`.

    That is `None` for ffem, which holds its supports by construction.
    """

    strict: bool
    claim: float | None
    weak_supports: bool
    reactions: bool | None


def require_order(order: Any) -> None:
    if order is not None and not (isinstance(order, int | float) and 0.05 <= order <= 20):
        raise InputError(
            f"order is {order}: give the order that the scheme claims for its fields, from 0.05 to 20"
        )


def require_no_theorems(*, strict: bool, weak_supports: bool) -> None:
    if strict or weak_supports:
        raise InputError(
            "strict and weak-supports are for an energy, which has a Ritz bound and supports: "
            "leave them out, and claim an order with --order"
        )


def expectation(case: Case, terms: Terms, *, uniform: bool) -> Expectation:
    """The rates and the bound that hold for a case; see docs/mathematics.md."""
    parts = parts_of(case)
    problem, plan, kernel = parts.problem, parts.discretisation, parts.problem.kernel
    degrees = {problem.main: complete_degree(plan.shapes)} if plan.shapes else plan.degrees
    count, order = (
        min(degrees[name] + 1 - n for name, n in problem.orders.items()),
        max(problem.orders.values()),
    )
    lines = [
        line
        for f in parts.manufactured.values()
        for line in ([f] if isinstance(f, Field) else sum(f.products, ()))
    ]
    smooth = (
        uniform and count > 0 and all(len(line.pieces) == 1 and not line.singular for line in lines)
    )
    highest = [q for q in problem.internal.trials if max(q.derivative) == problem.orders[q.field]]
    energy_rate = l2_rate = None
    if smooth and not (kernel.directions and any(any(q.averaged) for q in highest)):
        energy_rate, l2_rate = float(count), float(count + min(count, *problem.orders.values()))
    elif (
        smooth
        and kernel.is_plain_power_law
        and problem.averages_twice
        and all(any(q.averaged) for q in highest)
    ):
        energy_rate, l2_rate = round(count + min(to_float(1 - kernel.alpha), 0.5), 12), count + 1.0
    shortest = (
        min(to_float(k.horizon(d) / k.length) for k in problem.kernels for d in (-1, 1))
        if kernel.directions
        else math.inf
    )
    if "l" in parts.names and kernel.directions:
        shortest = min(shortest, to_float(parts.names["l"]) / max(problem.lengths))
    least = (
        problem.residual is problem.internal
        and problem.internal.is_quadratic
        and is_symmetric(problem)
    )
    untested = []
    if terms.reactions is not None:
        untested = untested_supports(tables_of(case), with_reactions=terms.reactions)
    return Expectation(
        energy_rate,
        l2_rate,
        count if smooth else None,
        1.0 if least else UNSYMMETRIC_MARGIN,
        shortest,
        not model_warnings(problem),
        max(count, 1),
        order,
        terms.strict,
        terms.claim,
        terms.weak_supports or (terms.reactions is False and not untested),
        tuple(untested),
    )
