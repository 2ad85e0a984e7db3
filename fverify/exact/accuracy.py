"""The measured accuracy of a line's tables."""

from typing import Any

import numpy as np
import sympy as sp

from fverify.exact.fast.load import FastLoad
from fverify.exact.precise.load import PreciseLoad
from fverify.progress import track


def line_accuracy(tables: FastLoad) -> str:
    """Errors against ball arithmetic at a few points, and against direct integration at many."""
    length, breaks, kernel = tables.length, tables.breaks, tables.problem.kernel
    precise, near = PreciseLoad(tables.problem, tables.fields), np.geomspace(1e-9, 0.5, 60) * length
    x, widest = (
        np.concatenate([near, length - near, np.linspace(0.003, 0.996, 80) * length]),
        int(np.argmax(np.diff(breaks))),
    )
    last, inside = (
        breaks[-1] - 0.37 * (breaks[-1] - breaks[-2]),
        breaks[widest] + 0.41 * (breaks[widest + 1] - breaks[widest]),
    )
    of_flux = [
        np.abs(f(x) - tables.flux_by_quadrature(q, x)).max() / (f.scale or 1.0)
        for q, f in tables.fluxes.items()
    ]
    of_load: list[Any] = [1e-16]
    # Near a break, ball arithmetic takes minutes if a conjugate itself is singular there.
    mild = (kernel.strength is not None or kernel.order) and not any(
        f.singular for f in tables.fields.values()
    )
    for at in track([1e-9 * length, last, inside] if mild else [inside], "Measuring the accuracy"):
        of_flux += [
            abs(f(at) - float(precise.flux(q, sp.Rational(at), 16))) / (f.scale or 1.0)
            for q, f in tables.fluxes.items()
        ]
        for name, f in tables.loads.items() if at in (last, inside) else ():
            of_load.append(
                abs(f(at) - float(precise.load(name, sp.Rational(at), 13)))
                / (np.abs(f(x[-80:])).mean() or 1.0)
            )
    return (
        f"Measured accuracy: each flux is within {max(*of_flux, 1e-16):.1e} of its scale, from "
        f"1e-9 L off an end inwards. Each strong load is within {max(of_load):.1e} of its scale "
        "between break points, and loses digits within 1e-3 L of one."
    )
