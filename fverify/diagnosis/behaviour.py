"""Which problem a failing solver did solve.

The error that the results tend to is compared with ffem's on a small mesh, under the same load,
with one key of the case changed at a time.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.diagnosis.tuning import NUDGE, share_left, tuned
from fverify.errors import InputError
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.norms.errors import Errors, probes
from fverify.norms.smooth import smooth_part
from fverify.runs.adapter.base import Ffem
from fverify.runs.adapter.plate import PlateFfem
from fverify.runs.workers import one_thread
from fverify.theory.kernel import Mixture, thinned
from fverify.verdict.estimator import Limit, estimate
from fverify.verdict.series import Series, size
from fverify.verdict.trials import PLAIN, Trials, stand_in

_MOST_LEFT = 0.06
"""A cause is worth testing only if it leaves less than this share of the error."""

_RUNNER_UP = 1.5
"""A cause is named only if every other leaves this many times as much."""

_TRIAL_UNCERTAINTY = 2e-3
"""The share of a change that trials cannot vouch for: a radial kernel is thinned to three digits."""


class _Knob(NamedTuple):
    """A key, the value to start from, and ffem with another value. Text is a choice, and is not tuned."""

    key: str
    start: Any
    ffem: Callable[[Any], Ffem]
    remark: str = ""
    is_own: bool = False
    """Whether `start` is the case's own value."""


class FittedChange(NamedTuple):
    """`left` is the share of the error that the `value` does not explain."""

    left: float
    knob: _Knob
    value: Any

    @property
    def key(self) -> str:
        return self.knob.key

    def _written(self) -> str:
        """With two digits of the difference from the case's own value."""
        if isinstance(self.value, str):
            return self.value
        difference = abs(self.value / self.knob.start - 1) if self.knob.is_own else 1.0
        digits = max(3, 2 + math.ceil(-math.log10(max(difference, 1e-12))))
        return f"{self.value:#.{digits}g}"

    def __str__(self) -> str:
        return (
            f"The solver behaves as {self.key} = {self._written()}{self.knob.remark}, which explains "
            f"{min(1 - self.left, 0.999):.1%} of its error."
        )


def _cut_short(mixture: Mixture, radius: float, reach: float) -> Mixture:
    """A radial kernel less its part beyond a radius, which is fitted by a few Gaussians within `reach`."""
    shares, scales = np.transpose(mixture)
    r = np.linspace(0, reach, 400)[:, None]
    own = radius * np.geomspace(0.35, 2.5, 7)
    kernel, bells = (
        np.exp(-((r / s) ** 2)) / s**2 * np.sqrt(r * (reach - r)) for s in (scales, own)
    )
    beyond = kernel @ shares * np.clip((r[:, 0] - radius) / r[1, 0] + 0.5, 0, 1)
    return (
        *mixture,
        *zip((-np.linalg.lstsq(bells, beyond, rcond=1e-6)[0]).tolist(), own.tolist(), strict=True),
    )


def _knobs(case: Case) -> Iterator[_Knob]:
    parts = parts_of(case)
    bare = case.replace(PLAIN)
    problem = parts.problem
    keys = parts.keys
    names = parts.names

    def knob(
        key: str,
        start: Any,
        remark: str = "",
        written: Callable[[Any], Any] = lambda v: v,
    ) -> _Knob:
        def ffem(value: Any) -> Ffem:
            return stand_in(parts_of(bare.replace({key: written(value)})))

        return _Knob(key, start, ffem, remark, not (remark or isinstance(start, str)))

    if "E" in names:
        yield knob("model.E", to_float(names["E"]))
    for name, value in parts.constants.items():
        alone = problem.has_one_strain and name == next(iter(parts.theory.constants), "")
        used = not name.startswith("rho") or problem.frequency != 0
        if used and value != 0 and not ("E" in names and name != "nu") and value.is_number:
            yield knob("model.stiffness" if alone else f"model.constants.{name}", to_float(value))
    if problem.compression != 0:
        yield knob("model.compression", to_float(problem.compression))
    horizons = {horizon for kernel in problem.kernels for horizon in kernel.horizons}
    for key, name in (("alpha", "alpha"), ("scale", "l")):
        if name in names:
            yield knob(f"kernel.{key}", to_float(names[name]))
    if not problem.kernel.directions:
        return
    share = to_float(problem.kernel.local_fraction)
    yield knob("kernel.local_fraction", share or 0.02)._replace(is_own=share > 0)
    if problem.mixture:
        yield _Knob(
            "kernel.horizon",
            3 * to_float(names["l"]),
            lambda v: PlateFfem(
                parts,
                None,
                _cut_short(thinned(problem.mixture, 3), v, math.hypot(*problem.lengths)),
            ),
            ", a kernel cut short",
        )
        return
    if keys.kernel.horizon is None:
        yield knob(
            "kernel.horizon",
            min(3 * to_float(names.get("l", names["L"] / 9)), 0.7 * problem.lengths[0]),
            ", a kernel cut short",
        )
    elif len(horizons) == 1:
        yield knob("kernel.horizon", to_float(problem.kernel.reach))
    elif isinstance(keys.kernel.horizon, dict) and "x" in keys.kernel.horizon:
        yield knob(
            "kernel.horizon",
            "swapped",
            ": those of x and y",
            lambda _: {"x": keys.kernel.horizon["y"], "y": keys.kernel.horizon["x"]},
        )
    yield knob("kernel.normalise", "none" if problem.kernel.normalised else "sides")
    yield knob("model.formulation", "eringen" if problem.averages_twice else "fractional")


def _candidates(case: Case, trials: Trials, finest: Errors, target: Array) -> list[FittedChange]:
    """Numbers are ranked by a linear fit, and only the hopeful ones are tuned."""
    parts = parts_of(case)
    found = []
    hopeful = []
    for knob in _knobs(case):
        with suppress(InputError):
            first = 0 * target if knob.is_own else trials.change(knob.ffem(knob.start))
            if not isinstance(knob.start, str):
                tried = {
                    knob.start: first,
                    NUDGE * knob.start: trials.change(knob.ffem(NUDGE * knob.start)),
                }
                slope = tried[NUDGE * knob.start] - first
                guess = share_left(
                    first + slope * (slope @ (target - first)) / (slope @ slope or 1.0), target
                )
                hopeful.append((0 if knob.remark else guess, knob, tried))
                continue
            left = share_left(first, target)
            if (
                0.01 < left < 0.4
                and finest.uniform
                and finest.elements * parts.problem.axes**4 < 400
            ):
                # The other model may have end layers, which only the solver's own mesh shows alike.
                own = Trials(case, finest.elements, parts.discretisation.degrees)
                left = min(
                    left, share_left(own.change(knob.ffem(knob.start)), finest.deviation.ravel())
                )
            found.append(FittedChange(left, knob, knob.start))
    for guess, knob, tried in sorted(hopeful, key=lambda item: item[0])[:3]:
        if not found or min(item.left for item in found) > max(2e-3, guess / 2):
            left, value = tuned(lambda v, knob=knob: trials.change(knob.ffem(v)), target, tried)  # type: ignore[misc]
            found.append(FittedChange(left, knob, value))
    return sorted(found, key=lambda item: item.left)


def _limit_of(meshes: Sequence[Errors]) -> Limit:
    """Of all fields together. With too few meshes it is the finest's error, uncertain by the last step."""
    deviation = np.array([mesh.deviation.ravel() for mesh in meshes])
    resolution = np.array([mesh.resolution for mesh in meshes], dtype=float)
    noise = np.array([mesh.l2_noise for mesh in meshes])
    limit = estimate(Series("", "", resolution, size(deviation), noise, deviation)).limit
    return limit or Limit(deviation[-1], float(size(deviation[-1] - deviation[-2:][0])))


def _leaves_nothing(case: Case, trials: Trials, found: FittedChange, limit: Limit) -> bool:
    """Whether what is left over tends to zero, as far as the results and the trials can show."""
    ffem = found.knob.ffem(found.value)
    change = Trials(case, 2 * trials.elements).change(ffem)
    uncertainty = (
        limit.uncertainty + size(change - trials.change(ffem)) + _TRIAL_UNCERTAINTY * size(change)
    )
    if not isinstance(found.value, str):  # the value was tuned on the coarser trial
        change = change * (change @ limit.deviation) / (change @ change or 1.0)
    at = probes(parts_of(case).structure)
    rows = (limit.deviation - change).reshape(-1, len(at[0]))
    left = np.concatenate([smooth_part(at, np.ones(len(row)), row, at) for row in rows])
    return not Limit(left, float(uncertainty)).is_clear


def fitted_change(case: Case, meshes: Sequence[Errors]) -> FittedChange | None:
    """The one change that explains what the error tends to, if there is just one."""
    limit = _limit_of(meshes)
    if not limit.is_clear:
        return None
    with suppress(InputError), one_thread:
        trials = Trials(case)
        found = _candidates(case, trials, meshes[-1], limit.deviation)
        if not found or found[0].left > _MOST_LEFT:
            return None
        is_alone = all(other.left > _RUNNER_UP * found[0].left for other in found[1:])
        if is_alone and _leaves_nothing(case, trials, found[0], limit):
            return found[0]
    return None
