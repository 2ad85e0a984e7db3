"""The findings on an energy's solver, gathered with their evidence."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from fverify.case.case import Case, parts_of
from fverify.diagnosis.behaviour import fitted_change
from fverify.diagnosis.blind_spots import blind_spots
from fverify.diagnosis.hints import diagnose, locked
from fverify.exact.stability import model_warnings
from fverify.exact.tables import tables_of
from fverify.norms.errors import Errors
from fverify.results.nodal import Reading
from fverify.runs.resonance import near_resonance
from fverify.verdict.expectation import Expectation, field_error, rates, readable
from fverify.verdict.findings import Finding, verdict_of
from fverify.verdict.qualifying import NOTHING_EXPOSED, least_exposed, qualified
from fverify.verdict.study import reason_for
from fverify.views.evidence import field_plots
from fverify.views.verification import Norm, Verification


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
    findings = qualified(case, meshes, findings)
    least = least_exposed(case, meshes, expected, verdict_of(findings))
    if least is None and verdict_of(findings) == "pass":
        findings.append(NOTHING_EXPOSED)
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
    fields = {name: norm(field_error(name), l2_rate, meshes) for name in parts.problem.fields}
    warnings = [
        *parts.notes,
        *notes,
        *model_warnings(parts.problem),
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
    like = fitted_change(case, meshes) if failed else None
    diagnosis = []
    if failed or (meshes and verdict != "pass" and locked(meshes, expected)):
        diagnosis = diagnose(load, meshes, expected)
    if like:
        diagnosis.append(str(like))
    return Verification(
        verdict,
        reason_for(findings, meshes, expected),
        tuple(m.elements for m in meshes),
        norm(
            lambda m: m.energy,
            min(filter(None, (expected.claim, energy_rate)), default=None),
            in_energy,
        ),
        fields[parts.problem.main],
        norm(lambda m: m.interpolant, energy_rate, in_energy),
        "interpolant" if expected.energy_rate is None else "theory",
        verdict == "pass" and any(finding.order is not None for finding in findings),
        least,
        tuple(diagnosis),
        tuple(dict.fromkeys(warnings)),
        case,
        partial(field_plots, case, tuple(meshes)),
        norm(lambda m: m.best, energy_rate, in_energy),
        fields,
        expected.strict,
        {like.key: like.value} if like else {},
        tuple(readings),
        tuple(findings),
    )
