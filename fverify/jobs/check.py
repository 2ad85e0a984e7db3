"""`check`: the properties that a case's operator, matrices and element should have."""

from typing import Any

from fverify.case.case import Case, CaseLike, at_rest, parts_of, with_element
from fverify.case.element import complete_degree
from fverify.checks.battery import operator_checks, probed, structure_checks
from fverify.checks.properties import Check, Operator
from fverify.errors import InputError
from fverify.exact.stability import ill_posedness, is_symmetric
from fverify.jobs.users_matrix import users_matrix
from fverify.runs.workers import one_thread
from fverify.views.checks import Checks


def _of_matrix(case: Case, matrix: object, storage: str | None, notes: list[str]) -> Checks:
    parts = parts_of(case)
    problem = parts.structure
    checks, comparison = users_matrix(parts, probed(problem)[1], matrix, storage)
    warnings = [
        *parts.notes,
        *notes,
        *filter(None, [ill_posedness(problem)]),
        *comparison.warnings(),
    ]
    if not is_symmetric(problem):
        warnings.append(
            "The model itself is not self-adjoint, so its exact matrix is not symmetric either."
        )
    if storage == "triangle":
        warnings.append(
            "The matrix was mirrored from one triangle, so its symmetry was not tested."
        )
    return Checks(tuple(checks), parts.discretisation.degree, tuple(warnings), case, comparison)


@one_thread
def check(
    case: CaseLike,
    *,
    kernel: object = None,
    element: Any = None,
    average: Operator | None = None,
    adjoint: Operator | None = None,
    matrix: object = None,
    storage: str | None = None,
) -> Checks:
    """Test the adjoint, self-adjointness, definiteness, the tangent, stability and the element's shapes.

    A structure in motion is tested at rest. For bonds and other operators, test rigid motions,
    self-adjointness, plane waves and closed forms, where they apply.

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
    storage
        ``"triangle"`` if `matrix` holds half of a symmetric matrix, or ``"full"``. A file with one
        triangle is refused without it.

    Examples
    --------
    >>> fverify.check("subdiffusion").verdict
    'pass'
    """
    case = with_element(case, element)
    resting, notes = at_rest(case, required=False)
    parts = parts_of(resting)
    has_elements = parts.problem.has_elements
    if not has_elements and any(
        given is not None for given in (kernel, element, average, adjoint, matrix)
    ):
        raise InputError(
            "a matrix, a kernel, an element or an average is checked against an energy or a weak "
            "form that ffem can solve, and this model is none: leave it out"
        )
    if matrix is not None:
        return _of_matrix(resting, matrix, storage, notes)
    if storage is not None:
        raise InputError(
            "storage: it describes a matrix: give matrix (--matrix) too, or leave it out"
        )
    checks: list[Check] = []
    warnings = [*parts_of(case).notes, *notes]
    degree = None
    if has_elements:
        checks, remarks = structure_checks(resting, kernel, average, adjoint)
        warnings += remarks
        shapes = parts.discretisation.shapes
        degree = complete_degree(shapes) if shapes else parts.discretisation.degree
    further, remarks = operator_checks(parts_of(case).problem)
    if not checks and not further:
        raise InputError(
            "model: no check applies: they are for models that ffem can solve, for bonds, the "
            "fractional Laplacian, and one-sided operators of a constant order. Use verify or "
            "grade to test a solver"
        )
    return Checks((*checks, *further), degree, (*warnings, *remarks), case)
