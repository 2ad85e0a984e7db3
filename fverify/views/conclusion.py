"""A judgement and its diagnosis, laid out as the result of `verify` and `grade`."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fverify.case.case import parts_of
from fverify.diagnosis.diagnosis import Diagnosis
from fverify.norms.errors import Errors
from fverify.verdict.expectation import field_error, rates, readable
from fverify.verdict.judgement import Judgement
from fverify.verdict.refinement import Refinement
from fverify.verdict.series import orders_between
from fverify.verdict.study import Study
from fverify.views.cloud_plots import cloud_sizes
from fverify.views.evidence import error_plots
from fverify.views.lattice import fitted_lattice, why_no_lattice
from fverify.views.reasons import reason_for
from fverify.views.verification import Norm, Refined, Verification


def _what_was_refined(refinement: Refinement) -> str:
    if len(refinement.meshes) < 2:
        return "nothing, as there is one run."
    if refinement.is_on_one_grid:
        return "the solver, on one grid of points. Its counts were taken from the files' names."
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
            "space. The runs hold one time or a few snapshots, so the steps were not seen, and are "
            "taken to be refined too. If they are not, say so with --steps."
        )
    return "space alone, with the same time levels." if refinement.has_time else "space."


def _what_was_judged(study: Study, points: Sequence[int]) -> str:
    text = f"{', '.join(map(str, points))} points in the domain"
    if any(run.outside for run in study.runs):
        text += f", and not {', '.join(str(run.outside) for run in study.runs)} outside it"
    if study.refinement.has_time and len(study.runs[-1].times) == 1:
        text += f", at t = {study.runs[-1].times[0]:.9g}"
    return f"{text}."


def _at_last_time(study: Study, norm: Norm | None) -> tuple[tuple[str, str], ...]:
    """Papers often claim an order at the last time, where a rough start has less effect than in the mean."""
    if not (norm and norm.rates and math.isfinite(norm.rates[-1]) and study.expected.claim):
        return ()
    text = (
        f"the error of {study.runs[-1].label(study.problem.main)} is {norm.errors[-1]:.2g} and falls at "
        f"rate {norm.rates[-1]:.2f}. The verdict is on the mean over all levels. For the last alone, "
        "give --norm last."
    )
    return (("At the last time", text),)


def _refined(study: Study, last_time: Norm | None) -> Refined:
    refinement = study.refinement
    points = tuple(len(run.points) for run in study.runs if run.fields)
    notes: tuple[tuple[str, str], ...] = ()
    if points and (not study.has_expected_order or any(run.outside for run in study.runs)):
        notes = (
            ("Refined", _what_was_refined(refinement)),
            ("Judged", _what_was_judged(study, points)),
        )
    notes += _at_last_time(study, last_time)
    steps = () if refinement.steps is None else tuple(map(round, refinement.steps))
    against = "steps" if refinement.refines_time else "elements"
    return Refined(refinement.refined, steps, points, against, notes, cloud_sizes(study))


def _on_added_meshes(judgement: Judgement) -> list[str]:
    most = judgement.most_elements
    study = judgement.study
    finest = max((run.count or 0 for run in study.runs), default=0)
    notes = []
    if finest > parts_of(study.case).discretisation.elements[-1]:
        notes.append(
            f"The case's meshes did not settle the verdict, so finer ones were added, up to {finest} elements."
        )
    if most and judgement.lacks_only_a_mesh:
        notes.append(
            f"A finer mesh would pass the limit of {most} elements: raise it with --max-elements."
        )
    return notes


def _source_of_rates(study: Study) -> str:
    if study.has_expected_order:
        return "interpolant" if study.expected.energy_rate is None else "theory"
    return "none" if study.expected.claim is None else "claim"


def verification_of(judgement: Judgement, diagnosis: Diagnosis) -> Verification:
    study = judgement.study
    problem = study.problem
    expected = study.expected
    meshes = study.meshes
    in_energy = [] if meshes and meshes[0].is_nodal else meshes

    def norm(
        error: Callable[[Errors], float], rate: float | None, source: Sequence[Errors]
    ) -> Norm:
        errors = np.array([error(mesh) for mesh in source], dtype=float)
        observed = orders_between(study.refinement.resolution[: len(errors)], errors)
        return Norm(tuple(errors.tolist()), tuple(observed.tolist()), rate)

    of_interpolant = [
        rate
        for rate in rates(readable(meshes), "interpolant")
        if math.isfinite(rate) and study.has_expected_order
    ]
    energy_rate = expected.energy_rate or (of_interpolant[-1] if of_interpolant else None)
    field_rate = expected.claim or expected.l2_rate or energy_rate
    claimed = (
        min(filter(None, (expected.claim, energy_rate)), default=None)
        if problem.has_elements
        else None
    )
    fields = {name: norm(field_error(name), field_rate, meshes) for name in problem.fields}
    last_time = None
    if any(len(run.times) > 1 for run in study.runs):
        last_time = norm(field_error(problem.main, "last"), expected.claim, meshes)
    counts = [mesh.elements for mesh in meshes] if problem.axes else study.refinement.resolution
    readings = [run.reading for run in study.runs] or [
        judgement.stop.reading if judgement.stop else None
    ]
    return Verification(
        verdict=judgement.verdict,
        reason=reason_for(judgement),
        elements=tuple(map(round, counts)),
        energy=norm(lambda mesh: mesh.energy, claimed, in_energy),
        l2=fields[problem.main],
        interpolant=norm(lambda mesh: mesh.interpolant, energy_rate, in_energy),
        expected_from=_source_of_rates(study),
        rate_tested=judgement.verdict == "pass"
        and any(f.order is not None for f in judgement.findings),
        sensitivity=judgement.sensitivity,
        diagnosis=tuple(diagnosis.sentences),
        warnings=(*diagnosis.warnings, *why_no_lattice(judgement), *_on_added_meshes(judgement)),
        case=study.case,
        _field_plots=error_plots(study, diagnosis.broken),
        best=norm(lambda mesh: mesh.best, energy_rate, in_energy),
        fields=fields,
        strict=expected.strict,
        behaves_as=diagnosis.behaves_as,
        _readings=tuple(filter(None, readings)),
        findings=tuple(judgement.findings),
        study=_refined(study, last_time),
        lattice=fitted_lattice(judgement.lattice),
        last_time=last_time,
    )
