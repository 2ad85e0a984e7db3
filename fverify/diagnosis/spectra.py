"""The spectra that the usual slips would give."""

import re
from contextlib import suppress

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.diagnosis.slips import slips
from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.expression.symbols import as_typed
from fverify.runs.levels import level, plain_ffem
from fverify.runs.spectrum import spectrum
from fverify.theory.strain import readable
from fverify.verdict.findings import verdict_of
from fverify.verdict.spectrum import SpectrumJudgement
from fverify.verdict.thresholds import UNFIT_REFERENCE

_ONE_MESH = 3e-3
"""The error that a slip must allow for in values from a single mesh."""
_MARGIN = 3
_LEAST_TOLERANCE = 1e-4
"""A slip fits within this many times the errors that the meshes explain, and within this share anyway."""


def alternative_spectra(
    case: Case, values: Array, count: int, *, buckling: bool
) -> dict[str, Array]:
    """The spectra of the usual slips, by their story."""
    if not buckling:
        return {
            (
                "The values are in hertz, and not circular: multiply them by 2 pi, or put Hz in their "
                "headers."
            ): values / (2 * np.pi),
            "The values are omega^2, the eigenvalues: take their square roots.": values**2,
            "The values are the square roots of omega, as in the parameter beta L: square them.": np.sqrt(
                values
            ),
        }
    prestress = parts_of(case).structure.prestress
    assert prestress is not None
    own, local = (as_typed(readable(energy.energy)) for energy in (prestress, prestress.local()))
    other = (
        local
        if local != own
        else re.sub(r"(\w+)_([xy])\b", r"D\2(\1)", re.sub(r"(\w+)'", r"D(\1)", own))
    )
    rivals = {
        "The values are the square roots of the critical loads: square them.": np.sqrt(values)
    }
    with suppress(InputError):
        changed = case.replace({"model.prestress": other})
        story = f'The values are those of the other prestress: set model.prestress = "{other}", if that is meant.'
        rivals[story] = spectrum(
            changed, level(plain_ffem(changed), -1), count, buckling=True
        ).values.real
    return rivals


def diagnose_spectrum(
    case: Case, judgement: SpectrumJudgement, values: Array, *, buckling: bool
) -> list[str]:
    """The usual slip that would explain the file's values, beside all of our `values`."""
    given, numbers, ours, scale, relative, noise, usual = judgement.comparison
    deforms = ours > 0
    if (
        verdict_of(judgement.findings) == "pass"
        or not np.isfinite(relative).all()
        or not deforms.any()
    ):
        return []
    sizes = np.maximum(np.abs(given.values[-1]), UNFIT_REFERENCE * scale)
    step = np.abs(relative[-1] - relative[-2]) * scale / sizes if len(relative) > 1 else _ONE_MESH
    tolerance = _MARGIN * (step + np.abs(usual) + noise * ours / sizes) + _LEAST_TOLERANCE
    others = alternative_spectra(case, values, int(numbers.max()), buckling=buckling)
    return slips(given.values[-1, deforms], numbers[deforms], values, others, tolerance[deforms])
