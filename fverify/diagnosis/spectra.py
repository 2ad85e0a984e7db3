"""The spectra that the usual slips would give."""

import re
from contextlib import suppress

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.expression.symbols import as_typed
from fverify.runs.levels import level, plain_ffem
from fverify.runs.spectrum import spectrum
from fverify.theory.strain import readable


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
    prestress = parts_of(case).problem.prestress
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
