"""The exact load as a solver or a notebook uses it."""

from typing import Any

from fverify.case.case import CaseLike, equation_of, read_case
from fverify.runs.given import ExactLoad
from fverify.runs.given_equation import EquationLoad


def exact_load(case: CaseLike) -> Any:
    """The exact solution and load of a case, as fast functions of NumPy arrays.

    That is an `ExactLoad` for an energy. For an equation it has `load`, `field` and `slope`.
    """
    case = read_case(case)
    problem = equation_of(case)
    return EquationLoad(case, problem) if problem else ExactLoad(case)
