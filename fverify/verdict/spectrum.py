"""The series of another solver's eigenvalues."""

import math

import numpy as np

from fverify.expression.doubles import Array
from fverify.verdict import thresholds
from fverify.verdict.series import Series


def mode_series(number: int, elements: Array, errors: Array, noise: float, usual: float) -> Series:
    """From one mode's signed relative `errors`, and `usual`, ffem's on a uniform mesh like the finest.

    Modes have end layers, so a right solver's values may seem to settle as far off as that.
    """
    return Series(
        f"mode {number}",
        f"The error of mode {number}",
        np.asarray(elements, dtype=float),
        np.abs(errors),
        np.full(len(errors), noise),
        errors[:, None],
        allowance=abs(usual),
        digits=max(1, round(1 - math.log10(2 * noise + 1e-17))),
        far_off=max(thresholds.FAR_OFF_EIGENVALUE, thresholds.FAR_OFF * (abs(usual) + noise)),
    )


def digits_in_common(errors: Array) -> int:
    return int(np.clip(-math.log10(2 * np.abs(errors).max() + 1e-17) + 1, 0, 15))
