"""The checks that apply to a problem."""

from collections.abc import Callable, Iterable

import sympy as sp

from fverify.case.case import Case, parts_of
from fverify.case.constants import used_constants
from fverify.checks.bonds import bond_checks
from fverify.checks.closed_forms import closed_form_checks
from fverify.checks.elements import prove
from fverify.checks.matrices import Matrices
from fverify.checks.properties import Check, Continuous, Operator, linearised
from fverify.domain.shapes import box_of
from fverify.exact.fast.box import BoxLoad
from fverify.exact.fast.tables import Tables
from fverify.exact.stability import has_interior, ill_posedness, is_symmetric
from fverify.expression.surface import Surface
from fverify.progress import track
from fverify.theory import operators
from fverify.theory.catalogue import Formula, families
from fverify.theory.form import WeakForm
from fverify.theory.problem import Problem
from fverify.theory.rigid import rigid_motions
from fverify.theory.strain import Strain


def _almost_local(case: Case) -> tuple[Case, str] | None:
    """The case near its local limit, and how it was taken there; `None` if it claims no such limit."""
    parts = parts_of(case)
    kernel = parts.structure.kernel
    if kernel.normalised and kernel.alpha is not None:
        horizon = {} if parts.keys.kernel.horizon is not None else {"kernel.horizon": "L / 10"}
        return case.replace({"kernel.alpha": "1 - 1e-8"} | horizon), "alpha = 1 - 1e-8"
    if kernel.normalised:
        return case.replace({"kernel.horizon": "1e-7 L"}), "the horizon at 1e-7 L"
    if families()[parts.keys.kernel.type].mixture:
        return case.replace({"kernel.scale": "1e-7 L"}), "the scale at 1e-7 L"
    return None


def probed(problem: Problem) -> tuple[Continuous, Tables]:
    """The continuous operator, and fields to test matrices with. With several axes the operator is a bar's along x."""
    if problem.axes == 1:
        return (operator := Continuous(problem)), operator.first
    bar = WeakForm.of_energy(Strain("u", (1,), (True,)).symbol ** 2 / 2)
    form = bar if problem.averages_twice else bar.averaged_once()
    line = Problem(box_of([problem.kernel.length]), ("u",), form, kernels=(problem.kernel,))
    nothing = Surface(sp.S.Zero, tuple(kernel.length for kernel in problem.kernels))
    return Continuous(line), BoxLoad(linearised(problem), dict.fromkeys(problem.fields, nothing))


def _without_points(case: Case) -> dict[str, Formula]:
    """The constants that are still used without the point terms."""
    parts = parts_of(case)
    return used_constants(parts.keys, parts.theory, point=[])


def structure_checks(
    case: Case, kernel: object, average: Operator | None, adjoint: Operator | None
) -> tuple[list[Check], list[str]]:
    """The checks, and warnings of what they leave out."""
    has_points = bool(parts_of(case).problem.points)
    case = (
        case.replace({"model.point": None, "model.constants": _without_points(case)})
        if has_points
        else case
    )
    parts = parts_of(case)
    problem = parts.structure
    shapes = parts.discretisation.shapes
    checks = [
        Check(p.name, p.residual, 0.0, p.detail)
        for p in (prove(shapes, problem.orders[problem.main]) if shapes else ())
    ]
    warnings = list(filter(None, [ill_posedness(problem)]))
    warnings += ["The point terms were left out: verify tests them."] * has_points
    warnings += [
        "The energy is a saddle, so its two definite blocks were checked apart, without their coupling."
    ] * bool(problem.concave)
    operator, load = probed(problem)
    limit = _almost_local(case)
    steps: list[Callable[[], Iterable[Check]]] = [
        lambda: [operator.adjoint_identity(adjoint)],
        lambda: [
            operator.self_adjointness(),
            operator.positive_definiteness(),
            *operator.stability(),
        ],
        lambda: [operator.unit_average()] if problem.kernel.normalised else [],
        lambda: [operator.users_average(average)] if average else [],
    ]

    def of_matrices() -> Iterable[Check]:
        matrices = Matrices(parts, load, kernel)
        yield from (*matrices.forms(), *matrices.null_space())
        yield from (
            matrices.tangent()
            if (problem.axes == 1 and not load.problem.has_one_strain)
            or not problem.residual.is_linear
            else ()
        )
        supported = problem.axes == 1 and not rigid_motions(problem, classical=True)
        yield from [matrices.least_energy()] if is_symmetric(problem) and supported else []
        yield from (
            [matrices.unit_average()]
            if problem.kernel.normalised and load.problem.has_one_strain
            else []
        )

    def in_the_limit(local: Case, how: str) -> Iterable[Check]:
        near, fields = probed(parts_of(local).structure)
        yield near.local_limit(how)
        yield from [Matrices(parts_of(local), fields, None).local_limit(how)] if sound else []

    if sound := all(c.verdict == "pass" for c in checks):
        steps.append(of_matrices)
    else:
        warnings.append("The matrices were not checked, because the element is not sound.")
    steps += [lambda: in_the_limit(*limit)] if limit else []
    checks += [found for step in track(steps, "Checking") for found in step()]
    if problem.kernel.directions and not has_interior(problem.kernel):
        warnings.append(
            "Every point has a horizon that is cut by an end, so stability was not judged from "
            "the Fourier symbol."
        )
    if parts.discretisation.published:
        warnings.append(
            "The matrices were checked with exact integration. Use verify to judge the published "
            "scheme."
        )
    return checks, warnings


def operator_checks(problem: Problem) -> tuple[list[Check], list[str]]:
    """Of bonds, and of our general operators at the problem's orders; and warnings of what they leave out."""
    checks, warnings = bond_checks(problem) if problem.residual.has(operators.bonds) else ([], [])
    return checks + closed_form_checks(problem), warnings
