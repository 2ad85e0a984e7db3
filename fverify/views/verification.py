"""The result of `verify` and `grade`."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

from fverify.case.case import Case, parts_of
from fverify.report.document import Document, Grid, Map, Plot
from fverify.report.result import Result
from fverify.results.run import Reading
from fverify.verdict.findings import Finding, Verdict
from fverify.views.describe import as_read, case_formulas, remarks_on, summary
from fverify.views.evidence import convergence_plot, findings_grid
from fverify.views.lattice import FittedLattice


@dataclass(frozen=True)
class Norm:
    """Relative `errors` on each mesh, the `rates` between them, and the rate to expect."""

    errors: tuple[float, ...]
    rates: tuple[float, ...]
    expected: float | None

    def to_dict(self) -> dict[str, Any]:
        listed = {
            key: [v if math.isfinite(v) else None for v in getattr(self, key)]
            for key in ("errors", "rates")
        }
        return {**listed, "expected": self.expected}


@dataclass(frozen=True)
class Refined:
    """`refined` holds ``"space"``, ``"time"`` or both. `points` are those of each run that were judged.

    `steps` are empty if they were not seen, and `against` is what the rates are measured against.
    """

    refined: tuple[str, ...]
    steps: tuple[int, ...]
    points: tuple[int, ...]
    against: str
    notes: tuple[tuple[str, str], ...]
    cloud: tuple[int, ...] = ()
    """The points in space of each run, if they are not those of elements."""

    def to_dict(self) -> dict[str, Any]:
        return {key: list(getattr(self, key)) for key in ("refined", "steps", "points")}


@dataclass(frozen=True, repr=False)
class Verification(Result):
    """A verdict and its evidence.

    Attributes
    ----------
    energy, interpolant, best
        Errors in energy: of the solution, of the interpolant, and the least that was found, which
        for coupled strains is the Ritz projection's. With nodal values alone they are empty.
    l2, fields
        The L² error of the main field, and of each field; with nodal values alone, at the nodes.
    expected_from
        ``"theory"``, or ``"interpolant"`` where no rate is known.
    sensitivity
        A relative error in the stiffness, in a lattice's constant, or else in the fields, that
        these meshes are sure to expose. Every pass has one.
    findings
        What was found of each field, the energy, the supports and the theorems.
    strict
        Whether the solver was held to the Ritz bound.
    behaves_as
        On a fail, the key and value that explain the error, if any do.
    study
        What was refined, and each run's steps and points.
    lattice
        For bonds, the lattice whose own equations the results satisfy, if there is one.
    last_time
        The main field's error at the last time, if the runs hold other times too.
    """

    verdict: Verdict
    reason: str
    elements: tuple[int, ...]
    energy: Norm
    l2: Norm
    interpolant: Norm
    expected_from: str
    rate_tested: bool
    sensitivity: float | None
    diagnosis: tuple[str, ...]
    warnings: tuple[str, ...]
    case: Case = field(compare=False)
    _field_plots: Callable[[], list[Plot | Map]] = field(compare=False)
    best: Norm
    fields: Mapping[str, Norm]
    strict: bool
    behaves_as: Mapping[str, Any]
    _readings: Sequence[Reading]
    findings: tuple[Finding, ...] = ()
    study: Refined | None = None
    lattice: FittedLattice | None = None
    last_time: Norm | None = None

    @property
    def norms(self) -> Mapping[str, Norm]:
        """The norms by name, as in the JSON, which also holds `fields`."""
        return MappingProxyType(
            {
                "energy": self.energy,
                "l2": self.l2,
                "interpolant": self.interpolant,
                "best": self.best,
            }
        )

    @property
    def ratios(self) -> tuple[float | None, ...]:
        """The energy error over the best, on each mesh where that is above round-off."""
        return tuple(
            a / b if b > 1e-11 else None
            for a, b in zip(self.energy.errors, self.best.errors, strict=True)
        )

    @property
    def columns(self) -> Mapping[str, str]:
        """The header, or else the position, from which each quantity of the finest file was read."""
        return self._readings[-1].columns if self._readings else {}

    def to_dict(self) -> dict[str, Any]:
        norms = {name: norm.to_dict() for name, norm in self.norms.items()}
        files = [
            {key: getattr(r, key) for key in ("file", "columns", "units", "unused")}
            for r in self._readings
        ]
        return {
            "title": self.case.title,
            "verdict": self.verdict,
            "reason": self.reason,
            "findings": [finding.to_dict() for finding in self.findings],
            "elements": list(self.elements),
            "norms": norms
            | {"fields": {name: norm.to_dict() for name, norm in self.fields.items()}},
            "ratios": list(self.ratios),
            "strict": self.strict,
            "expected_from": self.expected_from,
            "rate_tested": self.rate_tested,
            "sensitivity": self.sensitivity,
            "diagnosis": list(self.diagnosis),
            "behaves_as": dict(self.behaves_as),
            "warnings": list(self.warnings),
            "lattice": self.lattice and self.lattice.to_dict(),
            "last_time": self.last_time and self.last_time.to_dict(),
            "read": as_read(self.case),
            **(self.study.to_dict() if self.study else {}),
            **({**files[-1], "files": files} if files else {}),
        }

    def _grid(self) -> Grid:
        shown = {"energy error": self.energy} if self.energy.errors else {}
        shown |= {
            f"L2 error{f' of {name}' * (len(self.fields) > 1)}": norm
            for name, norm in self.fields.items()
        }
        cloud = self.study.cloud if self.study else ()
        columns: list[tuple[str, str, list[Any]]] = [
            ("points" if cloud else "elements", "d", [*(cloud or self.elements), "expected"])
        ]
        if self.study and self.study.steps and (cloud or self.study.steps != self.elements):
            columns.append(("steps", "d", [*self.study.steps, None]))
        elif self.study and self.study.against == "steps":
            columns[0] = ("steps", *columns[0][1:])
        for name, norm in shown.items():
            columns.append((name, ".3e", [*norm.errors, None]))
            if norm.rates:
                columns.append(("rate", ".2f", [None, *norm.rates, norm.expected]))
        if self.best.errors:
            columns.append(
                (
                    "interpolant" if self.best == self.interpolant else "Ritz",
                    ".3e",
                    [*self.best.errors, None],
                )
            )
            columns += [("ratio", ".3g", [*self.ratios, None])] * (not self.strict)
        names, formats, cells = zip(*columns, strict=True)
        rows = list(zip(*cells, strict=True))
        expects = any(norm.rates and norm.expected is not None for norm in shown.values())
        return Grid("Relative errors", names, rows if expects else rows[:-1], formats)

    def _plots(self) -> list[Plot | Map]:
        shown = {"energy": self.energy, **self.fields}
        curves = {name: (norm.errors, norm.expected) for name, norm in shown.items() if norm.errors}
        if not curves or (len(self.elements) < 2 and self.lattice):
            return self._field_plots()
        against = self.study.against if self.study else "elements"
        counts = self.study.steps if self.study and against == "steps" else self.elements
        convergence = replace(convergence_plot(counts, curves, self.best.errors), x_label=against)
        if self.study and self.study.cloud and against != "steps":
            convergence = replace(convergence, x_label="mean spacings along a side")
        return [convergence, *self._field_plots()]

    def _document(self) -> Document:
        notes = [("Diagnosis", " ".join(self.diagnosis))] * bool(self.diagnosis)
        if self.sensitivity is not None and self.verdict != "fail":
            what = "stiffness" if parts_of(self.case).problem.has_elements else "fields that lasts"
            if self.lattice and self.lattice.decides:
                what = "bonds' constant"
            text = f"a relative error of {self.sensitivity:.1e} in the {what} would be exposed."
            notes.append(("Sensitivity", text))
        notes += [("Lattice", str(self.lattice))] * bool(self.lattice)
        notes += self.study.notes if self.study else ()
        alike = {str(reading): reading.file for reading in self._readings}
        notes += [
            ("Read" if len(alike) == 1 else f"Read from {file}", text)
            for text, file in alike.items()
        ]
        notes += remarks_on(self.case, "field", self.warnings)
        shares = [self.lattice.grid()] if self.lattice and self.lattice.shares else []
        return Document(
            summary(self.case),
            [*([self._grid()] if self.elements else []), *shares, findings_grid(self.findings)],
            self.verdict,
            self.reason,
            notes,
            self._plots,
            lambda: case_formulas(self.case),
            self.case.to_toml(),
        )
