"""The tanh-sinh rule on (0, 1), for integrands that are singular at an end.

It is the trapezoid rule in s, after the substitution ``t = 1 / (1 + exp(−π sinh s))``.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import arb

from fverify.expression.balls import Ball, precision
from fverify.expression.doubles import Array

_BITS_FOR_DOUBLES = 64


class Node(NamedTuple):
    """A point's distances from 0 and from 1, and its weight."""

    near: Ball
    far: Ball
    weight: Ball


def tanh_sinh_node(s: Ball) -> Node:
    """The point t(s) at the working precision. Its weight is dt/ds."""
    sinh, cosh = s.sinh_cosh()
    odds = (arb.pi() * sinh).exp()
    far = 1 / (1 + odds)
    near = odds * far
    return Node(near, far, arb.pi() * cosh * near * far)


def reach_for(bits: float) -> float:
    """The s at which a point is within 2^−bits of an end."""
    return math.asinh(bits * math.log(2) / math.pi)


@cache
def tanh_sinh_rule(step: float, depth: float) -> tuple[Array, Array]:
    """Points and weights in double precision, which stop within `depth` of each end."""
    last = math.ceil(reach_for(-math.log2(depth)) / step)
    with precision(_BITS_FOR_DOUBLES):
        nodes = [tanh_sinh_node(arb(step) * k) for k in range(-last, last + 1)]
    points = np.array([float(node.near) for node in nodes])
    weights = np.array([float(node.weight) for node in nodes])
    return points, step * weights
