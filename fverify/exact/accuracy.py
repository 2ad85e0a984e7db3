"""The measured accuracy of a load's functions for arrays."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import sympy as sp

from fverify.errors import InputError
from fverify.exact.fast.load import FastLoad
from fverify.exact.integrals.cubature import ACCURACY
from fverify.exact.manufactured import Manufactured
from fverify.exact.quantities import Quantity, quantities
from fverify.expression.doubles import Array
from fverify.progress import track

_DIGITS = 14
_USUAL = 80
"""The points that give a quantity its usual size."""
_INNER = 5
_NEAR = 1e-9
"""The least clearance at which it is measured."""
_LEAST = 1e-16


def _worst(
    exact: Manufactured, wanted: Sequence[Quantity], points: Sequence[Array]
) -> float | None:
    """The largest error, over the value there or the usual size, whichever is more."""
    usual = exact.domain.scattered(_USUAL if exact.in_time else _INNER)
    scale = max(float(np.abs(exact.function(q)(*usual)).mean()) for q in wanted)
    errors = []
    for q in wanted:
        for point in track(list(zip(*points, strict=True)), "Measuring the accuracy"):
            with suppress(InputError):
                value = exact.value(q, [sp.Rational(float(c)) for c in point], _DIGITS)
                if value.status == "finite":
                    gap = abs(float(exact.function(q)(*point)) - float(value)) + float(value.error)
                    errors.append(gap / (max(abs(float(value)), scale) or 1.0))
    return float(np.max(errors)) if errors else None


def _share(error: float | None) -> str:
    return "an unknown share" if error is None or np.isnan(error) else f"{max(error, _LEAST):.1e}"


def _of_source_terms(exact: Manufactured) -> str:
    general = exact.general
    statement = (
        f"Accuracy: each integral is checked at the point where it is taken. A load is within "
        f"{ACCURACY:g} of the sum of the sizes of its terms there, or else it is NaN."
    )
    if any(map(general.is_dear, general.sides.values())):
        return statement
    wanted = quantities(exact.problem)
    inner = np.array(exact.domain.scattered(_INNER))
    inner = inner[:, np.isfinite([exact.function(q)(*inner) for q in wanted]).all(axis=0)]
    error = _share(_worst(exact, wanted, list(inner)))
    return (
        f"{statement} Measured accuracy, against ball arithmetic at {inner.shape[1]} inner points: the loads "
        f"are within {error} of their value, or of their usual size if that is more."
    )


def _of_a_line(exact: Manufactured, tables: FastLoad) -> str:
    """Against ball arithmetic at a few points, and against direct integration at many."""
    length = tables.length
    breaks = tables.breaks
    kernel = tables.problem.kernel
    near = np.geomspace(_NEAR, 0.5, 60) * length
    x = np.concatenate([near, length - near, np.linspace(0.003, 0.996, _USUAL) * length])
    errors = [
        np.abs(f(x) - tables.flux_by_quadrature(q, x)).max() / (f.scale or 1.0)
        for q, f in tables.fluxes.items()
    ]
    widest = int(np.argmax(np.diff(breaks)))
    inner = [breaks[widest] + 0.41 * (breaks[widest + 1] - breaks[widest])]
    # Near a break, ball arithmetic takes minutes if a stress itself is singular there.
    is_mild = (kernel.strength is not None or kernel.order) and not any(
        f.singular for f in tables.fields.values()
    )
    if is_mild:
        inner.append(breaks[-1] - 0.37 * (breaks[-1] - breaks[-2]))
    flux_points = exact.domain.positions([np.array(inner + [_NEAR * length] * bool(is_mild))])
    of_load = []
    for q in quantities(exact.problem):
        if q.kind == "flux":
            errors.append(_worst(exact, [q], flux_points) or 0.0)
        if q.kind == "load":
            of_load.append(_worst(exact, [q], exact.domain.positions([np.array(inner)])) or np.nan)
    return (
        f"Measured accuracy: each flux is within {_share(max(errors))} of its scale, from "
        f"1e-9 L off an end inwards. Each strong load is within {_share(np.max(of_load))} of its scale "
        "between break points, and loses digits within 1e-3 L of one."
    )


def _of_a_weak_load(exact: Manufactured) -> str:
    inner = exact.domain.scattered(2)
    fluxes, loads = (
        _share(_worst(exact, [q for q in quantities(exact.problem) if q.kind == kind], inner))
        for kind in ("flux", "load")
    )
    return (
        f"Measured accuracy, at {len(inner[0])} inner points: the fluxes are within {fluxes} of their "
        f"usual size, and the strong loads within {loads}. Strong loads lose digits near a break point."
    )


def measured_accuracy(exact: Manufactured) -> str:
    """A paragraph for the head of an export."""
    if exact.problem.is_strong:
        return _of_source_terms(exact)
    if not exact.is_tabulated:
        return _of_a_weak_load(exact)
    if isinstance(exact.tables, FastLoad):
        return _of_a_line(exact, exact.tables)
    return (
        "Accuracy: fluxes are good to 1e-10 of their scale. Each derivative in a strong load "
        "costs two digits, and more near a break point."
    )
