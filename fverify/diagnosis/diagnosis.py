"""What explains a verdict, and what the user should know beside it. None of it decides."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fverify.case.case import parts_of
from fverify.diagnosis.behaviour import fitted_change
from fverify.diagnosis.blind_spots import blind_spots
from fverify.diagnosis.hints import constant_factor, hints, locked
from fverify.diagnosis.rough import rough_places
from fverify.diagnosis.weak_fit import behaves_as
from fverify.exact.stability import model_warnings
from fverify.results.run import Run
from fverify.runs.resonance import near_resonance
from fverify.verdict.judgement import Judgement

_FEWEST_SLOPES = 9
_OTHER_SLOPE = 0.3
_LIKE_THE_CHORDS = 0.2
"""Slopes that follow the chords to this share, with a ratio that far from 1, are in another convention."""
_ONLY_NODAL = (
    "The results hold no slopes or inner nodes, or are not those of a whole product mesh, so "
    "only nodal values were graded. Give all unknowns for the energy error and the sharper bound."
)
_PAST_THE_END = "The load is NaN beyond the domain, as where a step passes the last time."


class Diagnosis(NamedTuple):
    """`behaves_as` is the key and value that explain the error, if just one does."""

    sentences: Sequence[str]
    behaves_as: Mapping[str, float | str]
    warnings: Sequence[str] = ()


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


def _warnings(judgement: Judgement) -> list[str]:
    study = judgement.study
    has_elements = study.problem.has_elements
    warnings = list(parts_of(study.case).notes)
    warnings += [note for run in study.runs if run.reading for note in run.reading.notes]
    warnings += _slope_notes(study.runs[-1]) if study.runs else []
    warnings += model_warnings(study.problem)
    warnings += near_resonance(study.case) if has_elements else []
    if has_elements and study.meshes and study.meshes[0].is_nodal:
        warnings.append(_ONLY_NODAL)
    if judgement.verdict == "pass":
        warnings += blind_spots(study.exact.tables, study.meshes) if has_elements else []
        warnings += study.expected.untested
    return list(dict.fromkeys(warnings))


def _by_trials(judgement: Judgement) -> Diagnosis:
    """For a problem that ffem solves."""
    study = judgement.study
    is_locked = judgement.verdict == "inconclusive" and locked(study.meshes, study.expected)
    if judgement.verdict != "fail" and not is_locked:
        return Diagnosis([], {})
    sentences = hints(study.exact.tables, study.meshes, study.expected)
    change = None if is_locked else fitted_change(study.case, study.meshes)
    if change is None:
        return Diagnosis(sentences, {})
    return Diagnosis([*sentences, str(change)], {change.key: change.value})


def _without_a_solver(judgement: Judgement) -> Diagnosis:
    study = judgement.study
    findings = judgement.findings
    if not any(f.verdict == "fail" and f.name.endswith(": limit") for f in findings):
        is_unclaimed = study.expected.claim is None
        is_slow = any(
            f.order is not None and (f.verdict != "pass" or is_unclaimed) for f in findings
        )
        return Diagnosis(rough_places(study.exact, study.runs[-1].times) if is_slow else [], {})
    values, sentences = (
        ({}, []) if study.problem.domain.time else behaves_as(study.case, study.runs[-1])
    )
    return Diagnosis(sentences or constant_factor(study.meshes, np.inf), values)


def diagnose(judgement: Judgement) -> Diagnosis:
    study = judgement.study
    stop = judgement.stop
    found = Diagnosis([], {})
    if study.runs:
        found = (_by_trials if study.problem.has_elements else _without_a_solver)(judgement)
    if stop and stop.count and not stop.reading and not study.problem.has_elements:
        found = found._replace(sentences=[_PAST_THE_END, *found.sentences])
    return found._replace(warnings=_warnings(judgement))
