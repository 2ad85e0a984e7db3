"""`solve`: ffem's solution of a case."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fverify.case.case import Case, CaseLike, parts_of
from fverify.case.schema import MOST_DEGREE
from fverify.exact.stability import model_warnings
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.numbers import points
from fverify.jobs.adapter import Ffem, solved
from fverify.jobs.describe import case_formulas, summary
from fverify.jobs.exact_load import tables_of
from fverify.jobs.verify import with_element
from fverify.progress import track
from fverify.report.document import Curve, Document, Grid, Plot
from fverify.report.result import Result

_TARGET = 1e-7


@dataclass(frozen=True, repr=False, eq=False)
class Solved(Result):
    """Fields at the points `x`.

    Attributes
    ----------
    error
        With ``grading = "auto"``, an estimate of the displacement's error, over its largest value.
    solution
        The `ffem.Solution`, which gives any field at any point, the reactions and the energy.
    """

    x: Array
    displacement: Array
    slope: Array
    resultant: Array
    error: float | None
    elements: int
    degree: int
    warnings: tuple[str, ...]
    case: Case
    solution: Any

    def _columns(self) -> dict[str, list[float]]:
        columns = {
            name: getattr(self, name).tolist()
            for name in ("x", "displacement", "slope", "resultant")
        }
        names = parts_of(self.case).names
        if "E" in names:
            columns["stress"] = self.solution.stress(
                self.x, to_float(names["height"]) / 2, to_float(names["E"])
            ).tolist()
        return columns

    def to_dict(self) -> dict[str, Any]:
        return {
            **self._columns(),
            "reactions": [
                {"x": r.at, "force": r.force, "moment": r.moment} for r in self.solution.reactions
            ],
            "energy": self.solution.energy,
            "error": self.error,
            "elements": self.elements,
            "degree": self.degree,
            "warnings": list(self.warnings),
        }

    def _plots(self) -> list[Plot]:
        x = np.linspace(0, self.solution.mesh.length, 201)
        return [
            Plot(name.capitalize(), "x", name, [Curve("", x, getattr(self.solution, name)(x))])
            for name in ("displacement", "resultant")
        ]

    def _document(self) -> Document:
        columns = self._columns()
        reactions = [(r.at, r.force, r.moment) for r in self.solution.reactions]
        grids = [
            Grid(
                "Solution",
                list(columns),
                list(zip(*columns.values(), strict=True)),
                [".6g", *[".8g"] * 4],
            ),
            Grid("Reactions", ["x", "force", "moment"], reactions, [".6g", ".8g", ".8g"]),
        ]
        notes = [
            (
                "Energy",
                f"{self.solution.energy:.8g}, on {self.elements} elements of degree {self.degree}.",
            )
        ]
        if self.error is not None:
            notes.append(
                (
                    "Error estimate",
                    f"{self.error:.1e} of the largest displacement. The resultant has fewer digits, "
                    "and at an end or a point load it may have none.",
                )
            )
        notes += [("Warning", warning) for warning in self.warnings]
        return Document(
            summary(self.case, element=False),
            grids,
            notes=notes,
            plots=self._plots,
            formulas=lambda: case_formulas(self.case),
            case=self.case.to_toml(),
        )


def _solution(case: Case, ffem: Ffem, elements: int, degree: int) -> tuple[Any, list[str]]:
    nodes = ffem.nodes(elements)
    if parts_of(case).loading is not None:
        return solved(ffem.loaded(nodes, degree))
    ffem.system(nodes, degree=degree)  # too large a mesh is refused before any work
    return solved(ffem.manufactured(nodes, tables_of(case), degree))


def _with_estimate(case: Case, ffem: Ffem, x: Array) -> tuple[Any, list[str], float]:
    """Solve on a layered mesh, and compare with a solution of higher degree on another mesh.

    Unless the case fixes the elements, the mesh is refined until the two agree to 7 digits.
    """
    parts = parts_of(case)
    keys, plan = parts.keys.discretisation, parts.discretisation
    ample = 15 + 5 * (1 + sum(map(len, ffem.layers())))
    degree = plan.degree if keys.degree or plan.shapes else 7
    elements = plan.elements[-1] if keys.elements else ample * max(1, 7 - degree)
    x = np.union1d(x, np.linspace(0, parts.length, 49))
    plain = case.replace(
        {f"discretisation.{key}": None for key in ("element", "shapes", "dofs", "integration")}
    )
    better, higher = Ffem(parts_of(plain), ffem.kernel), min(max(degree + 1, 8), MOST_DEGREE)
    for _ in range(3):
        solution, warnings = _solution(case, ffem, elements, degree)
        finer = max(ample, elements * (degree + 1) ** 2 // higher**2) * 5 // 4
        values = _solution(case, better, finer, higher)[0].displacement(x)
        error = 2 * float(
            np.abs(solution.displacement(x) - values).max() / (np.abs(values).max() or 1.0)
        )
        if error <= _TARGET or keys.elements or plan.shapes or plan.published or warnings:
            break
        elements = elements * 8 // 5
    if error > _TARGET:
        advice = (
            "Leave out degree and elements to have them chosen."
            if keys.elements or keys.degree
            else "The solution is rough."
        )
        warnings.append(f"The displacement has fewer than 7 digits. {advice}")
    return solution, warnings, error


def solve(case: CaseLike, at: Any = None, *, kernel: Any = None, element: Any = None) -> Solved:
    """Solve for the case's [load], or else its manufactured load, on its last mesh.

    `at` are the points to report, eleven even ones by default. See `verify` for the other arguments.
    """
    case = with_element(case, element)
    parts = parts_of(case)
    ffem, plan, error = Ffem(parts, kernel), parts.discretisation, None
    x = np.arange(11) / 10 * parts.length
    if at is not None:
        x = np.array([to_float(point) for point in points("at", at, parts.names["L"], parts.names)])
    if plan.grading is None:
        solution, warnings, error = _with_estimate(case, ffem, x)
    else:
        for elements in track(plan.elements[-1:], "Solving"):
            solution, warnings = _solution(case, ffem, elements, plan.degree)
    notes = (*parts.notes, *model_warnings(parts.model), *warnings)
    fields = solution.displacement(x), solution.slope(x), solution.resultant(x)
    return Solved(
        x,
        *fields,
        error,
        len(solution.mesh),
        solution.displacement_series.shape[1] - 1,
        notes,
        case,
        solution,
    )
