"""From some runs to all findings, and the least fault that they would expose."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from fverify.case.case import Case
from fverify.norms.loaded import loaded_share
from fverify.results.run import Reading, Run
from fverify.verdict import sensitivity, theorems, thresholds
from fverify.verdict.boundary import boundary_findings
from fverify.verdict.broken_points import broken_findings
from fverify.verdict.columns import copied_column, hidden_column
from fverify.verdict.criteria import Criteria
from fverify.verdict.error_series import energy_series, field_series
from fverify.verdict.expectation import order_in_energy
from fverify.verdict.findings import Finding, Verdict, verdict_of
from fverify.verdict.lattice import LatticeEvidence, lattice_evidence
from fverify.verdict.limit_and_order import judge_series
from fverify.verdict.local import local_findings
from fverify.verdict.series import Series
from fverify.verdict.spread import Spread, spread_of
from fverify.verdict.study import Study, study_of
from fverify.verdict.trials import stiffness_shifts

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


@dataclass(frozen=True)
class Stop:
    """Why a solver gave no run: it `gave_up` on the `count` of elements, or else its values are not finite."""

    detail: str
    count: int | None = None
    gave_up: bool = False
    reading: Reading | None = None


@dataclass(frozen=True)
class Judgement:
    """The `findings` on a `study`, whose runs may have been cut short by a `stop`, or may be a `lattice`'s.

    `most_elements` is the limit on added meshes, if any could be added.
    """

    study: Study
    findings: Sequence[Finding]
    sensitivity: float | None
    stop: Stop | None
    lattice: LatticeEvidence
    most_elements: int = 0

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.findings)

    @property
    def errors_may_cancel(self) -> bool:
        return any(finding.may_cancel for finding in self.findings)

    @property
    def lacks_only_a_mesh(self) -> bool:
        unsettled = [finding for finding in self.findings if finding.verdict != "pass"]
        return self.verdict == "inconclusive" and all(finding.wants_finer for finding in unsettled)


def _fineness(study: Study) -> list[Finding]:
    """Where even the interpolant does not converge yet, no order is expected, and none can hold."""
    if study.expected.local_rate is None:
        return []
    rate = order_in_energy(study.meshes, study.expected, ["interpolant"])
    if rate >= thresholds.CONVERGING_ORDER:
        return []
    detail = (
        f"The meshes are too coarse for this field: on {study.meshes[-1].elements} elements even the "
        f"interpolant's error falls at rate {rate:.2f} only, and an order is expected from "
        f"{thresholds.CONVERGING_ORDER:g}. Add a run of about {2 * study.meshes[-1].elements} "
        "elements, or choose a smoother field."
    )
    return [Finding("meshes", "inconclusive", detail, wants_finer=True)]


def _of_lattice(study: Study, fields: Sequence[Series], lattice: LatticeEvidence) -> list[Finding]:
    """The fit stands for the limits. It covers every point, so only supports and a claimed order are left."""
    supports = boundary_findings(study) if study.problem.dirichlet else []
    orders = [judge_series(one)[1] for one in fields if one.target]
    return [*supports, *lattice.findings, *orders]


def _findings(study: Study, fields: Sequence[Series], lattice: LatticeEvidence) -> list[Finding]:
    if lattice.decides:
        return _of_lattice(study, fields, lattice)
    series = [*fields] if study.meshes[-1].is_nodal else [*fields, energy_series(study)]
    of_series = [finding for one in series for finding in judge_series(one)]
    boundary = boundary_findings(study)
    # A support explains the fields' error. An unstated condition may only share in it.
    before, after = (
        (boundary, []) if study.problem.has_elements or study.problem.dirichlet else ([], boundary)
    )
    return [
        *_fineness(study),
        *before,
        *theorems.of_meshes(study.meshes, study.expected),
        *lattice.findings,
        *of_series,
        *after,
        *local_findings(study),
        *broken_findings(lattice),
    ]


def _of_stop(stop: Stop, study: Study) -> Finding:
    if stop.count is None:
        return Finding("results", "fail", stop.detail)
    is_unsure = stop.gave_up or not study.expected.well_posed
    fact = f"On {stop.count} elements: {stop.detail}"
    if not is_unsure:
        return Finding("results", "fail", fact)
    rule = "A run that is missing proves no fault, and allows no pass. Try smaller fields or coarser meshes."
    return Finding("results", "inconclusive", f"{fact.rstrip('.')}. {rule}")


def _for_unfit_fields(study: Study, findings: list[Finding]) -> list[Finding]:
    """The findings on finite elements say nothing where the fields are rigid, or unstable."""
    problem = study.problem
    if not problem.has_elements:
        return findings
    if verdict_of(findings) != "fail":
        return findings if study.exact.tables.is_strained else [_RIGID, *findings]
    finest = [mesh for mesh in study.meshes[-1:] if not mesh.is_nodal]
    is_unsolved = any(math.isnan(mesh.fields[problem.main].ritz) for mesh in finest)
    return [_UNSTABLE] if is_unsolved and not problem.is_linear else findings


def _least_exposed(study: Study, fields: Sequence[Series], verdict: Verdict) -> float | None:
    """The Ritz bound says at once when a wrong stiffness shows. Otherwise faults are tried.

    They are wrong stiffnesses where ffem can give their effect, and else lasting errors in the fields.
    """
    finest = study.meshes[-1]
    if study.expected.strict and not finest.is_nodal:
        loaded = loaded_share(study.exact.tables)
        if loaded > thresholds.LEAST_LOADED:
            return sensitivity.by_ritz_bound(finest, study.expected, loaded)
    if verdict != "pass":
        return None
    if not study.problem.has_elements:
        return sensitivity.by_trial(
            fields, lambda fault: list(fault * finest.shape), ["fail", "inconclusive"]
        )
    shifts = stiffness_shifts(study.case, study.meshes)
    if shifts is None:
        return None
    failing = sensitivity.by_trial(fields, shifts, ["fail"])
    return failing or sensitivity.by_trial(fields, shifts, ["fail", "inconclusive"])


def _nothing_exposed(study: Study) -> Finding:
    detail = (
        f"A pass must expose some fault, and here even a solver that is off by {thresholds.LARGEST_FAULT:g} "
        "times could pass: the meshes are too coarse, the fields are zero, or the supports prescribe the "
        f"whole solution. Choose fields that need a load, or add a run of about "
        f"{2 * study.refinement.resolution[-1]:.0f} {study.refinement.unit}."
    )
    return Finding("sensitivity", "inconclusive", detail, wants_finer=True)


def _judged(
    study: Study, criteria: Criteria, stop: Stop | None, faults: Sequence[Finding]
) -> Judgement:
    lattice = lattice_evidence(study)
    fields = []
    findings = []
    if study.runs:
        fields = field_series(study, Spread() if lattice.decides else spread_of(study))
        findings = _findings(study, fields, lattice)
    has_failed = bool(findings) and verdict_of(findings) == "fail"
    if faults:
        findings = list(faults)
    elif stop:
        findings = [*(findings if has_failed else []), _of_stop(stop, study)]
    elif column := hidden_column(study) or (
        None if has_failed or lattice.decides else copied_column(study, criteria.columns)
    ):
        findings = [column]
    findings = _for_unfit_fields(study, findings)
    least = None
    if lattice.decides:
        least = lattice.sensitivity if verdict_of(findings) == "pass" else None
    elif study.runs:
        least = _least_exposed(study, fields, verdict_of(findings))
    if least is None and verdict_of(findings) == "pass":
        findings.append(_nothing_exposed(study))
    return Judgement(study, findings, least, stop, lattice)


def judge(
    case: Case,
    outcomes: Sequence[Run | Stop],
    criteria: Criteria,
    executor: Executor | None = None,
    faults: Sequence[Finding] = (),
) -> Judgement:
    """Measure the runs' errors, and judge them. `faults` were found before any run, and decide alone.

    Rounded coordinates are no fault of the solver. So if the runs do not pass at their points as
    written, they are judged again with the uncertainty of that rounding.
    """
    runs = [outcome for outcome in outcomes if isinstance(outcome, Run)]
    stop = next((outcome for outcome in outcomes if isinstance(outcome, Stop)), None)
    as_written = [run.at_exact_points() for run in runs]
    judgement = _judged(study_of(case, as_written, criteria, executor), criteria, stop, faults)
    if judgement.verdict != "pass" and any(run.has_rounded_points for run in runs):
        return _judged(study_of(case, runs, criteria, executor), criteria, stop, faults)
    return judgement
