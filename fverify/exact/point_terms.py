"""The forces that a model's point terms need at the manufactured fields."""

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from fverify.errors import InputError
from fverify.expression.symbols import Expr, t
from fverify.theory import operators
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, strains_in


class PointForce(NamedTuple):
    """It works `on` a plain strain `at` one place. Its `size` may depend on time."""

    at: tuple[Expr, ...]
    on: Strain
    size: Expr


def value_at(problem: Problem, fields: Mapping[str, Expr], q: Strain, at: tuple[Expr, ...]) -> Expr:
    """Of a plain strain below the highest derivative, which is continuous."""
    places = problem.domain.places
    formula = sp.diff(fields[q.field], *zip(places, q.derivative, strict=True))
    formula = formula.replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    found = formula.subs(dict(zip(places, at, strict=True)))
    if found.has(sp.nan, sp.zoo, sp.oo):
        raise InputError(
            f"manufactured.field: the formula of {q.name} has no value at a model.point: write it so that it has"
        )
    return found


def point_forces(problem: Problem, fields: Mapping[str, Expr]) -> list[PointForce]:
    found = []
    for at, form in problem.point_residuals:
        for test, stress in form.terms:
            values = {q.symbol: value_at(problem, fields, q, at) for q in strains_in(stress)}
            rates = {
                node: sp.diff(node.args[0].xreplace(values), t, node.times)
                for node in stress.atoms(operators.diff)
            }
            found.append(PointForce(at, test, stress.xreplace(rates | values)))
    return found
