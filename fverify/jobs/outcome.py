"""The result of `verify` and `grade`."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

from fverify.case.case import Case, parts_of
from fverify.diagnosis.blind_spots import blind_spots
from fverify.diagnosis.hints import diagnose
from fverify.exact.stability import model_warnings
from fverify.jobs.describe import as_read, case_formulas, remarks_on, summary
from fverify.jobs.evidence import convergence_plot, field_plots, findings_grid
from fverify.jobs.exact_load import tables_of
from fverify.jobs.likeness import likeness
from fverify.jobs.resonance import near_resonance
from fverify.jobs.trials import stiffness_shifts
from fverify.norms.errors import Errors
from fverify.norms.loaded import is_strained, loaded_share
from fverify.report.document import Document, Grid
from fverify.report.result import Result
from fverify.results.nodal import Reading
from fverify.verdict import sensitivity, thresholds
from fverify.verdict.expectation import Expectation, field_error, rates, readable
from fverify.verdict.findings import Finding, Verdict, verdict_of
from fverify.verdict.study import field_series, reason_for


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


@dataclass(frozen=True, repr=False)
class Verification(Result):
    """A verdict and its evidence.

    Attributes
    ----------
    energy, interpolant, best
        Errors in energy: of the solution, of the interpolant, and the least that was found, which
        for coupled measures is the Ritz projection's. With nodal values alone they are empty.
    l2, fields
        The L² error of the main field, and of each field; with nodal values alone, at the nodes.
    expected_from
        ``"theory"``, or ``"interpolant"`` where no rate is known.
    sensitivity
        A relative error in the stiffness that these meshes are sure to expose. Every pass has one.
    findings
        What was found of each field, the energy, the supports and the theorems.
    strict
        Whether the solver was held to the Ritz bound.
    behaves_as
        On a fail, the key and value that explain the error, if any do.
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
    best: Norm
    fields: Mapping[str, Norm]
    strict: bool
    behaves_as: Mapping[str, Any]
    _readings: Sequence[Reading]
    findings: tuple[Finding, ...] = ()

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
            "read": as_read(self.case),
            **({**files[-1], "files": files} if files else {}),
        }

    def _grid(self) -> Grid:
        shown = {"energy error": self.energy} if self.energy.errors else {}
        shown |= {
            f"L2 error{f' of {name}' * (len(self.fields) > 1)}": norm
            for name, norm in self.fields.items()
        }
        columns: list[tuple[str, str, list[Any]]] = [
            ("elements", "d", [*self.elements, "expected"])
        ]
        for name, norm in shown.items():
            columns += [
                (name, ".3e", [*norm.errors, None]),
                ("rate", ".2f", [*[None] * bool(self.elements), *norm.rates, norm.expected]),
            ]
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
        return Grid("Relative errors", names, list(zip(*cells, strict=True)), formats)

    def _plots(self) -> list[Any]:
        shown = {"energy": self.energy, **self.fields}
        curves = {name: (norm.errors, norm.expected) for name, norm in shown.items() if norm.errors}
        return [convergence_plot(self.elements, curves, self.best.errors)] * bool(
            curves
        ) + field_plots(self.case, self._meshes)

    def _document(self) -> Document:
        notes = [("Diagnosis", " ".join(self.diagnosis))] * bool(self.diagnosis)
        if self.sensitivity is not None and self.verdict != "fail":
            notes.append(
                (
                    "Sensitivity",
                    f"a relative error of {self.sensitivity:.1e} in the stiffness would be exposed.",
                )
            )
        alike = {str(reading): reading.file for reading in self._readings}
        notes += [
            ("Read" if len(alike) == 1 else f"Read from {file}", text)
            for text, file in alike.items()
        ]
        notes += remarks_on(self.case, "field", self.warnings)
        return Document(
            summary(self.case),
            [self._grid(), findings_grid(self.findings)],
            self.verdict,
            self.reason,
            notes,
            self._plots,
            lambda: case_formulas(self.case),
            self.case.to_toml(),
        )


_RIGID = Finding(
    "fields",
    "inconclusive",
    "The field is a rigid motion, which has no strain, so no rate was tested. Choose a field that deforms.",
)
_UNSTABLE = Finding(
    "fields",
    "inconclusive",
    "The fields are no stable equilibrium, so a correct solver may find another. Choose smaller ones.",
)
_NOTHING_EXPOSED = Finding(
    "sensitivity",
    "inconclusive",
    "Even a stiffness that is far off could pass: the meshes are too coarse, or the supports "
    "prescribe the whole solution. Add finer meshes, or choose fields that need a load.",
    wants_finer=True,
)


def _qualified(case: Case, meshes: list[Errors], findings: Sequence[Finding]) -> list[Finding]:
    """The findings say nothing where the fields themselves are unfit."""
    load = tables_of(case)
    verdict = verdict_of(findings)
    if verdict != "fail" and not is_strained(load):
        return [_RIGID, *findings]
    unsolved = (
        meshes and not meshes[-1].is_nodal and math.isnan(meshes[-1].fields[load.model.main].ritz)
    )
    if verdict == "fail" and unsolved and not load.model.energy.is_quadratic:
        return [_UNSTABLE]
    return list(findings)


def _sensitivity(
    case: Case, meshes: list[Errors], expected: Expectation, verdict: Verdict
) -> float | None:
    """The Ritz bound says at once when a wrong stiffness shows. Otherwise wrong stiffnesses are tried."""
    if not meshes:
        return None
    finest = meshes[-1]
    loaded = loaded_share(tables_of(case)) if expected.strict and not finest.is_nodal else 0.0
    if loaded > thresholds.LEAST_LOADED:
        return sensitivity.by_ritz_bound(finest, expected, loaded)
    shifts = stiffness_shifts(case, meshes) if verdict == "pass" else None
    if shifts is None:
        return None
    series = field_series(meshes, expected)
    failing = sensitivity.by_trial(series, shifts, ["fail"])
    return failing or sensitivity.by_trial(series, shifts, ["fail", "inconclusive"])


def conclude(
    case: Case,
    meshes: list[Errors],
    expected: Expectation,
    findings: Sequence[Finding],
    notes: Sequence[str] = (),
    readings: Sequence[Reading] = (),
) -> Verification:
    """Gather the evidence behind the findings."""
    load, parts = tables_of(case), parts_of(case)
    findings = _qualified(case, meshes, findings)
    least = _sensitivity(case, meshes, expected, verdict_of(findings))
    if least is None and verdict_of(findings) == "pass":
        findings.append(_NOTHING_EXPOSED)
    verdict = verdict_of(findings)
    nodal = bool(meshes) and meshes[0].is_nodal
    failed = bool(meshes) and verdict == "fail"
    ideal = [
        rate
        for rate in rates(readable(meshes) if meshes else [], "interpolant")
        if math.isfinite(rate)
    ]
    energy_rate = expected.energy_rate or (ideal[-1] if ideal else None)

    def norm(error: Callable[[Errors], float], rate: float | None, source: list[Errors]) -> Norm:
        return Norm(tuple(map(error, source)), tuple(rates(source, error)), rate)

    in_energy, l2_rate = [] if nodal else meshes, expected.claim or expected.l2_rate or energy_rate
    fields = {name: norm(field_error(name), l2_rate, meshes) for name in parts.model.fields}
    warnings = [
        *parts.notes,
        *notes,
        *model_warnings(parts.model),
        *near_resonance(case),
    ]
    if nodal:
        warnings.append(
            "The results hold no slopes or inner nodes, or are not those of a product mesh, so "
            "only nodal values were graded. Give all unknowns for the energy error and the "
            "sharper bound."
        )
    if verdict == "pass":
        warnings += [*blind_spots(load, meshes), *expected.untested]
    like = likeness(case, meshes) if failed else None
    return Verification(
        verdict,
        reason_for(findings, meshes, expected),
        tuple(m.elements for m in meshes),
        norm(
            lambda m: m.energy,
            min(filter(None, (expected.claim, energy_rate)), default=None),
            in_energy,
        ),
        fields[parts.model.main],
        norm(lambda m: m.interpolant, energy_rate, in_energy),
        "interpolant" if expected.energy_rate is None else "theory",
        verdict == "pass" and any(finding.order is not None for finding in findings),
        least,
        (*diagnose(load, meshes, expected), *map(str, filter(None, [like]))) if failed else (),
        tuple(dict.fromkeys(warnings)),
        case,
        tuple(meshes),
        norm(lambda m: m.best, energy_rate, in_energy),
        fields,
        expected.strict,
        {like.key: like.value} if like else {},
        tuple(readings),
        tuple(findings),
    )
