"""The cubic lattice that a meshfree code is given, with its collar."""

import math

import numpy as np

from fverify.errors import InputError
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.theory.problem import Problem

_WHOLE = 1e-9
"""A count of spacings within this of a whole number is one."""


def _layers(problem: Problem, spacing: float) -> int:
    """A bond may reach each cell that the horizon cuts, and nested bonds do so twice."""
    if problem.bonds is None:
        return 0
    horizon = to_float(problem.bonds.horizon)
    depth = round(to_float(problem.collar) / horizon)
    return depth * math.ceil(horizon / spacing - 0.5 - _WHOLE)


def lattice_lines(problem: Problem, count: int) -> list[Array]:
    """Along each axis of space, the centres of the cells. The first side has `count` of them."""
    spacing = problem.lengths[0] / count
    layers = _layers(problem, spacing)
    lines = []
    for span, length in zip(problem.domain.space, problem.lengths, strict=True):
        cells = length / spacing
        if abs(cells - round(cells)) > _WHOLE * cells:
            raise InputError(
                f"discretisation.points: {count} cubic cells along {problem.domain.names[0]} make "
                f"{cells:.6g} along {span.name}: give a count that makes a whole number on each side"
            )
        lines.append(span.ends[0] + spacing * (np.arange(-layers, round(cells) + layers) + 0.5))
    return lines
