"""The verdict on another solver's eigenvalues, and the usual slips behind a fail."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fverify.expression.doubles import Array
from fverify.verdict.basis import Judgement


class Series(NamedTuple):
    """One mode's relative `errors` on each mesh, coarsest first.

    `noise` is what rounding and our own error may add, and `usual` is the error of ffem on a
    uniform mesh as fine as the last.
    """

    number: int
    errors: Array
    noise: float
    usual: float


def _limit(elements: Array, errors: Array) -> float | None:
    """The e of ``e + c h^p`` through the last three, if they converge at an order of 0.2 or more."""
    (before, after), (a, b) = np.diff(errors[-3:]), elements[-2:] / elements[-3:-1]
    p = np.linspace(0.2, 12, 600)
    ratios = (1 - b**-p) / (a**p - 1)
    if not (before and 0 <= after / before <= ratios[0]):
        return None
    return float(errors[-1] + after / (b ** np.interp(-after / before, -ratios, p) - 1))


def judge_mode(elements: Array, mode: Series) -> Judgement:
    """Modes have end layers, so a correct solver's values converge slowly, and may first seem to settle."""
    errors, last, noise = mode.errors, float(mode.errors[-1]), mode.noise
    name, room = f"Mode {mode.number}", 3 * abs(mode.usual) + 3 * noise
    if abs(last) <= max(noise, 1e-6) and noise <= 1e-5:
        return Judgement("pass", f"{name} agrees to its last sure digit.")
    if len(errors) == 1:
        far = abs(last) > max(0.3, 10 * room)
        return Judgement(
            "fail" if far else "inconclusive",
            f"{name} is off by {abs(last):.2g}"
            + ("." if far else ", and one mesh cannot show why. Give three or more."),
        )
    change, limit = (
        abs(errors[-1] - errors[-2]),
        _limit(elements, errors) if len(errors) > 2 else None,
    )
    if limit is None or change <= 2 * noise:
        if abs(last) > room + 10 * change / min(elements[-1] / elements[-2] - 1, 1):
            return Judgement(
                "fail", f"{name} settles {abs(last):.2g} away from the converged value."
            )
        if (
            len(errors) > 2
            and noise <= 1e-3
            and abs(last) <= 2 * noise + 0.3 * min(abs(errors[0]), abs(errors[-2]) * 3)
            and abs(last) <= room
        ):
            return Judgement(
                "pass", f"{name} comes within {max(abs(last), noise):.1g} of the converged value."
            )
        return Judgement(
            "inconclusive",
            f"{name} is off by {abs(last):.2g}, and shows no steady trend. Add finer meshes, and "
            "write more digits.",
        )
    step = abs(limit - last)
    if abs(limit) > 1.5 * step + room:
        return Judgement(
            "fail", f"{name} tends to a value {abs(limit):.2g} away from the converged one."
        )
    falls = abs(last) < abs(errors[-2]) and abs(limit) <= 0.5 * abs(last) + 4 * noise
    if abs(last) <= 0.03 and (falls or abs(last - mode.usual) <= 0.1 * abs(mode.usual) + noise):
        return Judgement(
            "pass", f"{name} converges, and is within {abs(last):.1g}.", rate_tested=True
        )
    return Judgement(
        "inconclusive",
        f"{name} is off by {abs(last):.2g}, and it is not yet clear that this vanishes. Add a "
        "finer mesh.",
    )


def digits_in_common(errors: Array) -> int:
    return int(np.clip(-math.log10(2 * np.abs(errors).max() + 1e-17) + 1, 0, 15))


def slips(
    theirs: Array, numbers: Array, spectrum: Array, others: Mapping[str, Array], tolerance: Array
) -> list[str]:
    """What would explain the values of the modes with these `numbers`. `others` are rival spectra, by their story."""
    ours = spectrum[numbers - 1]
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
    shifted = np.abs(theirs / spectrum[nearest] - 1) <= 3 * tolerance
    if (
        shifted.all()
        and (wrong := np.flatnonzero(np.abs(spectrum[nearest] / ours - 1) > 6 * tolerance)).size
    ):
        first, found = numbers[wrong[0]], nearest[wrong[0]] + 1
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
