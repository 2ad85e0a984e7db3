"""The measured accuracy of an equation's load for arrays."""

from contextlib import suppress

import numpy as np
import sympy as sp

from fverify.errors import InputError
from fverify.exact.integrals.precise import integrals_in
from fverify.exact.integrals.solution import Solution
from fverify.expression.doubles import Array
from fverify.progress import track

_DIGITS = 14
_NEAR = 1e-9
_NEAR_IF_DEAR = 1e-3
"""The clearance at which it is measured: in general, and where integrals have several axes."""


def _worst(solution: Solution, points: list[Array]) -> float | None:
    """The largest error, over the load's value there or its usual size, whichever is more."""
    usual = solution.domain.scattered(8)
    errors = []
    for name, load in solution.loads.items():
        scale = max(float(np.abs(own(*usual)).mean()) for own in solution.loads.values())
        for point in track(list(zip(*points, strict=True)), "Measuring the accuracy"):
            with suppress(InputError):
                exact = solution.value(name, [sp.Rational(float(c)) for c in point], _DIGITS)
                if exact.status == "finite":
                    gap = abs(float(load(*point)) - float(exact)) + float(exact.error)
                    errors.append(gap / (max(abs(float(exact)), scale) or 1.0))
    return float(np.max(errors)) if errors else None


def measured_accuracy(solution: Solution) -> str:
    domain = solution.domain
    integrals = [i for load in solution.manufactured.loads.values() for i in integrals_in(load)]
    is_dear = any(len(integral.axes) > 1 for integral in integrals)
    clearance = _NEAR_IF_DEAR if is_dear else _NEAR
    inner = domain.scattered(1 if is_dear else 5)
    near = [own[-2:] if is_dear else own for own in domain.near_boundary(clearance)]
    figures = [_worst(solution, points) for points in (inner, near)]
    inside, beside = (
        "an unknown share" if f is None or np.isnan(f) else f"{max(f, 1e-16):.1e}" for f in figures
    )
    against = "finer rules" if solution.nests else "ball arithmetic"
    return (
        f"Measured accuracy, against {against}: the loads are within {inside} at {len(inner[0])} "
        f"inner points, and within {beside} at {len(near[0])} points {clearance:g} of the "
        "domain's size from its boundary. Each error is over the load's value, or over its usual "
        "size if that is more."
    )
