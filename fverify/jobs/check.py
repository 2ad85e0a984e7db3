"""`check`: the properties that a case's operator, matrices and element should have."""

from typing import Any

from fverify.case.case import Case, CaseLike, equation_of, parts_of, read_case
from fverify.case.element import complete_degree
from fverify.checks.battery import energy_checks, probed
from fverify.checks.bonds import equation_checks
from fverify.checks.properties import Operator
from fverify.errors import InputError
from fverify.exact.stability import ill_posedness, is_symmetric
from fverify.jobs.verify import with_element
from fverify.views.checks import Checks
from fverify.views.users_matrix import users_matrix


def _of_matrix(case: Case, matrix: Any) -> Checks:
    parts = parts_of(case)
    checks, comparison = users_matrix(parts, probed(parts.problem)[1], matrix)
    warnings = [*parts.notes, *filter(None, [ill_posedness(parts.problem)]), *comparison.warnings()]
    if not is_symmetric(parts.problem):
        warnings.append(
            "The model itself is not self-adjoint, so its exact matrix is not symmetric either."
        )
    return Checks(tuple(checks), parts.discretisation.degree, tuple(warnings), case, comparison)


def check(
    case: CaseLike,
    *,
    kernel: Any = None,
    element: Any = None,
    average: Operator | None = None,
    adjoint: Operator | None = None,
    matrix: Any = None,
) -> Checks:
    """Test the adjoint, self-adjointness, definiteness, the tangent, stability and the element's shapes.

    For an equation, test rigid motions, self-adjointness, plane waves and closed forms, where they apply.

    Parameters
    ----------
    kernel, element
        As in `verify`. The matrices are then built with them.
    average, adjoint
        Your own numerical operators, as ``operator(f, x)`` with `f` a function of arrays. They are
        judged against the kernel's formula and by the adjoint identity.
    matrix
        Your own stiffness matrix, as a file or an array: before supports, node by node on equal
        elements. It is then tested in place of the case's operator and ffem's matrices.
    """
    case = read_case(case)
    if problem := equation_of(case):
        if any(own is not None for own in (kernel, element, average, adjoint, matrix)):
            raise InputError(
                "a matrix, a kernel, an element or an average is checked against an energy, and "
                "this model is an equation: leave it out"
            )
        checks, warnings = equation_checks(problem.equation)
        return Checks(tuple(checks), None, (*problem.notes, *warnings), case)

    case = with_element(case, element)
    parts = parts_of(case)
    if matrix is not None:
        return _of_matrix(case, matrix)
    checks, warnings = energy_checks(case, kernel, average, adjoint)
    shapes = parts.discretisation.shapes
    return Checks(
        tuple(checks),
        complete_degree(shapes) if shapes else parts.discretisation.degree,
        tuple(warnings),
        case,
    )
