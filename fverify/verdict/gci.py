"""Richardson extrapolation and Roache's grid convergence index, without an exact solution."""

import math
from typing import NamedTuple

_SAFETY = 1.25
_ROUND_OFF = 1e-13


def _observed(h: list[float], values: list[float], noise: float) -> tuple[str, float | None]:
    """The p with which ``f₀ + c h^p`` passes through three values, finest first."""
    fine = values[1] - values[0]
    coarse = values[2] - values[1]
    if min(abs(fine), abs(coarse)) <= noise:
        return "unchanged", None
    if coarse / fine < 0:
        return "oscillating", None
    a = math.log(h[1] / h[0])
    b = math.log(h[2] / h[1])

    def excess(p: float) -> float:
        return p * b + math.log(math.expm1(-p * b) / math.expm1(-p * a)) - math.log(coarse / fine)

    low = 1e-6
    high = 1e4
    if excess(low) >= 0:
        return "diverging", None
    for _ in range(100):
        middle = (low + high) / 2
        low, high = (middle, high) if excess(middle) < 0 else (low, middle)
    return "monotone", high


def of_errors(h: list[float], errors: list[float]) -> tuple[str, float | None, float | None]:
    """Errors have the known limit 0, so each pair of grids gives an order."""
    if min(map(abs, errors[:3])) <= _ROUND_OFF / 10:
        return "unchanged", None, None
    fine, coarse = (
        math.log(abs(errors[k + 1] / errors[k])) / math.log(h[k + 1] / h[k]) for k in (0, 1)
    )
    if fine <= 0 or coarse <= 0:
        return "diverging", None, None
    return ("stalling", None, None) if fine < max(0.7 * coarse, 0.1) else ("monotone", fine, 0.0)


_USUAL_ORDERS = (0.5, 8.0)
_ALIKE = 0.25
"""Orders that differ by less than this share are those of one asymptotic range."""

_LEAST_RATIO = 1.1
"""Roache's least refinement ratio."""


class Extrapolation(NamedTuple):
    behaviour: str
    order: float | None
    extrapolated: float | None
    gci: float | None
    notes: list[str]


def _uncertainties(h: list[float], values: list[float], order: float, noise: float) -> list[str]:
    notes = []
    if not values[0]:
        notes.append("The finest value is zero, so there is no relative index.")
    if not _USUAL_ORDERS[0] <= order <= _USUAL_ORDERS[1]:
        notes.append(
            "The observed order is far from that of usual methods; treat the estimate with care."
        )
    if len(h) > 3:
        coarser = _observed(h[1:], values[1:], noise)[1] or math.inf
        if not abs(coarser - order) < _ALIKE * order:
            notes.append(
                "The next three grids give another order, so the grids may not be in the "
                "asymptotic range."
            )
    return notes


def of_values(h: list[float], values: list[float], rounding: float) -> Extrapolation:
    """From the three finest grids, which come first."""
    noise = max(rounding, _ROUND_OFF * max(map(abs, values[:3])))
    behaviour, order = _observed(h, values, noise)
    notes = []
    if min(h[1] / h[0], h[2] / h[1]) < _LEAST_RATIO:
        notes.append("A refinement ratio is below 1.1, so noise may swamp the changes.")
    if order is None:
        return Extrapolation(behaviour, None, None, None, notes)

    growth = math.expm1(min(order * math.log(h[1] / h[0]), 700))
    correction = (values[0] - values[1]) / growth
    index = _SAFETY * abs(correction / values[0]) if values[0] else None
    notes = _uncertainties(h, values, order, noise) + notes
    return Extrapolation(behaviour, order, values[0] + correction, index, notes)
