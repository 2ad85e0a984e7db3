"""ffem's frequencies and critical loads, on one mesh or converged."""

from typing import Any, NamedTuple

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.exact.manufactured import manufactured
from fverify.exact.stability import model_warnings
from fverify.expression.doubles import Array
from fverify.progress import track
from fverify.runs.levels import Level, level, plain_ffem
from fverify.runs.workers import one_thread
from fverify.theory.rigid import rigid_motions

MOST_MODES = 200


class Spectrum(NamedTuple):
    """Frequencies or critical loads on one mesh, with their modes."""

    values: Array
    shapes: list[Any]
    mesh: Level

    def round_off(self, *, buckling: bool) -> Array:
        """Of each value. A frequency is an eigenvalue's root, and that of a rigid mode is exact."""
        uncertainties = np.array([shape.round_off for shape in self.shapes[: len(self.values)]])
        return (
            uncertainties
            if buckling
            else uncertainties / np.where(self.values, 2 * np.abs(self.values), np.inf)
        )


@one_thread
def spectrum(case: Case, mesh: Level, count: int, *, buckling: bool) -> Spectrum:
    parts = parts_of(case)
    problem = parts.structure
    ffem, nodes, degrees = mesh
    against = problem.prestress if buckling else problem.inertia
    load = (
        manufactured(case).tables
        if parts.fields and not parts.loading and not problem.is_linear
        else None
    )
    assert against is not None
    values, shapes = ffem.modes(nodes, degrees, against, count, load)
    rigid = rigid_motions(problem)
    if (np.abs(values[:rigid]) > 1e-6 * np.abs(values).max(initial=0)).any() and len(
        values
    ) > rigid:
        rigid = int(
            (np.abs(values[:rigid]) <= 1e-6 * np.abs(values).max()).sum()
        )  # a prestress holds the others
    values = np.where(np.arange(len(values)) < rigid, 0, values)
    if (values.real < 0).any():
        raise InputError(
            "model.compression: the structure is unstable under it, so it has no frequencies: lower it"
        )
    values = values if buckling else np.sqrt(values)
    return Spectrum(values if values.imag.any() else values.real, shapes, mesh)


def converged(
    case: Case, count: int, *, buckling: bool, rough: bool = False
) -> tuple[Spectrum, Array, bool]:
    """The finer of two spectra that agree, its errors, and whether the values kept falling instead."""
    ffem = plain_ffem(case)
    axes = parts_of(case).structure.axes
    extra = max(0, int(1.2 * count ** (1 / axes)) - 4)
    first = (
        -1 if rough or axes > 2 or (not ffem.parts.structure.kernel.directions and axes == 1) else 0
    )
    most = parts_of(case).domain.effort.layered.refinements
    found = spectrum(case, level(ffem, first, extra), count, buckling=buckling)
    for step in track(range(first + 1, 1 if rough else most + 1), "Refining"):
        before = found
        found = spectrum(case, level(ffem, step, extra), count, buckling=buckling)
        size = min(len(before.values), len(found.values))
        found = found._replace(values=found.values[:size])
        change = np.abs(found.values - before.values[:size])
        errors = change + (3e-10 if ffem.parts.structure.kernel.directions else 1e-11) * np.abs(
            found.values
        )
        falling = bool(
            (before.values[:size].real > 1.001 * found.values.real).any()
            and model_warnings(ffem.parts.structure)
        )
        round_off = found.round_off(buckling=buckling)
        aim = 0.5 * 10.0**-ffem.parts.structure.domain.effort.digits * np.abs(found.values)
        if falling or (errors <= np.maximum(aim, round_off)).all():
            break
    # Values that still change much may be converging slowly, or not at all.
    errors = np.where(change > 1e-5 * np.abs(found.values), 5 * errors, errors) + round_off
    return found, np.abs(found.values) if falling else errors, falling
