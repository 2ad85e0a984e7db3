"""Fields that start or end like a fractional power, which costs most schemes their order."""

import numpy as np

from fverify.domain.span import Span
from fverify.exact.manufactured import Manufactured
from fverify.expression.doubles import Array
from fverify.expression.numbers import shown
from fverify.expression.powers import by_powers
from fverify.expression.symbols import Expr

_HARMLESS = 2
"""A field with two bounded derivatives costs the usual schemes nothing."""

_EVEN = 1.5
"""Steps whose longest is within this ratio of the first are not graded."""


def _least_fraction(exact: Manufactured, margin: Expr) -> tuple[str, Expr] | None:
    found = [
        (name, power)
        for cell, applied in exact.general.by_cell.items()
        if cell.margins[margin] == exact.domain.margins[margin]
        for name, f in applied.fields.items()
        for (power,), _ in by_powers(cell.in_margins(f), [margin])
        if power.is_Rational and not power.is_Integer and power < _HARMLESS
    ]
    return min(found, key=lambda own: own[1], default=None)


def _of_start(exact: Manufactured, time: Span, times: Array) -> list[str]:
    rough = _least_fraction(exact, time.margin(-1))
    if rough is None:
        return []
    steps = np.diff(times)
    is_graded = len(steps) > 1 and steps.max() > _EVEN * steps[0]
    advice = "Grade the steps more strongly" if is_graded else "Grade the steps towards the start"
    return [
        f"The field {rough[0]} starts like t^{shown(rough[1])}. Such a rough start costs most "
        "schemes their order, though they are coded right: on even steps the L1 scheme falls to "
        f"order 1 or less. {advice}, or choose a field that starts smoothly."
    ]


def rough_places(exact: Manufactured, times: Array) -> list[str]:
    """A sentence for a rough start, and one for a rough boundary."""
    domain = exact.domain
    notes = _of_start(exact, domain.time, times) if domain.time else []
    margins = domain.without_time.margins
    rough = [own for margin in margins if (own := _least_fraction(exact, margin))]
    if rough:
        name, power = min(rough, key=lambda own: own[1])
        notes.append(
            f"At the boundary {name} follows the power {shown(power)} of the distance, which "
            "limits the order on meshes that are not graded."
        )
    return notes
