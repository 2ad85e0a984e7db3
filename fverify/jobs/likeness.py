"""Which problem a failing solver did solve.

The error that the results tend to is compared with ffem's on a small mesh, under the same load,
with one key of the case changed at a time.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.exact.fast.plate import PlateLoad
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.jobs.adapter import ffem_for
from fverify.jobs.adapter.base import Ffem
from fverify.jobs.adapter.plate import PlateFfem
from fverify.jobs.exact_load import tables_of
from fverify.jobs.workers import one_thread
from fverify.norms.errors import Errors, field_sizes, probes, size_of
from fverify.theory.measure import Measure
from fverify.theory.model import Mixture, thinned
from fverify.verdict.limit import limit_of

_PLAIN = dict.fromkeys(("manufactured", "load", "discretisation"))


class _Knob(NamedTuple):
    """A key, the value to start from, and ffem with another value. Text is a choice, and is not tuned."""

    key: str
    start: Any
    ffem: Callable[[Any], Ffem]
    remark: str = ""
    is_own: bool = False
    """Whether `start` is the case's own value."""


class Likeness(NamedTuple):
    """`left` is the share of the error that the `value` does not explain."""

    left: float
    key: str
    value: Any
    remark: str

    def __str__(self) -> str:
        value = (
            self.value
            if isinstance(self.value, str)
            else f"{self.value:#.{3 + (self.left < 3e-4)}g}"
        )
        return (
            f"The solver behaves as {self.key} = {value}{self.remark}, which explains "
            f"{min(1 - self.left, 0.999):.1%} of its error."
        )


def _cut_short(mixture: Mixture, radius: float, reach: float) -> Mixture:
    """A radial kernel less its part beyond a radius, which is fitted by a few Gaussians within `reach`."""
    (shares, scales), r = np.transpose(mixture), np.linspace(0, reach, 400)[:, None]
    own = radius * np.geomspace(0.35, 2.5, 7)
    kernel, bells = (
        np.exp(-((r / s) ** 2)) / s**2 * np.sqrt(r * (reach - r)) for s in (scales, own)
    )
    beyond = kernel @ shares * np.clip((r[:, 0] - radius) / r[1, 0] + 0.5, 0, 1)
    return (
        *mixture,
        *zip((-np.linalg.lstsq(bells, beyond, rcond=1e-6)[0]).tolist(), own.tolist(), strict=True),
    )


def _stand_in(case: Case) -> Ffem:
    parts = parts_of(case)
    return (
        PlateFfem(parts, None, thinned(parts.model.mixture, 3))
        if parts.model.mixture
        else ffem_for(parts)
    )


def _knobs(case: Case) -> Iterator[_Knob]:
    parts, bare = parts_of(case), case.replace(_PLAIN)
    model, keys, names = parts.model, parts.keys, parts.names

    def knob(
        key: str,
        start: Any,
        remark: str = "",
        written: Callable[[Any], Any] = lambda v: v,
    ) -> _Knob:
        def ffem(value: Any) -> Ffem:
            return _stand_in(bare.replace({key: written(value)}))

        return _Knob(key, start, ffem, remark, not (remark or isinstance(start, str)))

    if "E" in names:
        yield knob("model.E", to_float(names["E"]))
    for name, value in parts.constants.items():
        alone = model.has_one_measure and name == next(iter(parts.theory.constants), "")
        used = not name.startswith("rho") or model.frequency != 0
        if used and value != 0 and not ("E" in names and name != "nu") and value.is_number:
            yield knob("model.stiffness" if alone else f"model.constants.{name}", to_float(value))
    if model.compression != 0:
        yield knob("model.compression", to_float(model.compression))
    horizons = {horizon for kernel in model.kernels for horizon in kernel.horizons}
    for key, name in (("alpha", "alpha"), ("scale", "l")):
        if name in names:
            yield knob(f"kernel.{key}", to_float(names[name]))
    if not model.kernel.directions:
        return
    share = to_float(model.kernel.local_fraction)
    yield knob("kernel.local_fraction", share or 0.02)._replace(is_own=share > 0)
    if model.mixture:
        yield _Knob(
            "kernel.horizon",
            3 * to_float(names["l"]),
            lambda v: PlateFfem(
                parts, None, _cut_short(thinned(model.mixture, 3), v, math.hypot(*model.lengths))
            ),
            ", a kernel cut short",
        )
        return
    if keys.kernel.horizon is None:
        yield knob(
            "kernel.horizon",
            min(3 * to_float(names.get("l", names["L"] / 9)), 0.7 * model.lengths[0]),
            ", a kernel cut short",
        )
    elif len(horizons) == 1:
        yield knob("kernel.horizon", to_float(model.kernel.reach))
    elif isinstance(keys.kernel.horizon, dict) and "x" in keys.kernel.horizon:
        yield knob(
            "kernel.horizon",
            "swapped",
            ": those of x and y",
            lambda _: {"x": keys.kernel.horizon["y"], "y": keys.kernel.horizon["x"]},
        )
    yield knob("kernel.normalise", "none" if model.kernel.normalised else "sides")
    yield knob("model.formulation", "eringen" if model.averages_twice else "fractional")


def _tuned(
    change: Callable[[float], Array], target: Array, tried: dict[float, Array]
) -> tuple[float, float]:
    """The secant method on the least squares, in the value's logarithm, from two values that were `tried`."""

    def left(value: float) -> float:
        return _left(tried[value], target)

    for _ in range(7):
        a, b = sorted(tried, key=left)[:2]
        slope = (tried[b] - tried[a]) / math.log(b / a)
        step = float(np.clip(slope @ (target - tried[a]) / (slope @ slope or 1.0), -1.5, 1.5))
        if abs(step) < max(1e-5, left(a) * abs(math.log(a / next(iter(tried)))) / 10) or any(
            abs(math.log(a / old) + step) < 1e-6 for old in tried
        ):
            break
        for shorter in (step, step / 2, step / 8):  # a step may leave the key's range
            with suppress(InputError):
                tried[a * math.exp(shorter)] = change(a * math.exp(shorter))
                break
    best = min(tried, key=left)
    return left(best), best


class _Trials:
    """ffem's response to the exact load on one mesh, less that of the case as it stands."""

    def __init__(self, case: Case, elements: int, degrees: Mapping[str, int]) -> None:
        load, ffem = tables_of(case), _stand_in(case.replace(_PLAIN))
        model = load.model
        self._load = (
            PlateLoad(replace(model, mixture=thinned(model.mixture, 3)), load.fields)
            if model.mixture
            else load
        )
        self._nodes, self._degrees = (
            tuple(np.linspace(0, size, elements + 1) for size in model.lengths),
            degrees,
        )
        self._sizes, self._base = field_sizes(load), np.zeros(1)
        self._base = self.change(ffem)

    def change(self, ffem: Ffem) -> Array:
        at, solution = (
            probes(self._load.model.lengths),
            ffem.manufactured(self._nodes, self._load, self._degrees),
        )
        fields = [
            ffem.value(solution, Measure.local(f, *[0] * len(at)), at) / size
            for f, size in self._sizes.items()
        ]
        return np.concatenate(fields) - self._base


def _left(change: Array, target: Array) -> float:
    return float(np.linalg.norm(change - target) / (np.linalg.norm(target) or 1.0))


def _candidates(case: Case, finest: Errors, target: Array) -> list[Likeness]:
    """Numbers are ranked by a linear fit, and only the hopeful ones are tuned."""
    parts, found, hopeful = parts_of(case), [], []
    trials = _Trials(
        case, (12, 3)[parts.model.axes - 1], {name: n + 3 for name, n in parts.model.orders.items()}
    )
    for knob in _knobs(case):
        with suppress(InputError):
            first = 0 * target if knob.is_own else trials.change(knob.ffem(knob.start))
            if not isinstance(knob.start, str):
                tried = {
                    knob.start: first,
                    0.97 * knob.start: trials.change(knob.ffem(0.97 * knob.start)),
                }
                slope = tried[0.97 * knob.start] - first
                guess = _left(
                    first + slope * (slope @ (target - first)) / (slope @ slope or 1.0), target
                )
                hopeful.append((0 if knob.remark else guess, knob, tried))
                continue
            left = _left(first, target)
            if 0.01 < left < 0.4 and finest.uniform and finest.elements * parts.model.axes**4 < 400:
                # The other model may have end layers, which only the solver's own mesh shows alike.
                own = _Trials(case, finest.elements, parts.discretisation.degrees)
                left = min(left, _left(own.change(knob.ffem(knob.start)), finest.deviation.ravel()))
            found.append(Likeness(left, knob.key, knob.start, knob.remark))
    for guess, knob, tried in sorted(hopeful, key=lambda item: item[0])[:3]:
        if not found or min(item.left for item in found) > max(2e-3, guess / 2):
            left, value = _tuned(lambda v, knob=knob: trials.change(knob.ffem(v)), target, tried)  # type: ignore[misc]
            found.append(Likeness(left, knob.key, value, knob.remark))
    return sorted(found, key=lambda item: item.left)


def likeness(case: Case, meshes: list[Errors]) -> Likeness | None:
    """The one change that explains nearly all of the error, if there is just one."""
    finest, limit = meshes[-1], limit_of(meshes)
    drifts = (
        len(meshes) > 1 and size_of(finest.deviation - meshes[-2].deviation) > 0.6 * finest.nodal
    )
    if drifts and not (limit and limit.size > 3 * limit.doubt):
        return None
    with suppress(InputError), one_thread:
        found = _candidates(case, finest, (limit.deviation if limit else finest.deviation).ravel())
        if found and found[0].left < (0.03, 0.06)[parts_of(case).model.axes - 1]:
            return (
                found[0] if all(other.left > 1.5 * found[0].left for other in found[1:]) else None
            )
    return None
