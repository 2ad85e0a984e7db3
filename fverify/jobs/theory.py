"""`theory`: what follows from a case's energy, with the averages left as symbols."""

import sympy as sp

from fverify.case.case import CaseLike, parts_of, read_case
from fverify.views.derivation import Derivation


def theory(case: CaseLike) -> Derivation:
    """The measures, conjugates, governing equations and natural boundary conditions of a case's energy."""
    case = read_case(case)
    parts = parts_of(case)
    return Derivation(case, parts.in_symbols({name: sp.Symbol(name) for name in parts.constants}))
