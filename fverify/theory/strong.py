"""The strong form ``Σ B* S`` of a weak residual, in the operators that an equation is typed with."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from fverify.errors import InputError
from fverify.expression.symbols import Expr, as_typed
from fverify.theory import operators
from fverify.theory.form import WeakForm, added
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, readable, strains_in


def is_nonlocal(q: Strain, problem: Problem) -> bool:
    """Whether a strain is averaged by a kernel that is not the identity."""
    return any(on and k.directions for on, k in zip(q.averaged, problem.kernels, strict=False))


def with_operators(stress: Expr, problem: Problem) -> Expr:
    """Each averaged strain as the operator A or D on a plain one."""
    nodes = {}
    for q in strains_in(stress):
        if not is_nonlocal(q, problem):
            nodes[q.symbol] = q.plain.symbol
        elif problem.axes > 1:
            raise InputError(
                "with several axes, a term with averages may have no other operator in space: leave one out"
            )
        elif q.derivative[0]:
            nodes[q.symbol] = operators.D(q.plain.differentiated(0, -1).symbol)
        else:
            nodes[q.symbol] = operators.A(q.plain.symbol)
    return stress.xreplace(nodes)


def by_parts(flux: Expr, derivative: Iterable[int], problem: Problem) -> Expr:
    """``(−∂)ⁿ`` of a flux, with n along each axis."""
    for place, n in zip(problem.domain.places, derivative, strict=True):
        flux = (-1) ** n * operators.diff(flux, place, n) if n else flux
    return flux


def _unfit_stress(q: Strain, stress: Expr) -> InputError:
    return InputError(
        f"the stress on {q.name} is {as_typed(readable(stress))[:60]}, and an averaged test may "
        "have no other operator in space beside it: use a plain derivative in the test"
    )


def strong_form(problem: Problem) -> dict[str, Expr]:
    """The left side of each field's equation."""
    sides = dict.fromkeys(problem.fields, sp.S.Zero)
    for q, stress in problem.residual.terms:
        if is_nonlocal(q, problem):
            raise _unfit_stress(q, stress)
        sides[q.field] += by_parts(with_operators(stress, problem), q.derivative, problem)
    for side in sides.values():
        operators.require_nesting(side)
    return sides


def with_equations(problem: Problem, sides: Iterable[Expr]) -> Problem:
    """A system of equations on the same domain, with the same bonds."""
    by_field = dict(zip(problem.fields, sides, strict=True))
    return with_terms(problem, WeakForm.of_equations(by_field, problem.axes).terms)


class Split(NamedTuple):
    """A problem's terms in two parts.

    The `axial` terms have no operators but averages along the axes and operators in time. With
    several axes they are linear or have an average. The others are `general`, and are taken in their strong form.
    """

    axial: Problem
    general: Problem


def with_terms(problem: Problem, terms: Iterable[tuple[Strain, Expr]]) -> Problem:
    """A problem on the same domain whose whole residual is the sum of these terms."""
    form = WeakForm(tuple(added(terms).items()))
    return replace(
        problem,
        internal=form,
        inertia=None,
        prestress=None,
        frequency=sp.S.Zero,
        compression=sp.S.Zero,
    )


def summands(problem: Problem) -> list[tuple[Strain, Expr]]:
    return [(q, part) for q, stress in problem.residual.terms for part in sp.Add.make_args(stress)]


def _is_axial(q: Strain, stress: Expr, problem: Problem) -> bool:
    nodes = stress.atoms(operators.Operator)
    if not all(operators.acts_in_time(node) for node in nodes):
        return False
    if problem.axes == 1 or any(is_nonlocal(p, problem) for p in (q, *strains_in(stress))):
        return True
    at_one_time = stress.replace(operators.acts_in_time, lambda node: node.args[0])
    return WeakForm(((q, at_one_time),)).is_linear


def split_by_engine(problem: Problem) -> Split:
    nothing = with_terms(problem, [])
    if problem.has_elements and (problem.axes == 1 or problem.residual.is_linear):
        return Split(problem, nothing)
    if problem.is_strong or not problem.domain.sides:
        return Split(nothing, problem)
    terms = summands(problem)
    axial = [term for term in terms if _is_axial(*term, problem)]
    general = [term for term in terms if term not in axial]
    if problem.has_elements and not general:
        return Split(problem, nothing)
    return Split(with_terms(problem, axial), with_terms(problem, general))
