"""`theory`: what follows from a case's energy, or its equation as it was read."""

from typing import Any

import sympy as sp

from fverify.case.case import CaseLike, equation_of, parts_of, read_case
from fverify.errors import InputError
from fverify.expression.balls import to_float
from fverify.expression.numbers import positive
from fverify.views.derivation import Derivation
from fverify.views.equation_theory import EquationTheory, equation_theory


def theory(case: CaseLike, *, spacing: Any = None) -> Derivation | EquationTheory:
    """The measures, conjugates, governing equations and natural boundary conditions of a case's energy.

    For an equation it shows what was read, and for bonds also the classical limit. With the `spacing`
    of a lattice, which may use ``delta``, it adds the stiffness that the lattice really has.
    """
    case = read_case(case)
    problem = equation_of(case)
    if spacing is not None and not (problem and problem.equation.bonds):
        raise InputError("spacing: it is for a model with bonds: leave it out")
    if problem:
        step = None if spacing is None else to_float(positive("spacing", spacing, problem.names))
        return equation_theory(case, problem, step)

    parts = parts_of(case)
    return Derivation(case, parts.in_symbols({name: sp.Symbol(name) for name in parts.constants}))
