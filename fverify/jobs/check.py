"""`check`: the properties that a case's operator, matrices and element should have."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from fverify.case.case import Case, CaseLike, parts_of
from fverify.exact.fast.plate import PlateLoad
from fverify.exact.fast.weight import Weight
from fverify.exact.stability import has_interior, ill_posedness, is_symmetric, symbol
from fverify.expression.balls import to_float
from fverify.expression.surface import Surface
from fverify.jobs.describe import case_formulas, remarks_on, summary
from fverify.jobs.matrices import Matrices
from fverify.jobs.users_matrix import Comparison, users_matrix
from fverify.jobs.verify import with_element
from fverify.progress import track
from fverify.report.document import Curve, Document, Grid, Plot
from fverify.report.result import Result
from fverify.theory.catalogue import families
from fverify.theory.energy import Energy
from fverify.theory.model import Model
from fverify.verdict.elements import complete_degree, prove
from fverify.verdict.properties import Check, Continuous, Operator, linearised


@dataclass(frozen=True, repr=False)
class Checks(Result):
    """Each of `checks` has a name, a residual, a tolerance, a verdict and a detail.

    `complete_degree` is the degree up to which the element holds every polynomial. `matrix` compares
    the user's matrix with the exact one, if one was given.
    """

    checks: tuple[Check, ...]
    complete_degree: int
    warnings: tuple[str, ...]
    case: Case
    matrix: Comparison | None = None

    @property
    def verdict(self) -> str:
        """``"pass"`` if every check passes, and ``"fail"`` if any fails."""
        found = {check.verdict for check in self.checks}
        return next(verdict for verdict in ("fail", "inconclusive", "pass") if verdict in found)

    @property
    def reason(self) -> str:
        """What failed, if anything."""
        failed = [check for check in self.checks if check.verdict == self.verdict]
        if self.verdict == "inconclusive":
            return f"The check of {failed[0].name} is open: {failed[0].detail}."
        if self.verdict == "pass":
            return f"All {len(self.checks)} checks are within their tolerances."
        return (
            f"{len(failed)} of {len(self.checks)} checks fail: "
            f"{', '.join(c.name for c in failed)}. The first: {failed[0].detail.rstrip('.')}."
        )

    def to_dict(self) -> dict[str, Any]:
        checks = [vars(check) | {"verdict": check.verdict} for check in self.checks]
        return {
            "verdict": self.verdict,
            "reason": self.reason,
            "checks": checks,
            "complete_degree": self.complete_degree,
            "warnings": list(self.warnings),
            **({"matrix": self.matrix.to_dict()} if self.matrix else {}),
        }

    def _plots(self) -> list[Any]:
        if self.matrix:
            return [self.matrix.plot()]
        kernel = parts_of(self.case).model.kernel
        k = np.linspace(0, 60, 301) / to_float(kernel.reach)
        values = symbol(Weight(kernel), k, to_float(kernel.length) / 2).real
        return [
            Plot(
                "Fourier symbol of the average",
                "wavenumber k",
                "symbol",
                [Curve("", k, values), Curve("", k, 0 * k, ":", 2)],
            )
        ]

    def _document(self) -> Document:
        rows = [(c.name, c.verdict, c.residual, c.tolerance, c.detail) for c in self.checks]
        grid = Grid(
            "Checks",
            ["check", "verdict", "residual", "tolerance", "what"],
            rows,
            ["", "", ".1e", ".0e", ""],
        )
        grids, notes = [grid], remarks_on(self.case, "", self.warnings)
        if self.matrix:
            grids.append(self.matrix.grid())
            notes = [("Distance", self.matrix.note()), *notes]
        return Document(
            summary(self.case),
            grids,
            self.verdict,
            self.reason,
            notes,
            self._plots,
            lambda: case_formulas(self.case),
            self.case.to_toml(),
        )


def _almost_local(case: Case) -> tuple[Case, str] | None:
    """The case near its local limit, and how it was taken there; `None` if it claims no such limit."""
    parts = parts_of(case)
    kernel = parts.model.kernel
    if kernel.normalised and kernel.alpha is not None:
        return case.replace({"kernel.alpha": "1 - 1e-8"}), "alpha = 1 - 1e-8"
    if kernel.normalised:
        return case.replace({"kernel.horizon": "1e-7 L"}), "the horizon at 1e-7 L"
    if families()[parts.keys.kernel.type].mixture:
        return case.replace({"kernel.scale": "1e-7 L"}), "the scale at 1e-7 L"
    return None


def _probed(model: Model) -> tuple[Continuous, Any]:
    """The continuous operator, and fields to test matrices with. A plate's operator is a bar's along x."""
    if model.axes == 1:
        return (operator := Continuous(model)), operator.first
    bar = Energy.read("D(u)^2 / 2", ["u"], 1, {})
    line = Model(
        (model.kernel,),
        ("u",),
        bar if model.averages_twice else bar.averaged_once(),
        (),
        model.averages_twice,
    )
    nothing = Surface(sp.S.Zero, tuple(kernel.length for kernel in model.kernels))
    return Continuous(line), PlateLoad(linearised(model), dict.fromkeys(model.fields, nothing))


def _of_matrix(case: Case, matrix: Any) -> Checks:
    parts = parts_of(case)
    checks, comparison = users_matrix(parts, _probed(parts.model)[1], matrix)
    warnings = [*parts.notes, *filter(None, [ill_posedness(parts.model)]), *comparison.warnings()]
    if not is_symmetric(parts.model):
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
    case = with_element(case, element)
    parts = parts_of(case)
    if matrix is not None:
        return _of_matrix(case, matrix)
    model, shapes = parts.model, parts.discretisation.shapes
    checks = [
        Check(p.name, p.residual, 0.0, p.detail)
        for p in (prove(shapes, model.orders[model.main]) if shapes else ())
    ]
    warnings = [*parts.notes, *filter(None, [ill_posedness(model)])]
    (operator, load), limit = _probed(model), _almost_local(case)
    steps: list[Callable[[], Iterable[Check]]] = [
        lambda: [operator.adjoint_identity(adjoint)],
        lambda: [
            operator.self_adjointness(),
            operator.positive_definiteness(),
            *operator.stability(),
        ],
        lambda: [operator.unit_average()] if model.kernel.normalised else [],
        lambda: [operator.users_average(average)] if average else [],
    ]

    def of_matrices() -> Iterable[Check]:
        matrices = Matrices(parts, load, kernel)
        yield from (*matrices.forms(), *matrices.null_space())
        yield from (
            matrices.tangent()
            if (model.axes == 1 and not load.model.has_one_measure) or not model.form.is_quadratic
            else ()
        )
        supported = model.axes == 1 and not model.rigid_motions(classical=True)
        yield from [matrices.least_energy()] if is_symmetric(model) and supported else []
        yield from (
            [matrices.unit_average()]
            if model.kernel.normalised and load.model.has_one_measure
            else []
        )

    def in_the_limit(local: Case, how: str) -> Iterable[Check]:
        near, fields = _probed(parts_of(local).model)
        yield near.local_limit(how)
        yield from [Matrices(parts_of(local), fields, None).local_limit(how)] if sound else []

    if sound := all(c.verdict == "pass" for c in checks):
        steps.append(of_matrices)
    else:
        warnings.append("The matrices were not checked, because the element is not sound.")
    steps += [lambda: in_the_limit(*limit)] if limit else []
    checks += [found for step in track(steps, "Checking") for found in step()]
    if model.kernel.directions and not has_interior(model.kernel):
        warnings.append(
            "Every point has a horizon that is cut by an end, so stability was not judged from "
            "the Fourier symbol."
        )
    if parts.discretisation.published:
        warnings.append(
            "The matrices were checked with exact integration. Use verify to judge the published "
            "scheme."
        )
    return Checks(
        tuple(checks),
        complete_degree(shapes) if shapes else parts.discretisation.degree,
        tuple(warnings),
        case,
    )
