"""What `theory` gives for an equation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from fverify.case.case import Case, parts_of
from fverify.exact.integrals.lattice_stiffness import Stiffness
from fverify.expression.symbols import as_typed
from fverify.report.document import Cell, Document, Grid
from fverify.report.formulas import paragraph
from fverify.report.result import Result
from fverify.report.tables import latex_text
from fverify.theory.language import with_subscripts
from fverify.theory.problem import Problem
from fverify.theory.strong import strong_form
from fverify.views.describe import case_formulas, model_remarks, summary, written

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
    moduli: Mapping[str, float]
    classical: Mapping[str, str]
    distance: Mapping[str, float]
    lattice: Sequence[Stiffness]
    warnings: tuple[str, ...]

    def _typed(self, part: str) -> dict[str, str]:
        return {name: written(side) for name, side in parts_of(self.case).typed[part].items()}

    @property
    def equations(self) -> Mapping[str, str]:
        """By field. Its load is this expression's value."""
        return self._typed("equations") or written_sides(parts_of(self.case).problem)

    @property
    def latex(self) -> str:
        """All of it, as paragraphs whose formulas can break across lines."""
        pairs = case_formulas(self.case)
        return "\n".join(paragraph(text, f"{latex_text(caption)}: ") for caption, text in pairs)

    def _constants(self) -> dict[str, str]:
        parts = parts_of(self.case)
        found = {name: written(value) for name, value in parts.constants.items()}
        if bonds := parts.problem.bonds:
            found |= {"k": written(bonds.profile), "delta": written(bonds.horizon)}
        return found

    def to_dict(self) -> dict[str, Any]:
        parts = parts_of(self.case)
        lattice = [
            row._asdict() | {"bulk": _finite(row.bulk), "surface": _finite(row.surface)}
            for row in self.lattice
        ]
        return {
            "fields": list(parts.problem.fields),
            "domain": {span.name: list(span.ends) for span in parts.domain.spans},
            "equations": dict(self.equations),
            "where": self._typed("where"),
            "constants": self._constants(),
            "exterior": parts.problem.exterior,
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
        parts = parts_of(self.case)
        sides = {name: f"{side} = q_{name}" for name, side in self.equations.items()}
        tables = {
            "Equations": ("for", sides),
            "Where": ("name", self._typed("where") | self._constants()),
            "Fields": ("name", {name: as_typed(f) for name, f in (parts.fields or {}).items()}),
            "Classical equations": ("for", self.classical),
        }
        grids = [
            Grid(title, [head, "formula"], list(rows.items()))
            for title, (head, rows) in tables.items()
            if rows
        ]
        notes = [note for note in model_remarks(self.case) if note[0] != "Equation"]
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
            summary(self.case),
            grids,
            notes=[*notes, *(("Warning", warning) for warning in self.warnings)],
            formulas=lambda: case_formulas(self.case),
            case=self.case.to_toml(),
        )


def written_sides(problem: Problem) -> dict[str, str]:
    """Each field's equation. Moduli are computed in doubles, so long fractions are shown as decimals."""
    found = {}
    for name, side in strong_form(problem).items():
        long = [number for number in side.atoms(sp.Rational) if number.q > _LONGEST_DENOMINATOR]
        named = with_subscripts(side, problem.domain)
        found[name] = written(named.xreplace({number: sp.Float(number, 9) for number in long}))
    return found


def _finite(values: Mapping[str, float]) -> dict[str, float | None]:
    return {name: value if math.isfinite(value) else None for name, value in values.items()}
