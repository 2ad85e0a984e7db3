"""The value of one key that best explains an error."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from fverify.errors import InputError
from fverify.expression.doubles import Array

NUDGE = 0.97
"""A key is first tried at this share of itself."""

_MOST_STEPS = 7
_FIRST_STEPS = 2
_HOPELESS = 0.2
_PROGRESS = 0.8
"""After the first steps, tuning ends once that share of the error is left, and a step keeps this share of it."""


def tuned(
    change: Callable[[float], Array], target: Array, tried: dict[float, Array]
) -> tuple[float, float]:
    """The secant method on the least squares, in the value's logarithm, from two values that were `tried`."""

    def left(value: float) -> float:
        return share_left(tried[value], target)

    for count in range(_MOST_STEPS):
        a, b = sorted(tried, key=left)[:2]
        slope = (tried[b] - tried[a]) / math.log(b / a)
        step = float(np.clip(slope @ (target - tried[a]) / (slope @ slope or 1.0), -1.5, 1.5))
        if abs(step) < max(1e-5, left(a) * abs(math.log(a / next(iter(tried)))) / 10) or any(
            abs(math.log(a / old) + step) < 1e-6 for old in tried
        ):
            break
        for shorter in (step, step / 2, step / 8):  # a step may leave the key's range
            with suppress(InputError):
                tried[a * math.exp(shorter)] = change(a * math.exp(shorter))
                break
        is_stuck = min(map(left, tried)) > max(_HOPELESS, _PROGRESS * left(a))
        if is_stuck and count >= _FIRST_STEPS:
            break
    best = min(tried, key=left)
    return left(best), best


def share_left(change: Array, target: Array) -> float:
    return float(np.linalg.norm(change - target) / (np.linalg.norm(target) or 1.0))
