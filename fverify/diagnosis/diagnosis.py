"""What explains a verdict, and what the user should know beside it. None of it decides."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fverify.case.case import parts_of
from fverify.diagnosis.behaviour import Causes, fitted_causes
from fverify.diagnosis.blind_spots import blind_spots
from fverify.diagnosis.hints import constant_factor, hints, locked
from fverify.diagnosis.idle_terms import idle_terms
from fverify.diagnosis.lattice import lattice_cause, on_broken_points, on_summed_moments
from fverify.diagnosis.rough import rough_places
from fverify.exact.stability import model_warnings
from fverify.results.run import Run
from fverify.runs.resonance import near_resonance
from fverify.verdict.broken_points import Broken, broken_points
from fverify.verdict.findings import verdict_of
from fverify.verdict.judgement import Judgement
from fverify.verdict.study import Study

_LEFT_BY_A_FACTOR = 0.06
"""A constant factor is named only if it leaves less than this share of an equation's error."""

_FEWEST_SLOPES = 9
_OTHER_SLOPE = 0.3
_LIKE_THE_CHORDS = 0.2
"""Slopes that follow the chords to this share, with a ratio that far from 1, are in another convention."""
_ONLY_NODAL = (
    "The results hold no slopes or inner nodes, or are not those of a whole product mesh, so "
    "only nodal values were graded. Give all unknowns for the energy error and the sharper bound."
)
_TRACES = "Each inner node has two values. Their mean was graded, and their jump must tend to zero."
_PAST_THE_END = "The load is NaN beyond the domain, as where a step passes the last time."


class Diagnosis(NamedTuple):
    """`behaves_as` is the key and value that explain the error, if just one does.

    `broken` are the points of a lattice that break its equations, if only some do.
    """

    sentences: Sequence[str]
    behaves_as: Mapping[str, float | str]
    warnings: Sequence[str] = ()
    broken: Broken | None = None


def _slope_notes(run: Run) -> list[str]:
    """A remark if the slopes at the last time are a multiple, other than 1, of the displacement's own."""
    notes = []
    for name, values in run.at_last_time().fields.items():
        if (1,) not in values.columns or len(values.points) < _FEWEST_SLOPES:
            continue
        slopes = values.columns[1,].values
        chords = np.diff(values.column.values) / np.diff(values.points.at[0])
        means = (slopes[1:] + slopes[:-1]) / 2
        ratio = float(means @ chords / (chords @ chords)) if chords.any() else 1.0
        follows = np.linalg.norm(means - ratio * chords) <= _LIKE_THE_CHORDS * np.linalg.norm(means)
        if follows and abs(ratio - 1) >= _OTHER_SLOPE:
            notes.append(
                f"The slopes are about {ratio:.3g} times d{name}/dx. Check their sign convention and units."
            )
    return notes


def _lower_degrees(study: Study) -> list[str]:
    stated = parts_of(study.case).discretisation.stated_degrees
    return [
        f"The values and slopes of {name} are those of splines of degree {degree}, so the order of "
        f"that degree was expected. If they should be of degree {stated[name]}, say so in discretisation.degree."
        for name, degree in study.degrees.items()
        if degree < stated[name]
    ]


def _crossed_steps(study: Study) -> list[str]:
    """A shell lists n128 before n16, so counts that are typed in rising order may go to the wrong files."""
    refinement = study.refinement
    if refinement.steps is None:
        return []
    runs = sorted(
        zip(refinement.meshes, refinement.steps, [r.source for r in study.runs], strict=True)
    )
    return [
        f"{finer} has a finer mesh than {coarser}, and fewer steps. If that is not meant, give "
        "--steps in the order in which the files are listed."
        for (_, more, coarser), (_, fewer, finer) in pairwise(runs)
        if fewer < more
    ]


def _warnings(judgement: Judgement) -> list[str]:
    study = judgement.study
    has_elements = study.problem.has_elements
    warnings = list(parts_of(study.case).notes)
    warnings += [note for run in study.runs if run.reading for note in run.reading.notes]
    warnings += _slope_notes(study.runs[-1]) if study.runs else []
    warnings += model_warnings(study.problem)
    warnings += near_resonance(study.case) if has_elements else []
    warnings += _lower_degrees(study)
    warnings += _crossed_steps(study)
    warnings += on_summed_moments(judgement.lattice)
    if any(run.jump for run in study.runs):
        warnings.append(_TRACES)
    could_be_whole = all(study.degrees[f] >= 2 * n - 1 for f, n in study.problem.orders.items())
    if study.has_expected_order and could_be_whole and study.meshes and study.meshes[0].is_nodal:
        warnings.append(_ONLY_NODAL)
    if judgement.verdict == "pass":
        warnings += blind_spots(study.exact.tables, study.meshes) if has_elements else []
        warnings += idle_terms(study.case)
        warnings += study.expected.untested
    return list(dict.fromkeys(warnings))


def _of_elements(judgement: Judgement) -> Diagnosis:
    """For a problem that ffem solves."""
    study = judgement.study
    is_locked = judgement.verdict == "inconclusive" and locked(study.meshes, study.expected)
    if judgement.verdict != "fail" and not is_locked:
        return Diagnosis([], {})
    causes = Causes() if is_locked else fitted_causes(study)
    sentences = hints(
        study.exact.tables, study.meshes, study.expected, has_cause=bool(causes.fitting)
    )
    return Diagnosis([*sentences, *causes.sentences], causes.behaves_as)


def _of_roughness(judgement: Judgement) -> list[str]:
    """A rough field costs a scheme its order. It explains no error that fails to tend to zero."""
    study = judgement.study
    findings = judgement.findings
    is_unclaimed = study.expected.claim is None
    is_slow = any(f.order is not None and (f.verdict != "pass" or is_unclaimed) for f in findings)
    converges = all(f.verdict == "pass" for f in findings if f.name.endswith(": limit"))
    return rough_places(study.exact, study.runs[-1].times) if is_slow and converges else []


def _of_equations(judgement: Judgement) -> Diagnosis:
    study = judgement.study
    lattice = judgement.lattice
    if lattice.findings and verdict_of(lattice.findings) == "fail":
        return Diagnosis(*lattice_cause(study, lattice))
    if broken := judgement.verdict != "pass" and broken_points(lattice):
        return Diagnosis([on_broken_points(study, broken)], {}, broken=broken)
    if not any(f.verdict == "fail" and f.name.endswith(": limit") for f in judgement.findings):
        return Diagnosis(_of_roughness(judgement), {})
    causes = fitted_causes(study)
    sentences = causes.sentences or constant_factor(
        study.meshes, _LEFT_BY_A_FACTOR * study.meshes[-1].l2
    )
    return Diagnosis(sentences, causes.behaves_as)


def diagnose(judgement: Judgement) -> Diagnosis:
    study = judgement.study
    stop = judgement.stop
    found = Diagnosis([], {})
    if study.runs:
        found = (_of_elements if study.problem.has_elements else _of_equations)(judgement)
    if stop and stop.count and not stop.reading and not study.problem.has_elements:
        found = found._replace(sentences=[_PAST_THE_END, *found.sentences])
    return found._replace(warnings=_warnings(judgement))
