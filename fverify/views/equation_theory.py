"""What `theory` gives for an equation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from fverify.case.case import Case
from fverify.case.equation import EquationParts
from fverify.errors import InputError
from fverify.exact.integrals.classical import Classical, engineering_moduli
from fverify.exact.integrals.lattice_stiffness import Stiffness, lattice_stiffness
from fverify.exact.integrals.solution import solution_of
from fverify.expression.symbols import Expr, as_typed
from fverify.report.document import Cell, Document, Grid
from fverify.report.formulas import paragraph
from fverify.report.result import Result
from fverify.report.tables import latex_text
from fverify.views.equations import formulas, remarks, summary, written

_LONGEST_DENOMINATOR = 1000
_ZONES = {"bulk": "in the bulk", "surface": "within a horizon of the boundary"}
_LATTICE = (
    "A stiffness is the load at the apex of a parabolic field, so 1 is the continuum's. The surface "
    "is across x, and its point is in the first layer. A partial volume falls linearly over one "
    "spacing round the horizon, and extended ones keep the neighbours whose centres lie beyond it. "
    "Summed moments are those of the lattice's bulk."
)


@dataclass(frozen=True, repr=False)
class EquationTheory(Result):
    """An equation as it was read.

    For bonds it also has the `moduli` of small fields, the `classical` equation by field, the
    `distance` of the exact load from the classical one by zone, and the `lattice`'s stiffness.
    """

    case: Case
    _problem: EquationParts
    moduli: Mapping[str, float]
    classical: Mapping[str, str]
    distance: Mapping[str, float]
    lattice: Sequence[Stiffness]
    warnings: tuple[str, ...]

    def _typed(self, part: str) -> dict[str, str]:
        return {name: written(side) for name, side in self._problem.typed[part].items()}

    @property
    def equations(self) -> Mapping[str, str]:
        """By field. Its load is this expression's value."""
        return self._typed("equations")

    @property
    def latex(self) -> str:
        """All of it, as paragraphs whose formulas can break across lines."""
        pairs = formulas(self._problem)
        return "\n".join(paragraph(text, f"{latex_text(caption)}: ") for caption, text in pairs)

    def _constants(self) -> dict[str, str]:
        problem = self._problem
        found = {name: written(value) for name, value in problem.constants.items()}
        if bonds := problem.equation.bonds:
            found |= {"k": written(bonds.profile), "delta": written(bonds.horizon)}
        return found

    def to_dict(self) -> dict[str, Any]:
        problem = self._problem
        lattice = [
            row._asdict() | {"bulk": _finite(row.bulk), "surface": _finite(row.surface)}
            for row in self.lattice
        ]
        return {
            "fields": list(problem.equation.fields),
            "domain": {span.name: list(span.ends) for span in problem.domain.spans},
            "equations": dict(self.equations),
            "where": self._typed("where"),
            "constants": self._constants(),
            "exterior": problem.equation.exterior,
            "moduli": dict(self.moduli),
            "classical": dict(self.classical),
            "distance": dict(self.distance),
            "lattice": lattice,
            "warnings": list(self.warnings),
            "latex": self.latex,
        }

    def _lattice_grids(self) -> list[Grid]:
        grids = []
        for place, title in (("bulk", "in the bulk"), ("surface", "at a free surface")):
            names = list(getattr(self.lattice[0], place))
            rows: list[list[Cell]] = [
                [row.volumes, row.moments, row.neighbours, *getattr(row, place).values()]
                for row in self.lattice
            ]
            columns = ["volumes", "moments", "neighbours", *names]
            formats = ["", "", "d", *[".4f"] * len(names)]
            grids.append(Grid(f"Stiffness of the lattice {title}", columns, rows, formats))
        return grids

    def _document(self) -> Document:
        problem = self._problem
        sides = {name: f"{side} = q_{name}" for name, side in self.equations.items()}
        tables = {
            "Equations": ("for", sides),
            "Where": ("name", self._typed("where") | self._constants()),
            "Fields": ("name", {name: as_typed(f) for name, f in (problem.fields or {}).items()}),
            "Classical equations": ("for", self.classical),
        }
        grids = [
            Grid(title, [head, "formula"], list(rows.items()))
            for title, (head, rows) in tables.items()
            if rows
        ]
        notes = [note for note in remarks(problem) if note[0] != "Equation"]
        if self.moduli:
            rows = list(self.moduli.items())
            grids.append(
                Grid("Moduli as the horizon shrinks", ["name", "value"], rows, ["", ".9g"])
            )
        if self.distance:
            shares = [f"{100 * own:.3g}% {_ZONES[zone]}" for zone, own in self.distance.items()]
            text = f"the exact load differs from the classical one by {' and '.join(shares)}."
            notes.append(("At this horizon", text))
        if self.lattice:
            grids += self._lattice_grids()
            notes.append(("Lattice", _LATTICE))
        return Document(
            summary(problem),
            grids,
            notes=[*notes, *(("Warning", warning) for warning in self.warnings)],
            formulas=lambda: formulas(problem),
            case=self.case.to_toml(),
        )


def _rounded(side: Expr) -> str:
    """The moduli were computed in doubles, so long fractions are shown as decimals."""
    long = [number for number in side.atoms(sp.Rational) if number.q > _LONGEST_DENOMINATOR]
    return written(side.xreplace({number: sp.Float(number, 9) for number in long}))


def _finite(values: Mapping[str, float]) -> dict[str, float | None]:
    return {name: value if math.isfinite(value) else None for name, value in values.items()}


def equation_theory(case: Case, problem: EquationParts, spacing: float | None) -> EquationTheory:
    equation, warnings = problem.equation, list(problem.notes)
    if equation.bonds is None:
        return EquationTheory(case, problem, {}, {}, {}, (), tuple(warnings))
    if problem.fields:
        _ = solution_of(problem).manufactured.loads  # a model that cannot be used is refused

    classical = Classical(equation)
    try:
        moduli = classical.moduli
    except InputError as error:
        if spacing is not None:
            raise InputError(
                f"spacing: there is no stiffness to compare with, as {error}"
            ) from None
        warnings.append(f"There are no moduli, as {error}.")
        return EquationTheory(case, problem, {}, {}, {}, (), tuple(warnings))

    sides = {}
    if limit := classical.limit:
        sides = dict(zip(equation.fields, map(_rounded, limit.sides), strict=True))
    else:
        warnings.append(
            "The bonds are not linear, not isotropic or not the same everywhere. The moduli are "
            "for small fields that vary along x at the domain's centre, and no classical load is given."
        )
    return EquationTheory(
        case,
        problem,
        {**moduli, **engineering_moduli(moduli, problem.domain.dimension)},
        sides,
        classical.distances(tuple(problem.fields.values())) if problem.fields else {},
        () if spacing is None else lattice_stiffness(classical, spacing),
        tuple(warnings),
    )
