"""The ways in which a finite element solver's model may differ from the case's."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.case.parts import Parts
from fverify.diagnosis.knob import Knob, keyed
from fverify.expression.balls import to_float
from fverify.runs.adapter.base import Ffem
from fverify.runs.adapter.box import BoxFfem
from fverify.runs.adapter.slips import SLIPS
from fverify.theory.kernel import Mixture, thinned
from fverify.verdict.trials import PLAIN, stand_in

_CUT_SHORT = ", a kernel cut short"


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


def _of_key(
    case: Case, key: str, start: Any, remark: str = "", written: Callable[[Any], Any] = lambda v: v
) -> Knob:
    def ffem(value: Any) -> Ffem:
        return stand_in(parts_of(case.replace({key: written(value)})))

    return keyed(key, start, ffem, remark)


def _constants(case: Case, parts: Parts) -> Iterator[Knob]:
    problem = parts.problem
    names = parts.names
    if "E" in names:
        yield _of_key(case, "model.E", to_float(names["E"]))
    for name, value in parts.constants.items():
        alone = problem.has_one_strain and name == next(iter(parts.theory.constants), "")
        used = not name.startswith("rho") or problem.frequency != 0
        if used and value != 0 and not ("E" in names and name != "nu") and value.is_number:
            key = "model.stiffness" if alone else f"model.constants.{name}"
            yield _of_key(case, key, to_float(value))
    if problem.compression != 0:
        yield _of_key(case, "model.compression", to_float(problem.compression))
    for key, name in (("alpha", "alpha"), ("scale", "l")):
        if name in names:
            yield _of_key(case, f"kernel.{key}", to_float(names[name]))


def _radial_horizon(parts: Parts) -> Knob:
    problem = parts.problem

    def ffem(radius: float) -> Ffem:
        mixture = _cut_short(thinned(problem.mixture, 3), radius, math.hypot(*problem.lengths))
        return BoxFfem(parts, mixture=mixture)

    return keyed("kernel.horizon", 3 * to_float(parts.names["l"]), ffem, _CUT_SHORT)


def _horizons(case: Case, parts: Parts) -> Iterator[Knob]:
    problem = parts.problem
    names = parts.names
    key = "kernel.horizon"
    given = parts.keys.kernel.horizon
    if given is None:
        start = min(3 * to_float(names.get("l", names["L"] / 9)), 0.7 * problem.lengths[0])
        yield _of_key(case, key, start, _CUT_SHORT)
    elif len({horizon for kernel in problem.kernels for horizon in kernel.horizons}) == 1:
        yield _of_key(case, key, to_float(problem.kernel.reach))
    elif isinstance(given, dict) and set(given) == {"x", "y"}:
        swapped = {"x": given["y"], "y": given["x"]}
        yield _of_key(case, key, "swapped", ": those of x and y", lambda _: swapped)
    elif problem.axes == 1:
        sides = [to_float(problem.kernel.horizon(direction)) for direction in (1, -1)]
        yield _of_key(case, key, "swapped", ": those of the left and right sides", lambda _: sides)


def element_knobs(case: Case) -> Iterator[Knob]:
    """Each one's model is an ffem."""
    case = case.replace(PLAIN)
    parts = parts_of(case)
    problem = parts.problem
    yield from _constants(case, parts)
    if not problem.kernel.directions:
        return
    share = to_float(problem.kernel.local_fraction)
    yield _of_key(case, "kernel.local_fraction", share or 0.02)._replace(is_own=share > 0)
    if problem.mixture:
        yield _radial_horizon(parts)
        return
    yield from _horizons(case, parts)
    yield _of_key(case, "kernel.normalise", "none" if problem.kernel.normalised else "sides")
    yield _of_key(case, "model.formulation", "eringen" if problem.averages_twice else "fractional")
    for slip in SLIPS if problem.kernel.normalised else ():
        yield Knob("", slip, lambda own: replace(stand_in(parts), slip=own), "if it had {}")
