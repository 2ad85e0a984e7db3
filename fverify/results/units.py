"""The units in a file's headers, converted to those of the case."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from fverify.errors import InputError
from fverify.results.choice import Quantity
from fverify.results.names import ANGLES, LENGTHS, TIMES, Name
from fverify.results.run import Reading
from fverify.results.table import Column
from fverify.theory.problem import Problem

_LONGEST_IN_METRES = 50
"""A case with no unit is taken to be in metres up to this length. A longer one is in the field's unit."""
_MOST_MISFIT = 2.5
"""Points span a domain if their extent is within this ratio of its length, as with a collar."""


def _case_unit(
    problem: Problem, columns: Mapping[str, Column], names: Mapping[str, Name], reading: Reading
) -> float | None:
    """In metres: the unit of the first coordinate, or the metre if the points span the domain only so."""
    axis = problem.domain.names[0]
    unit = LENGTHS.get(names[axis].unit) if problem.axes else None
    extent = float(np.ptp(columns[axis].values))
    if not unit or not extent:
        return unit
    as_written, in_metres = (abs(math.log(extent * f / problem.lengths[0])) for f in (1, unit))
    if in_metres < min(as_written, math.log(_MOST_MISFIT)):
        reading.notes.append(
            f"{axis} spans the case's length only in metres, so lengths were converted to metres."
        )
        return 1.0
    return unit


def _length_factor(
    key: str, unit: str, base: float | None, problem: Problem, reading: Reading
) -> float:
    if base:
        return LENGTHS[unit] / base
    if problem.lengths[0] >= _LONGEST_IN_METRES:
        return 1.0
    if LENGTHS[unit] != 1:
        axis = problem.domain.names[0]
        reading.notes.append(
            f"{axis} has no unit, and was taken to be in metres beside {key} in {unit}."
        )
    return LENGTHS[unit]


def _time_factor(times: Column, unit: str, problem: Problem, reading: Reading) -> float:
    """The case is in the file's unit, or in seconds if the last time is then nearer the domain's end."""
    assert problem.domain.time
    if not unit or TIMES.get(unit) == 1:
        return 1.0
    last = float(times.values.max())
    end = problem.domain.time.ends[1]
    seconds = TIMES.get(unit, 1.0)
    if min(last, end) > 0 and abs(math.log(last * seconds / end)) < abs(math.log(last / end)):
        reading.notes.append(f"t is in {unit}, and was converted to seconds.")
        return seconds
    reading.notes.append(f"t is in {unit}, and was taken as it stands.")
    return 1.0


def _factor(
    quantity: Quantity, unit: str, base: float | None, problem: Problem, reading: Reading
) -> float:
    """An equation's fields may be anything, so a unit that is not known is only remarked on there."""
    key = quantity.key
    known = {"angle": ANGLES, "other": ANGLES | LENGTHS}.get(quantity.kind, LENGTHS)
    if not unit:
        return 1.0
    if unit in known and unit in ANGLES:
        return ANGLES[unit]
    if unit in known and problem.axes:
        return _length_factor(key, unit, base, problem, reading)
    if problem.is_strong:
        reading.notes.append(f"{key} is in {unit}, and was taken as it stands.")
        return 1.0
    raise InputError(
        f"{reading.file}: the unit of {reading.columns[key]!r} is not known as one of "
        f"{key}: use one of {', '.join(list(known)[:10])}, or none"
    )


def in_case_units(
    columns: Mapping[str, Column],
    names: Mapping[str, Name],
    wanted: Sequence[Quantity],
    problem: Problem,
    reading: Reading,
) -> dict[str, Column]:
    """Lengths in the unit of the first coordinate, and angles in radians. What was done is noted in the reading."""
    base = _case_unit(problem, columns, names, reading)
    is_along_z = "w" in names and "u.z" in names["w"].forms
    converted = {}
    for quantity in (q for q in wanted if q.key in columns):
        key = quantity.key
        if quantity.kind == "time":
            factor = _time_factor(columns[key], names[key].unit, problem, reading)
        else:
            factor = _factor(quantity, names[key].unit, base, problem, reading)
        if is_along_z and key in ("slope", "theta") and "r.y" in names[key].forms:
            factor = -factor
            reading.notes.append(f"A rotation about y is minus the {key} of a deflection along z.")
        converted[key] = columns[key].times(factor)
    return converted
