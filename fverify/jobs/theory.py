"""`theory`: what follows from a case's energy or weak form, or its equation as it was read."""

from typing import Any

from fverify.case.case import Case, CaseLike, parts_of, read_case
from fverify.errors import InputError
from fverify.exact.integrals.classical import Classical, engineering_moduli
from fverify.exact.integrals.lattice_stiffness import lattice_stiffness
from fverify.exact.manufactured import manufactured
from fverify.expression.balls import to_float
from fverify.expression.numbers import positive
from fverify.views.derivation import Derivation
from fverify.views.equation_theory import EquationTheory, written_sides

_NO_LIMIT = (
    "The bonds are not linear, not isotropic or not the same everywhere. The moduli are for small "
    "fields that vary along x at the domain's centre, and no classical load is given."
)


def _of_bonds(case: Case, spacing: float | None) -> EquationTheory:
    parts = parts_of(case)
    if parts.fields:
        general = manufactured(case).general
        for side in general.sides.values():  # a model that cannot be used is refused
            general.formulas(side)
    classical = Classical(parts.problem)
    try:
        moduli = classical.moduli
    except InputError as error:
        if spacing is not None:
            raise InputError(
                f"spacing: there is no stiffness to compare with, as {error}"
            ) from None
        return EquationTheory(
            case, {}, {}, {}, (), (*parts.notes, f"There are no moduli, as {error}.")
        )
    return EquationTheory(
        case,
        {**moduli, **engineering_moduli(moduli, parts.domain.dimension)},
        written_sides(classical.limit) if classical.limit else {},
        classical.distances(tuple(parts.fields.values())) if parts.fields else {},
        () if spacing is None else lattice_stiffness(classical, spacing),
        parts.notes if classical.limit else (*parts.notes, _NO_LIMIT),
    )


def theory(case: CaseLike, *, spacing: Any = None) -> Derivation | EquationTheory:
    """The strains, stresses, governing equations and natural boundary conditions of an energy or a weak form.

    For an equation it shows what was read, and for bonds also the classical limit. With the `spacing`
    of a lattice, which may use ``delta``, it adds the stiffness that the lattice really has.

    Examples
    --------
    >>> fverify.theory("subdiffusion").equations
    {'u': '-u_xx + caputo(u, t, a)'}
    """
    case = read_case(case)
    parts = parts_of(case)
    problem = parts.problem
    if problem.is_strong and problem.bonds:
        step = None if spacing is None else to_float(positive("spacing", spacing, parts.names))
        return _of_bonds(case, step)
    if spacing is not None:
        raise InputError("spacing: it is for an equation with bonds: leave it out")
    if problem.is_strong:
        return EquationTheory(case, {}, {}, {}, (), parts.notes)
    return Derivation(case, parts.in_symbols)
