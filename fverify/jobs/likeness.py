"""Which problem a failing solver did solve.

The error that the results tend to is compared with ffem's on a small mesh, under the same load,
with one key of the case changed at a time.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.jobs.adapter import ffem_for
from fverify.jobs.adapter.base import Ffem
from fverify.jobs.adapter.plate import PlateFfem
from fverify.jobs.exact_load import tables_of
from fverify.norms.errors import Errors, field_sizes, probes, size_of
from fverify.theory.measure import Measure
from fverify.verdict.limit import limit_of

_PLAIN = dict.fromkeys(("manufactured", "load", "discretisation"))


class _Knob(NamedTuple):
    """A key, the value to start from, and ffem with another value. Text is a choice, and is not tuned."""

    key: str
    start: Any
    ffem: Callable[[Any], Ffem]
    remark: str = ""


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
        return f"The solver behaves as {self.key} = {value}{self.remark}, which explains {min(1 - self.left, 0.999):.1%} of its error."


def _cut_short(
    mixture: tuple[tuple[float, float], ...], radius: float
) -> list[tuple[float, float]]:
    """Each Gaussian, cut off at a radius, as a whole one of the same mass and second moment."""
    shares, scales = np.transpose(mixture)
    z = (radius / scales) ** 2
    kept = -np.expm1(-z)
    return list(zip(shares * kept, scales * np.sqrt(1 - z * np.exp(-z) / kept), strict=True))


def _knobs(case: Case) -> Iterator[_Knob]:
    parts, bare = parts_of(case), case.replace(_PLAIN)
    model, keys, names = parts.model, parts.keys, parts.names

    def knob(
        key: str,
        start: Any,
        remark: str = "",
        written: Callable[[Any], Any] = lambda v: v,
        **more: Any,
    ) -> _Knob:
        return _Knob(
            key,
            start,
            lambda value: ffem_for(parts_of(bare.replace({**more, key: written(value)}))),
            remark,
        )

    if "E" in names:
        yield knob("model.E", to_float(names["E"]))
    for name, value in parts.constants.items():
        alone = model.has_one_measure and name == next(iter(parts.theory.constants), "")
        used = not name.startswith("rho") or model.frequency != 0
        if used and value != 0 and not ("E" in names and name != "nu") and value.is_number:
            others = [
                f"model.{key}"
                for key in ("stiffness", "EI", "EA", "nu")
                if key == name
                or (key == "stiffness" and name == next(iter(parts.theory.constants), ""))
            ]
            yield knob(
                "model.stiffness" if alone else f"model.constants.{name}",
                to_float(value),
                **dict.fromkeys([*others, f"model.constants.{name}"]),
            )
    horizons = {horizon for kernel in model.kernels for horizon in kernel.horizons}
    for key, name in (("alpha", "alpha"), ("scale", "l")):
        if name in names:
            yield knob(f"kernel.{key}", to_float(names[name]))
    if not model.kernel.directions:
        return
    yield knob("kernel.local_fraction", to_float(model.kernel.local_fraction) or 0.02)
    if model.mixture:
        yield _Knob(
            "kernel.horizon",
            3 * to_float(names["l"]),
            lambda v: PlateFfem(parts, None, _cut_short(model.mixture, v)),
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
        return float(np.linalg.norm(tried[value] - target) / np.linalg.norm(target))

    for _ in range(7):
        a, b = sorted(tried, key=left)[:2]
        slope = (tried[b] - tried[a]) / math.log(b / a)
        step = float(np.clip(slope @ (target - tried[a]) / (slope @ slope or 1.0), -1.5, 1.5))
        if abs(step) < 1e-4 or any(abs(math.log(a / old) + step) < 1e-5 for old in tried):
            break
        for shorter in (step, step / 2, step / 8):  # a step may leave the key's range
            with suppress(InputError):
                tried[a * math.exp(shorter)] = change(a * math.exp(shorter))
                break
    best = min(tried, key=left)
    return left(best), best


def likeness(case: Case, meshes: list[Errors]) -> Likeness | None:
    """The one change that explains nearly all of the error, if there is just one."""
    load, finest, limit = tables_of(case), meshes[-1], limit_of(meshes)
    model, sizes = load.model, field_sizes(load)
    if (
        len(meshes) > 1
        and size_of(finest.deviation - meshes[-2].deviation) > 0.6 * finest.nodal
        and not (limit and limit.size > 3 * limit.doubt)
    ):
        return None
    target, at = (limit.deviation if limit else finest.deviation).ravel(), probes(model.lengths)
    nodes = tuple(np.linspace(0, length, (13, 4)[model.axes - 1]) for length in model.lengths)
    degrees = {name: order + 3 for name, order in model.orders.items()}

    def response(ffem: Ffem) -> Array:
        solution = ffem.manufactured(nodes, load, degrees)
        return np.concatenate(
            [
                ffem.value(solution, Measure.local(f, *[0] * model.axes), at) / sizes[f]
                for f in model.fields
            ]
        )

    try:
        base, whole = (
            response(ffem_for(parts_of(case.replace(_PLAIN)))),
            float(np.linalg.norm(target)) or 1.0,
        )
    except InputError:
        return None
    found, hopeful = [], []
    for knob in _knobs(case):
        with suppress(InputError):
            if isinstance(knob.start, str):
                found.append(
                    Likeness(
                        float(np.linalg.norm(response(knob.ffem(knob.start)) - base - target))
                        / whole,
                        knob.key,
                        knob.start,
                        knob.remark,
                    )
                )
                continue
            first = (
                0 * base
                if not knob.remark and knob.start != 0.02
                else response(knob.ffem(knob.start)) - base
            )
            tried = {
                knob.start: first,
                0.97 * knob.start: response(knob.ffem(0.97 * knob.start)) - base,
            }
            slope = tried[0.97 * knob.start] - first
            hopeful.append(
                (
                    -abs(slope @ (target - first))
                    / (np.linalg.norm(slope) * np.linalg.norm(target - first) or 1.0)
                    - 0.01 * bool(knob.remark),
                    knob,
                    tried,
                )
            )
    for _, knob, tried in sorted(hopeful, key=lambda item: item[0])[:3]:
        if found and min(found).left < 2e-3:
            break
        left, value = _tuned(lambda v, knob=knob: response(knob.ffem(v)) - base, target, tried)  # type: ignore[misc]
        found.append(Likeness(left, knob.key, value, knob.remark))
    best, *others = sorted(found, key=lambda item: item.left) or [Likeness(1.0, "", "", "")]
    allowed = (0.03, 0.12)[model.axes - 1]
    return (
        best
        if best.left < allowed and all(other.left > 1.5 * best.left for other in others)
        else None
    )
