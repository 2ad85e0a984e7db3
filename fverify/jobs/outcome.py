"""The result of `verify` and `grade`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.exact.stability import model_warnings
from fverify.jobs.describe import case_formulas, summary
from fverify.jobs.exact_load import ExactLoad, tables_of
from fverify.norms.errors import Errors
from fverify.report.document import Curve, Document, Grid, Plot
from fverify.report.result import Result
from fverify.verdict.diagnosis import blind_spots, diagnose, end_zones, sensitivity
from fverify.verdict.rules import Expectation, Judgement, Verdict, rates, readable


@dataclass(frozen=True)
class Norm:
    """Relative `errors` on each mesh, the `rates` between them, and the rate to expect."""

    errors: tuple[float, ...]
    rates: tuple[float, ...]
    expected: float | None


@dataclass(frozen=True, repr=False)
class Verification(Result):
    """A verdict and its evidence.

    Attributes
    ----------
    energy, l2, interpolant
        The error in energy, the error of the displacement, and the interpolant's error in energy.
        With displacements alone, `l2` is taken at the nodes and the other two are empty.
    expected_from
        ``"theory"``, or ``"interpolant"`` where no rate is known.
    sensitivity
        The smallest relative error in the stiffness that these meshes would expose.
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
    _meshes: tuple[Errors, ...] = field(compare=False)

    @property
    def norms(self) -> Mapping[str, Norm]:
        """The norms by name, as in the JSON."""
        return MappingProxyType(
            {"energy": self.energy, "l2": self.l2, "interpolant": self.interpolant}
        )

    def to_dict(self) -> dict[str, Any]:
        def listed(values: tuple[float, ...]) -> list[float | None]:
            return [value if math.isfinite(value) else None for value in values]

        return {
            "title": self.case.title,
            "verdict": self.verdict,
            "reason": self.reason,
            "elements": list(self.elements),
            "norms": {
                name: {
                    "errors": listed(norm.errors),
                    "rates": listed(norm.rates),
                    "expected": norm.expected,
                }
                for name, norm in self.norms.items()
            },
            "expected_from": self.expected_from,
            "rate_tested": self.rate_tested,
            "sensitivity": self.sensitivity,
            "diagnosis": list(self.diagnosis),
            "warnings": list(self.warnings),
        }

    def _grid(self) -> Grid:
        shown = [
            (name, norm)
            for name, norm in (("energy error", self.energy), ("L2 error", self.l2))
            if norm.errors
        ]
        columns: list[list[Any]] = [[*self.elements, "expected"]]
        for _, norm in shown:
            columns += [[*norm.errors, None], [None, *norm.rates, norm.expected]]
        names, formats = (
            [n for name, _ in shown for n in (name, "rate")],
            [".3e", ".2f"] * len(shown),
        )
        if self.interpolant.errors:
            columns.append([*self.interpolant.errors, None])
            names, formats = [*names, "interpolant"], [*formats, ".3e"]
        return Grid(
            "Relative errors",
            ["elements", *names],
            list(zip(*columns, strict=True)),
            ["d", *formats],
        )

    def _document(self) -> Document:
        notes = [("Diagnosis", " ".join(self.diagnosis))] * bool(self.diagnosis)
        if self.sensitivity is not None and self.verdict != "fail":
            notes.append(
                (
                    "Sensitivity",
                    f"a relative error of {self.sensitivity:.1e} in the stiffness would be "
                    "exposed.",
                )
            )
        notes += [("Warning", warning) for warning in self.warnings]
        return Document(
            summary(self.case),
            [self._grid()],
            self.verdict,
            self.reason,
            notes,
            self._plots,
            lambda: case_formulas(self.case),
            self.case.to_toml(),
        )

    def _convergence(self) -> Plot:
        n, curves = np.array(self.elements, dtype=float), []
        for colour, (name, norm) in enumerate((("energy", self.energy), ("displacement", self.l2))):
            if norm.errors:
                curves.append(Curve(name, n, norm.errors, "o-", colour))
                if norm.expected is not None:
                    guide = n**-norm.expected
                    guide *= 0.5 * np.min(norm.errors / guide)  # just below the errors
                    curves.append(
                        Curve(f"expected slope {norm.expected:.3g}", n, guide, ":", colour)
                    )
        if self.interpolant.errors:
            curves.append(Curve("interpolant, energy", n, self.interpolant.errors, "x", 2))
        return Plot("Convergence", "elements", "relative error", curves, log="xy")

    def _plots(self) -> list[Plot]:
        exact, zones = ExactLoad(self.case), end_zones(tables_of(self.case))
        x = np.linspace(0, exact.length, 801)[1:-1] + 1e-7 * exact.length
        strong = exact.load(x)
        forces = [
            (at, force) for at, force, _ in exact.point_loads if math.isfinite(force) and force
        ]
        low, high = np.percentile(strong, [6, 94])
        margin = 0.35 * (high - low) + 1e-3 * abs(high) or 1.0
        load = Plot(
            "Exact load",
            "x",
            "load per length",
            [Curve("", x, strong)],
            "",
            zones,
            forces,
            (low - margin, high + margin),
        )
        if not self._meshes:
            return [load]
        coarsest, finest = self._meshes[0], self._meshes[-1]
        fields = [Curve("exact", x, exact.displacement(x), "-", 2)]
        for mesh, style, colour in ((coarsest, "--", 1), (finest, ":", 0))[len(self._meshes) < 2 :]:
            fields.append(Curve(f"{mesh.elements} elements", *mesh.curve, style, colour))
        plots = [
            self._convergence(),
            Plot("Exact and computed field", "x", "displacement", fields, "", zones),
        ]
        if self.energy.errors:
            bins = (np.arange(40) + 0.5) / 40 * exact.length
            along = [
                Curve(
                    f"{m.elements} elements",
                    bins,
                    np.sqrt(m.density.reshape(40, -1).sum(axis=1) * 40),
                )
                for m in self._meshes[-3:]
            ]
            plots.append(
                Plot(
                    "Error along the length",
                    "x",
                    "relative error in nonlocal strain",
                    along,
                    "y",
                    zones,
                )
            )
        else:
            along = [
                Curve(
                    f"{m.elements} elements",
                    m.curve[0],
                    m.curve[1] - exact.displacement(m.curve[0]),
                )
                for m in self._meshes[-3:]
            ]
            plots.append(
                Plot("Error along the length", "x", "displacement error", along, "", zones)
            )
        return [*plots, load]


def conclude(
    case: Case,
    meshes: list[Errors],
    expected: Expectation,
    judgement: Judgement,
    notes: tuple[str, ...] = (),
) -> Verification:
    """Gather the evidence behind a judgement."""
    load, parts = tables_of(case), parts_of(case)
    if load.strain.scale == 0 and judgement.verdict == "pass":
        judgement = Judgement(
            "inconclusive",
            "The field is a rigid motion, which has no strain, so no rate was tested. Choose a "
            "field that deforms.",
        )
    nodal = bool(meshes) and math.isnan(meshes[0].energy)
    ideal = next(
        (
            rate
            for rate in reversed(rates(readable(meshes) if meshes else [], "best"))
            if math.isfinite(rate)
        ),
        None,
    )
    energy_rate = expected.energy_rate or ideal

    def norm(name: str, rate: float | None, source: list[Errors]) -> Norm:
        return Norm(tuple(getattr(m, name) for m in source), tuple(rates(source, name)), rate)

    in_energy = [] if nodal else meshes
    warnings = [*parts.notes, *notes, *model_warnings(parts.model)]
    if nodal:
        warnings.append(
            "The results hold no slopes or inner nodes, so only nodal displacements were graded. "
            "Give them for the energy error and the sharper bound."
        )
    if judgement.verdict == "pass":
        warnings += blind_spots(load, meshes)
    return Verification(
        judgement.verdict,
        judgement.reason,
        tuple(m.elements for m in meshes),
        norm("energy", energy_rate, in_energy),
        norm("l2", expected.l2_rate or energy_rate, meshes),
        norm("best", energy_rate, in_energy),
        "interpolant" if expected.energy_rate is None else "theory",
        judgement.rate_tested,
        sensitivity(load, meshes, expected) if meshes else None,
        tuple(diagnose(load, meshes, expected)) if meshes and judgement.verdict == "fail" else (),
        tuple(warnings),
        case,
        tuple(meshes),
    )
