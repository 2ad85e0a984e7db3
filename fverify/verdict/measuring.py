"""The errors of one mesh's result."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.exact.tables import tables_of
from fverify.norms.approximation import Approximation, NodalValues, from_nodal
from fverify.norms.errors import Errors, measure, measure_nodal, norms_for
from fverify.norms.interpolant import interpolant
from fverify.runs.adapter import ffem_for
from fverify.runs.adapter.base import Ffem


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
    problem = load.problem
    if not isinstance(result, Approximation):
        if (
            whole := None if nodal_only else from_nodal(result, problem.orders, plan.degrees)
        ) is None:
            return measure_nodal(load, result, plan.degrees)
        result = whole
    degrees = (
        plan.degrees
        if problem.axes == 1
        else {f: len(c) // (len(result.nodes[0]) - 1) - 1 for f, c in result.function.items()}
    )
    norms, ritz = norms_for(load, result.nodes, degrees), None
    if not problem.has_one_strain:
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
        interpolant(
            plan if plan.shapes or problem.axes == 1 else replace(plan, degrees=degrees), norms
        ),
        ritz,
    )
    if plan.shapes is None:
        return errors
    # Given shapes are solved and interpolated in nodal unknowns, whose differences lose digits.
    name, field = problem.main, errors.fields[problem.main]
    spread = (
        load.derivative(name).scale
        / (load.strain(name).scale or math.inf)
        / np.diff(result.nodes[0]).min() ** problem.orders[name]
    )
    return replace(
        errors,
        noise=errors.noise + 2e-14 * plan.degree**2 * spread,
        fields={name: field._replace(noise=field.noise * (1 + spread / 100))},
    )
