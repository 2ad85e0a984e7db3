"""Which problem a failing solver did solve.

The error that the results tend to is compared with that of a rough solver of our own, under the same
load, with one thing in the model changed at a time.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from fverify.case.case import parts_of
from fverify.diagnosis.element_knobs import element_knobs
from fverify.diagnosis.equation_knobs import equation_knobs
from fverify.diagnosis.equation_trials import EquationTrials
from fverify.diagnosis.knob import Knob, Trials, slip_sentences
from fverify.diagnosis.tuning import NUDGE, share_left, tuned
from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.lazy import lazy
from fverify.norms.errors import probes
from fverify.norms.points import shared_places
from fverify.norms.smooth import smooth_part
from fverify.progress import track
from fverify.runs.workers import one_thread
from fverify.verdict.estimator import Limit, limit_of
from fverify.verdict.series import Series, size
from fverify.verdict.study import Study
from fverify.verdict.trials import FfemTrials

_MOST_LEFT = 0.06
"""A cause must leave less than this share of the error, or than the limit's uncertainty."""

_MOST_LEFT_EVER = 0.2
"""It never may leave more than this. A choice may leave that much, as it has no number to fit with."""

_RUNNER_UP = 1.5
"""Another cause fits as well unless it leaves this many times as much."""

_DECISIVE = 0.01
"""A cause that leaves more may owe its rank to the roughness of the trials."""

_TUNED = 3
"""So many of the numbers that a linear fit ranks best are tuned."""

_LIKE_A_CHOICE = 0.1
"""A choice is as likely a cause as a number whose linear fit leaves this share."""

_PLAUSIBLE = 4.0
"""Where many changes give the error's shape, one by more than this factor is no likely cause."""

_SAME_KNOB = 1e-4
"""Two knobs are one if their first changes differ in shape by less than this."""

_WORTH_A_RETRIAL = (0.01, 0.4)
_MOST_RETRIED = 400
"""A choice that leaves a share between those is tried on the solver's own mesh, if that is this small."""


class Cause(NamedTuple):
    """`left` is the share of the error that the knob's `value` does not explain."""

    left: float
    knob: Knob
    value: Any

    @property
    def words(self) -> str:
        return self.knob.said(self.value)

    @property
    def is_plausible(self) -> bool:
        return self.knob.is_choice or 1 / _PLAUSIBLE < self.value / self.knob.start < _PLAUSIBLE


class Causes(NamedTuple):
    """Those that are `fitting`, the best first. It `is_alone` if no other change gives the error's shape."""

    fitting: Sequence[Cause] = ()
    is_alone: bool = False

    @property
    def behaves_as(self) -> dict[str, float | str]:
        return {own.knob.key: own.value for own in self.fitting if own.knob.key and self.is_alone}

    @property
    def sentences(self) -> list[str]:
        if not self.fitting:
            return []
        best = self.fitting[0]
        explained = f"explains {min(1 - best.left, 0.999):.1%} of its error"
        text = f"The solver behaves as {best.words}, which {explained}."
        if not self.is_alone:
            text = (
                f"The solver may behave as {', or as '.join(own.words for own in self.fitting)}. The "
                f"first {explained}, but many faults give an error of this shape. To tell them "
                "apart, choose a field of several unlike terms, and write every time level."
            )
        numbers = [own for own in self.fitting if not own.knob.is_choice]
        slips = [slip_sentences(own.knob.slips, own.value, own.knob.start) for own in numbers]
        return [text, *next(filter(None, slips), [])]


class _Hopeful(NamedTuple):
    """A number's knob, the changes that were `tried`, and the share that a linear fit leaves."""

    guess: float
    knob: Knob
    tried: dict[float, Array]

    @property
    def slope(self) -> Array:
        first, nudged = self.tried.values()
        return nudged - first

    def merged(self, other: "_Hopeful") -> "_Hopeful":
        """With the slips of a knob that does the same."""
        start = self.knob.start
        slips = tuple((story, factor * start) for story, factor in other.knob.slips)
        return self._replace(knob=self.knob._replace(slips=self.knob.slips or slips))


@dataclass(frozen=True)
class _Search:
    study: Study
    trials: Trials
    limit: Limit
    _tried: dict[tuple[Callable[[Any], Any], Any], Array] = field(default_factory=dict)

    def _change(self, knob: Knob, value: Any) -> Array:
        key = knob.model, value
        if key not in self._tried:
            self._tried[key] = self.trials.change(knob.model(value))
        return self._tried[key]

    def _of_choice(self, knob: Knob) -> Cause:
        """The other model may have end layers, which only the solver's own mesh shows alike."""
        study = self.study
        finest = study.meshes[-1]
        left = share_left(self._change(knob, knob.start), self.limit.deviation)
        is_small = finest.uniform and finest.elements * study.problem.axes**4 < _MOST_RETRIED
        low, high = _WORTH_A_RETRIAL
        if low < left < high and is_small and study.has_expected_order:
            degrees = parts_of(study.case).discretisation.degrees
            own = FfemTrials(study.case, finest.elements, degrees).change(knob.model(knob.start))
            left = min(left, share_left(own, finest.deviation.ravel()))
        return Cause(left, knob, knob.start)

    def _of_number(self, hopeful: _Hopeful) -> Cause:
        change = partial(self._change, hopeful.knob)
        left, value = tuned(change, self.limit.deviation, hopeful.tried)
        return Cause(left, hopeful.knob, value)

    def _hopeful(self, knob: Knob) -> _Hopeful:
        target = self.limit.deviation
        first = 0 * target if knob.is_own else self._change(knob, knob.start)
        nudged = self._change(knob, NUDGE * knob.start)
        slope = nudged - first
        guess = share_left(
            first + slope * (slope @ (target - first)) / (slope @ slope or 1), target
        )
        tried = {knob.start: first, NUDGE * knob.start: nudged}
        return _Hopeful(guess if knob.is_own else 0.0, knob, tried)

    def _distinct(self, knobs: Iterable[Knob]) -> list[_Hopeful]:
        found: list[_Hopeful] = []
        for knob in knobs:
            with suppress(InputError):
                new = self._hopeful(knob)
                same = [share_left(old.slope, new.slope) < _SAME_KNOB for old in found]
                if any(same):
                    found[same.index(True)] = found[same.index(True)].merged(new)
                elif new.slope.any():
                    found.append(new)
        return sorted(found, key=lambda own: own.guess)

    def _as_good_as(self, left: float) -> float:
        return _RUNNER_UP * max(left, self.trials.accuracy)

    def _causes(self, choices: list[Knob], numbers: list[_Hopeful]) -> Iterator[Cause]:
        """The likeliest come first, as the trials may run out of work.

        A less likely number is tuned only if halving what its linear fit leaves would make it a rival.
        That needs a decisive fit, since a linear one says little of a large change.
        """
        tries = [(own.guess, partial(self._of_number, own)) for own in numbers[:_TUNED]]
        tries += [(_LIKE_A_CHOICE, partial(self._of_choice, knob)) for knob in choices]
        least = np.inf
        for guess, attempt in track(sorted(tries, key=lambda own: own[0]), "Seeking the cause"):
            if guess <= _LIKE_A_CHOICE or guess / 2 < self._as_good_as(least):
                with suppress(InputError):
                    cause = attempt()
                    least = min(least, cause.left) if cause.left < _DECISIVE else least
                    yield cause

    def _smoothed(self, deviation: Array) -> Array:
        """An equation's deviation is smooth already."""
        if not self.study.problem.has_elements:
            return deviation
        at = probes(parts_of(self.study.case).structure)
        rows = deviation.reshape(-1, len(at[0]))
        return np.concatenate([smooth_part(at, np.ones(len(row)), row, at) for row in rows])

    @lazy
    def _finer(self) -> Callable[[Callable[[Any], Any], Any], Array]:
        trials = self.trials.finer()
        return cache(lambda model, value: trials.change(model(value)))

    def _finely(self, cause: Cause) -> tuple[Array, Array]:
        """Its change in a finer trial, and that at its best size, as the value was tuned on the coarser."""
        change = self._finer(cause.knob.model, cause.value)
        best = change * (change @ self.limit.deviation) / (change @ change or 1.0)
        return change, change if cause.knob.is_choice else best

    def _ranked(self, causes: Iterable[Cause]) -> list[Cause]:
        """If several fit and none decisively, a finer trial tells them apart."""
        causes = sorted(causes, key=lambda cause: cause.left)
        near = [cause for cause in causes if cause.left <= _MOST_LEFT_EVER]
        if len(near) < 2 or near[0].left < _DECISIVE or not self.study.problem.has_elements:
            return causes
        best, *others = sorted(map(self._retried, near), key=lambda cause: cause.left)
        return [self._resized(best), *others]

    def _retried(self, cause: Cause) -> Cause:
        return cause._replace(left=share_left(self._finely(cause)[1], self.limit.deviation))

    def _resized(self, cause: Cause) -> Cause:
        """A number of the case, moved as far as the finer trial wants its change to grow."""
        if not cause.knob.is_own:
            return cause
        change, best = self._finely(cause)
        growth = float(best @ change / (change @ change or 1.0))
        return cause._replace(value=cause.knob.start + (cause.value - cause.knob.start) * growth)

    def _leaves_nothing(self, cause: Cause) -> bool:
        """Whether what is left over tends to zero, as far as the results and the trials can show."""
        target = self.limit.deviation
        coarser = self._change(cause.knob, cause.value)
        finer, change = self._finely(cause)
        of_trials = size(finer - coarser) + self.trials.accuracy * size(finer)
        uncertainty = float(self.limit.uncertainty + of_trials)
        return not Limit(self._smoothed(target - change), uncertainty).is_clear

    def _explains(self, cause: Cause) -> bool:
        most = max(self.limit.uncertainty / self.limit.size, _MOST_LEFT)
        is_near = cause.left <= _MOST_LEFT_EVER and (cause.knob.is_choice or cause.left <= most)
        return is_near and self._leaves_nothing(cause)

    def among(self, knobs: list[Knob]) -> Causes:
        numbers = self._distinct(knob for knob in knobs if not knob.is_choice)
        choices = [knob for knob in knobs if knob.is_choice]
        causes = self._ranked(self._causes(choices, numbers))
        if not causes or not self._explains(causes[0]):
            return Causes()
        most = self._as_good_as(causes[0].left)
        fitting = [cause for cause in causes if cause.left <= most]
        others = [own for own in numbers if own.knob is not causes[0].knob and own.knob.is_own]
        if len(fitting) == 1 and all(own.guess > most for own in others):
            return Causes(fitting, is_alone=True)
        return Causes([cause for cause in fitting if cause.is_plausible])


def _of_all_fields(study: Study) -> Limit:
    """Of all fields together. With too few meshes it is the finest's error, uncertain by the last step."""
    deviation = np.array([mesh.deviation.ravel() for mesh in study.meshes])
    noise = np.array([mesh.l2_noise for mesh in study.meshes])
    series = Series("", "", study.refinement.resolution, size(deviation), noise, deviation)
    limit = limit_of(series)
    return limit or Limit(deviation[-1], float(size(deviation[-1] - deviation[-2:][0])))


def fitted_causes(study: Study) -> Causes:
    """The changes that each explain what the error tends to."""
    limit = _of_all_fields(study)
    if not limit.is_clear or study.is_of_loads:
        return Causes()
    with suppress(InputError, np.linalg.LinAlgError), one_thread:
        if study.problem.has_elements:
            search = _Search(study, FfemTrials(study.case), limit)
            return search.among(list(element_knobs(study.case)))
        trials = EquationTrials(study.exact, *shared_places(study.runs[-1].points, study.exact))
        return _Search(study, trials, limit).among(list(equation_knobs(study.case)))
    return Causes()
