"""The findings on an equation's solver, gathered with their evidence."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from fverify.case.case import Case
from fverify.case.equation import EquationParts
from fverify.diagnosis.rough import rough_places
from fverify.diagnosis.weak_fit import behaves_as
from fverify.exact.integrals.solution import solution_of
from fverify.norms.cloud import errors_of, field_sizes, sample_of
from fverify.progress import track
from fverify.results.choice import ColumnChoice
from fverify.results.cloud import Cloud
from fverify.results.nodal import Reading
from fverify.verdict import equations
from fverify.verdict.findings import Finding, deciding, verdict_of
from fverify.verdict.refinement import Refinement, refinement_of
from fverify.verdict.series import Series, orders_between
from fverify.views.cloud_plots import cloud_plots
from fverify.views.verification import Norm, Study, Verification

_NO_NORM = Norm((), (), None)
_NOTHING_EXPOSED = Finding(
    "sensitivity",
    "inconclusive",
    "Even fields that are far off could pass: the runs are too coarse, or the fields are zero. "
    "Add finer runs.",
    wants_finer=True,
)


def _refined(refinement: Refinement) -> str:
    if len(refinement.samples) < 2:
        return "nothing, as there is one run."
    if refinement.refined == ("space", "time"):
        pace = refinement.mesh_pace
        uneven = f" The mesh is refined as their power {pace:.2g}." if pace != 1 else ""
        return f"space and time together. Rates are against the steps.{uneven}"
    if refinement.refines_time:
        return "time alone, on one mesh." if refinement.has_space else "time."
    if not refinement.refines_space:
        return "neither space nor time over each of the last runs."
    if refinement.has_time and refinement.steps is None:
        return (
            "space. The runs hold one time, so the steps were not seen, and are taken to be "
            "refined too. If they are not, say so with --steps."
        )
    return "space alone, with the same time levels." if refinement.has_time else "space."


def _study(refinement: Refinement) -> Study:
    samples = refinement.samples
    points = tuple(len(sample) for sample in samples)
    judged = f"{', '.join(map(str, points))} points in the domain"
    if any(sample.outside for sample in samples):
        judged += f", and not {', '.join(str(sample.outside) for sample in samples)} outside it"
    if refinement.has_time and len(samples[-1].times) == 1:
        judged += f", at t = {samples[-1].times[0]:.9g}"
    return Study(
        refinement.refined,
        () if refinement.steps is None else tuple(map(round, refinement.steps)),
        points,
        "steps" if refinement.refines_time else "elements",
        (("Refined", _refined(refinement)), ("Judged", f"{judged}.")),
    )


def _copied(
    series: Sequence[Series], readings: Sequence[Reading], chosen: ColumnChoice | None
) -> list[Finding]:
    """A file whose every field is exact to its last digit may hold the exact columns."""
    if chosen is None or any(
        own.name in chosen or (own.errors > 2 * own.noise).any() for own in series
    ):
        return []
    name = series[0].name
    detail = (
        f"In every file, {readings[-1].columns[name]!r} equals the exact field to its last digit. "
        "It may be the exact column, or have too few digits. Write 17 digits, and name the "
        f"solver's column with --columns {name}=COLUMN, even if it is this one."
    )
    return [Finding("columns", "inconclusive", detail)]


def _reason(findings: Sequence[Finding], claim: float | None) -> str:
    if verdict_of(findings) != "pass":
        return deciding(findings).detail
    orders = [finding for finding in findings if finding.order is not None]
    if not orders:
        return (
            "The errors reach round-off or the last digit, so no rate was tested. For a sharper "
            "test choose a field that the scheme cannot represent."
        )
    slowest = min(orders, key=lambda finding: finding.order or 0.0)
    unclaimed = " No order was claimed, so none was demanded." if claim is None else ""
    return f"{slowest.detail} Every error tends to zero.{unclaimed}"


def _verification(
    case: Case,
    problem: EquationParts,
    findings: Sequence[Finding],
    claim: float | None,
    **known: Any,
) -> Verification:
    fields = known.pop("fields", dict.fromkeys(problem.equation.fields, _NO_NORM))
    readings = known.pop("readings", ())
    verdict = verdict_of(findings)
    warnings = [*problem.notes, *(note for reading in readings for note in reading.notes)]
    unknown: dict[str, Any] = {
        "elements": (),
        "sensitivity": None,
        "diagnosis": (),
        "behaves_as": {},
        "_field_plots": list,
        "study": Study((), (), (), "elements", ()),
    }
    return Verification(
        verdict=verdict,
        reason=_reason(findings, claim),
        energy=_NO_NORM,
        l2=fields[problem.main],
        interpolant=_NO_NORM,
        best=_NO_NORM,
        fields=fields,
        expected_from="none" if claim is None else "claim",
        rate_tested=verdict == "pass" and any(f.order is not None for f in findings),
        warnings=tuple(dict.fromkeys(warnings)),
        case=case,
        strict=False,
        _readings=tuple(readings),
        findings=tuple(findings),
        **unknown | known,
    )


def not_finite(
    case: Case, problem: EquationParts, detail: str, reading: Reading | None = None
) -> Verification:
    findings = [Finding("results", "fail", detail)]
    return _verification(case, problem, findings, None, readings=[reading] if reading else [])


def conclude_equation(
    case: Case,
    problem: EquationParts,
    clouds: Sequence[Cloud],
    claim: float | None,
    steps: Sequence[int] | None = None,
    chosen: ColumnChoice | None = None,
    asked: Sequence[int] | None = None,
) -> Verification:
    """`chosen` are the user's own columns, and `None` where the clouds are not from files.

    `asked` are the counts that the solver was run with, if fverify ran it.
    """
    equation, solution = problem.equation, solution_of(problem)
    reaches_out = equation.exterior != "none"
    samples = [sample_of(cloud, problem.domain, may_reach_out=reaches_out) for cloud in clouds]
    refinement = refinement_of(samples, steps, asked)
    measured = {
        name: [errors_of(sample, solution, name, size) for sample in refinement.samples]
        for name, size in track(list(field_sizes(solution).items()), "Measuring")
    }
    series = equations.field_series(equation, refinement, measured, claim)
    readings = [s.cloud.reading for s in refinement.samples if s.cloud.reading]
    findings = _copied(series, readings, chosen) or equations.judge(series, refinement)

    least = equations.least_exposed(series, measured) if verdict_of(findings) == "pass" else None
    if least is None and verdict_of(findings) == "pass":
        findings.append(_NOTHING_EXPOSED)

    like: Any = {}
    diagnosis: list[str] = []
    broken = {f.name.rpartition(": ")[2] for f in findings if f.verdict == "fail"}
    if "limit" in broken and not problem.domain.time:
        like, diagnosis = behaves_as(case, problem, refinement.samples[-1])
    is_slow = any(f.order is not None and (f.verdict != "pass" or claim is None) for f in findings)
    if is_slow and "limit" not in broken:
        diagnosis += rough_places(solution, refinement)

    counts = refinement.meshes if refinement.has_space else refinement.resolution
    return _verification(
        case,
        problem,
        findings,
        claim,
        elements=tuple(map(round, counts)),
        fields={
            own.name: Norm(
                tuple(own.errors.tolist()),
                tuple(orders_between(own.resolution, own.errors).tolist()),
                claim,
            )
            for own in series
        },
        readings=readings,
        sensitivity=least,
        diagnosis=tuple(diagnosis),
        behaves_as=like,
        _field_plots=partial(cloud_plots, refinement, measured),
        study=_study(refinement),
    )
