"""What `verify` and `grade` share: the errors of one result, and what to expect of them."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.diagnosis.blind_spots import untested_supports
from fverify.errors import InputError
from fverify.exact.stability import is_symmetric, model_warnings
from fverify.expression.balls import to_float
from fverify.expression.field import Field
from fverify.jobs.adapter import ffem_for
from fverify.jobs.adapter.base import Ffem
from fverify.jobs.exact_load import tables_of
from fverify.norms.approximation import Approximation, NodalValues, from_nodal
from fverify.norms.errors import Errors, measure, measure_nodal, norms_for
from fverify.verdict import elements as proofs
from fverify.verdict.expectation import Expectation
from fverify.verdict.thresholds import UNSYMMETRIC_MARGIN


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


def expectation(case: Case, terms: Terms, *, uniform: bool) -> Expectation:
    """The rates and the bound that hold for a case; see docs/mathematics.md."""
    parts = parts_of(case)
    model, plan, kernel = parts.model, parts.discretisation, parts.model.kernel
    degrees = {model.main: proofs.complete_degree(plan.shapes)} if plan.shapes else plan.degrees
    count, order = (
        min(degrees[name] + 1 - n for name, n in model.orders.items()),
        max(model.orders.values()),
    )
    lines = [
        line
        for f in parts.manufactured.values()
        for line in ([f] if isinstance(f, Field) else sum(f.products, ()))
    ]
    smooth = (
        uniform and count > 0 and all(len(line.pieces) == 1 and not line.singular for line in lines)
    )
    highest = [q for q in model.energy.trials if max(q.derivative) == model.orders[q.field]]
    energy_rate = l2_rate = None
    if smooth and not (kernel.directions and any(any(q.averaged) for q in highest)):
        energy_rate, l2_rate = float(count), float(count + min(count, *model.orders.values()))
    elif (
        smooth
        and kernel.is_plain_power_law
        and model.averages_twice
        and all(any(q.averaged) for q in highest)
    ):
        energy_rate, l2_rate = round(count + min(to_float(1 - kernel.alpha), 0.5), 12), count + 1.0
    shortest = (
        min(to_float(k.horizon(d) / k.length) for k in model.kernels for d in (-1, 1))
        if kernel.directions
        else math.inf
    )
    if "l" in parts.names and kernel.directions:
        shortest = min(shortest, to_float(parts.names["l"]) / max(model.lengths))
    least = model.form is model.energy and model.energy.is_quadratic and is_symmetric(model)
    untested = []
    if terms.reactions is not None:
        untested = untested_supports(tables_of(case), with_reactions=terms.reactions)
    return Expectation(
        energy_rate,
        l2_rate,
        count if smooth else None,
        1.0 if least else UNSYMMETRIC_MARGIN,
        shortest,
        not model_warnings(model),
        max(count, 1),
        order,
        terms.strict,
        terms.claim,
        terms.weak_supports or (terms.reactions is False and not untested),
        tuple(untested),
    )


def exact_ffem(case: Case) -> Ffem:
    """ffem for the case, integrating exactly."""
    parts = parts_of(case)
    return ffem_for(replace(parts, discretisation=replace(parts.discretisation, published=False)))


def errors_of(
    case: Case,
    result: Approximation | Mapping[str, NodalValues],
    nodal_only: bool = False,
    is_ritz: bool = False,
) -> Errors:
    """The errors of one mesh's result. Where measures are coupled, ffem gives the Ritz projection."""
    load, plan = tables_of(case), parts_of(case).discretisation
    model = load.model
    if not isinstance(result, Approximation):
        if (
            whole := None if nodal_only else from_nodal(result, model.orders, plan.degrees)
        ) is None:
            return measure_nodal(load, result, plan.degrees)
        result = whole
    degrees = (
        plan.degrees
        if model.axes == 1
        else {f: len(c) // (len(result.nodes[0]) - 1) - 1 for f, c in result.function.items()}
    )
    norms, ritz = norms_for(load, result.nodes, degrees), None
    if not model.has_one_measure:
        with suppress(InputError):  # the interpolant then stands alone
            ffem = exact_ffem(case)
            ritz = (
                result.function
                if is_ritz
                else ffem.function(ffem.manufactured(result.nodes, load, degrees))
            )
    errors = measure(
        norms,
        result,
        proofs.interpolant(
            plan if plan.shapes or model.axes == 1 else replace(plan, degrees=degrees), norms
        ),
        ritz,
    )
    if plan.shapes is None:
        return errors
    # Given shapes are solved and interpolated in nodal unknowns, whose differences lose digits.
    name, field = model.main, errors.fields[model.main]
    spread = (
        load.derivative(name).scale
        / (load.strain(name).scale or math.inf)
        / np.diff(result.nodes[0]).min() ** model.orders[name]
    )
    return replace(
        errors,
        noise=errors.noise + 2e-14 * plan.degree**2 * spread,
        fields={name: field._replace(noise=field.noise * (1 + spread / 100))},
    )
