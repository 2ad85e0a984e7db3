"""What `solve` gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.exact.fast.shapes import with_inner_nodes
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.lazy import lazy
from fverify.report.document import Curve, Document, Grid, Map, Plot, Vouched
from fverify.report.files import write
from fverify.report.result import Result
from fverify.report.vtu import as_vtu
from fverify.runs.adapter.base import Nodes
from fverify.runs.solution import FfemSolution, estimated_errors
from fverify.views.describe import as_read, case_formulas, remarks_on, summary


@dataclass(frozen=True, repr=False, eq=False)
class Solved(Result):
    """Fields at the points `x`, on a plate `y`, and in a solid `z`. `displacement` and `slope` are the main field's.

    Attributes
    ----------
    error
        With ``grading = "auto"``, an estimate of the fields' error, over their largest values.
    solution
        ffem's solution, which gives any field at any point, the reactions and the energy. Its
        coordinates are distances from the domain's lower corner.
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
    fields: Mapping[str, Array]
    y: Array | None
    _runs: tuple[FfemSolution, ...] = field(repr=False)
    z: Array | None = None

    @property
    def _at(self) -> Nodes:
        return tuple(along for along in (self.x, self.y, self.z) if along is not None)

    @property
    def _distances(self) -> Nodes:
        """The points as ffem takes them."""
        problem = parts_of(self.case).problem
        distances = zip(problem.domain.distances(self._at), problem.lengths, strict=True)
        return tuple(np.clip(along, 0, length) for along, length in distances)

    def _elsewhere(self, at: Nodes) -> "Solved":
        """The same solution at other distances from the domain's lower corner."""
        fields = self._runs[0].fields(at)
        derived = self._runs[0].derived(at)
        problem = parts_of(self.case).problem
        x, *y = problem.domain.positions(at)
        return replace(
            self,
            x=x,
            y=y[0] if y else None,
            z=y[1] if y[1:] else None,
            displacement=fields[problem.main],
            fields=fields,
            slope=derived["slope"],
            resultant=derived["resultant"],
        )

    @lazy
    def _numbers(self) -> dict[str, Array]:
        return self._runs[0].numbers(self._distances)

    @lazy
    def errors(self) -> dict[str, Array]:
        """An estimate of the absolute error of each number, against the converged solution."""
        return estimated_errors(self.case, self._runs, self._distances)

    def _names(self) -> dict[str, str]:
        """The columns' titles, and what they hold."""
        fields = (
            {name: name for name in self.fields}
            if len(self.fields) > 1
            else {"displacement": next(iter(self.fields))}
        )
        return fields | {
            name: name for name in ("slope", "resultant", "stress") if name in self._numbers
        }

    def _reactions(self) -> list[str]:
        return [name for name in self._runs[0].totals() if name not in ("energy", "inside")]

    @property
    def _has_energy(self) -> bool:
        form = parts_of(self.case).problem.residual
        return form.energy is not None or (form.is_linear and form.is_symmetric)

    def to_dict(self) -> dict[str, Any]:
        numbers = {name: values.tolist() for name, values in self._numbers.items()}
        main = parts_of(self.case).problem.main
        pins = parts_of(self.case).problem.pins
        errors = {
            name: [e if math.isfinite(e) else None for e in values.tolist()]
            for name, values in self.errors.items()
        }

        def laid_out(values: Mapping[str, list[Any]]) -> dict[str, Any]:
            ends = enumerate(parts_of(self.case).domain.space[0].ends if self.y is None else ())
            return {
                "displacement": values[main],
                **{
                    name: values[name]
                    for name in ("slope", "resultant", "stress")
                    if name in values
                },
                "fields": {name: values[name] for name in self.fields},
                "reactions": [
                    {"x": x, **{name: values[name][end] for name in self._reactions()}}
                    for end, x in ends
                ],
                "point_reactions": [
                    {"x": to_float(at[0]), "on": q.name, "force": force}
                    for (at, q), force in zip(pins, values.get("inside", ()), strict=False)
                ],
                "energy": values["energy"][0] if self._has_energy else None,
            }

        return {
            **{axis: values.tolist() for axis, values in zip("xyz", self._at, strict=False)},
            **laid_out(numbers),
            "error": self.error,
            "errors": laid_out(errors),
            "elements": self.elements,
            "degree": self.degree,
            "warnings": list(self.warnings),
            "read": as_read(self.case),
        }

    def save(self, path: str | PathLike[str]) -> None:
        """As for any result, or as a .vtu file for ParaView, with the fields at the nodes."""
        if Path(path).suffix.lower() != ".vtu":
            return super().save(path)
        run = self._runs[0]
        meshes = getattr(run.solution, "meshes", None) or [run.solution.mesh]
        lines = [with_inner_nodes(mesh.nodes, len(mesh) * self.degree + 1) for mesh in meshes]
        at = tuple(own.ravel() for own in np.meshgrid(*lines, indexing="ij"))
        values = run.fields(at)
        if set(values) & set("uvw"):
            values["displacement"] = np.column_stack([values.get(f, 0 * at[0]) for f in "uvw"])
        write(Path(path), as_vtu(parts_of(self.case).domain.positions(lines), values))

    def _plots(self) -> list[Plot | Map]:
        domain = parts_of(self.case).domain
        at = domain.from_origin.section(domain.effort.plotted)
        places = domain.positions(at)
        shown = {**self._runs[0].fields(at), "resultant": self._runs[0].derived(at)["resultant"]}
        return [
            Plot(name, "x", name, [Curve("", places[0], v)])
            if self.y is None
            else Map(name + domain.section_name, places[0], places[1], v)
            for name, v in shown.items()
        ]

    @lazy
    def _scales(self) -> dict[str, float]:
        """Beside which an error must be small for a number with no digit to be called 0."""
        at = parts_of(self.case).structure.domain.grid(7)
        scales = {
            name: float(np.abs(v).max())
            for name, v in {**self._runs[0].fields(at), **self._runs[0].derived(at)}.items()
        }
        return scales | dict.fromkeys(
            self._reactions(),
            max(
                [scales["resultant"], *(np.abs(self._numbers[n]).max() for n in self._reactions())]
            ),
        )

    def _vouched(self, name: str) -> list[Vouched]:
        return [
            Vouched(v, e, self._scales.get(name, 0.0))
            for v, e in zip(self._numbers[name], self.errors[name], strict=True)
        ]

    def _document(self) -> Document:
        names = self._names()
        reactions = self._reactions()
        parts = parts_of(self.case)
        rows = list(
            zip(*(c.tolist() for c in self._at), *map(self._vouched, names.values()), strict=True)
        )
        grids = [Grid("Solution", [*"xyz"[: len(self._at)], *names], rows, [".6g"] * len(rows[0]))]
        if reactions:
            ends = list(
                zip(parts.domain.space[0].ends, *map(self._vouched, reactions), strict=True)
            )
            grids.append(Grid("Reactions", ["x", *reactions], ends, [".6g"] * len(ends[0])))
        if "inside" in self._numbers:
            pins = zip(parts.problem.pins, self._vouched("inside"), strict=True)
            inside = [(to_float(at[0]), q.name, force) for (at, q), force in pins]
            grids.append(
                Grid("Reactions inside", ["x", "on", "force"], inside, [".6g", "s", ".6g"])
            )
        digits = (
            "each number is rounded to its estimated error against the converged solution; ? has "
            "no correct digit."
        )
        mesh = (
            f"{self.elements} elements{' a side' * (self.y is not None)} of degree {self.degree}."
        )
        notes = [
            ("Energy", f"{self._vouched('energy')[0].text}, on {mesh}")
            if self._has_energy
            else ("Mesh", mesh),
            (
                "Digits",
                digits
                + (
                    f" The displacement's is {self.error:.1e} of its largest value."
                    if self.error is not None
                    else ""
                ),
            ),
            *remarks_on(self.case, "load" if parts.loading else "field", self.warnings),
        ]
        return Document(
            summary(self.case, element=False),
            grids,
            notes=notes,
            plots=self._plots,
            formulas=lambda: case_formulas(self.case),
            case=self.case.to_toml(),
        )
