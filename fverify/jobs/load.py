"""`load`: the exact load of a case, at points, on the nodes of a mesh, or as formulas."""

from typing import Any

from fverify.case.case import CaseLike, equation_of, read_case
from fverify.errors import InputError, NoClosedForm
from fverify.exact.precise.value import require_digits
from fverify.jobs.nodal_loads import nodal_loads
from fverify.views.cloud_loads import cloud_loads
from fverify.views.energy_loads import load_formulas, load_values
from fverify.views.equation_loads import equation_formulas, equation_values


def load(
    case: CaseLike, at: Any = None, digits: int = 17, *, nodal: Any = None, symbolic: bool = False
) -> Any:
    """The load that makes the case's fields the exact solution.

    Parameters
    ----------
    at
        Points, for `LoadValues` good to `digits`. Each has the domain's coordinates, in the
        order x, y, z, t.
    nodal
        A number of equal elements, an array of nodes or a file of them, for `NodalLoads`. On a
        plate the file is a mesh of triangles or quadrilaterals. For an equation they are the load
        and the fields at the points themselves, which may be any cloud.
    symbolic
        With neither of those the result is `LoadFormulas`; this keeps α, l_f and L as symbols.
    """
    case = read_case(case)
    require_digits(digits)
    if (at is not None) + (nodal is not None) + symbolic > 1:
        raise InputError("at, nodal and symbolic exclude one another: give one")

    problem = equation_of(case)
    if at is not None:
        return (
            equation_values(case, problem, at, digits) if problem else load_values(case, at, digits)
        )
    if nodal is not None:
        return cloud_loads(case, problem, nodal) if problem else nodal_loads(case, nodal)
    try:
        if problem:
            return equation_formulas(case, problem, symbolic=symbolic)
        return load_formulas(case, digits, symbolic=symbolic)
    except NoClosedForm as error:
        raise NoClosedForm(
            f"no closed form: {error}. For numbers, give --at or --nodal, or use export"
        ) from None
