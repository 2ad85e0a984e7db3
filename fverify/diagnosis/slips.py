"""The usual slips behind wrong eigenvalues."""

from collections.abc import Mapping

import numpy as np

from fverify.expression.doubles import Array

_RIGID_SHARE = 0.01
"""A value below this share of the lowest that deforms is a rigid mode, as round-off leaves it."""


def _extra_rigid(theirs: Array, numbers: Array, spectrum: Array, tolerance: Array) -> str | None:
    """Values that are nearly zero, and after them ours, each too late by their number."""
    extra = int((np.abs(theirs) < _RIGID_SHARE * spectrum[numbers[0] - 1]).sum())
    if not 0 < extra < len(theirs):
        return None
    earlier = spectrum[numbers[extra:] - 1 - extra]
    if (np.abs(theirs[extra:] - earlier) > 3 * tolerance[extra:] * earlier).any():
        return None
    count = "one rigid mode" if extra == 1 else f"{extra} rigid modes"
    return (
        f"There is {count} too many: the value given as mode {numbers[0]} is zero, and the others "
        "follow in order. A support is missing, or the element has a mode without energy."
    )


def slips(
    theirs: Array, numbers: Array, spectrum: Array, others: Mapping[str, Array], tolerance: Array
) -> list[str]:
    """What would explain the values of the modes with these `numbers`. `others` are other spectra, by name."""
    ours = spectrum[numbers - 1]
    if extra := _extra_rigid(theirs, numbers, spectrum, tolerance):
        return [extra]
    for story, values in others.items():
        if (
            len(values) >= numbers.max()
            and (
                np.abs(theirs / values[numbers - 1] - 1)
                <= np.minimum(tolerance, np.abs(theirs / ours - 1) / 3)
            ).all()
        ):
            return [story]
    nearest = np.abs(theirs[:, None] / np.where(spectrum > 0, spectrum, np.inf) - 1).argmin(axis=1)
    shifted = np.abs(theirs - spectrum[nearest]) <= 3 * tolerance * spectrum[nearest]
    if (
        shifted.all()
        and (wrong := np.flatnonzero(np.abs(spectrum[nearest] / ours - 1) > 6 * tolerance)).size
    ):
        first = numbers[wrong[0]]
        found = nearest[wrong[0]] + 1
        return [
            f"A mode is {'skipped' if found > first else 'doubled or spurious'}: the value given "
            f"as mode {first} is that of mode {found}."
        ]
    factor = float(theirs[0] / ours[0])
    if (np.abs(theirs / ours / factor - 1) <= np.minimum(tolerance, abs(factor - 1) / 3)).all():
        return [
            f"The values are ours times a constant factor, {factor:.4g}. Check the units, the "
            "stiffness and the mass or prestress."
        ]
    return []
