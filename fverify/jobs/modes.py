"""`modes`: natural frequencies and critical loads, and the verdict on another solver's."""

from os import PathLike
from pathlib import Path

import numpy as np

from fverify.case.case import Case, CaseLike, at_rest, parts_of, read_case
from fverify.diagnosis.spectra import diagnose_spectrum
from fverify.errors import InputError
from fverify.exact.stability import is_symmetric, model_warnings
from fverify.results.choice import ColumnChoice, parse_choice
from fverify.results.study import read_eigenvalues
from fverify.runs.adapter import ffem_for
from fverify.runs.levels import own_level
from fverify.runs.spectrum import MOST_MODES, converged, spectrum
from fverify.theory.rigid import rigid_motions
from fverify.verdict.spectrum import judge_spectrum
from fverify.views.graded_modes import graded_modes
from fverify.views.modes import Modes

_SPARE_MODES = 3
"""Beyond the file's own, so that a skipped mode can be named."""


def modes(
    case: CaseLike,
    count: int = 3,
    *,
    buckling: bool = False,
    grade: str | PathLike[str] | None = None,
    columns: ColumnChoice | str | None = None,
) -> Modes:
    """The lowest circular frequencies, or with `buckling` the critical multiples of the prestress.

    They are converged, unless the case fixes one mesh. A nonlinear theory is linearised about the
    state under its load.

    Parameters
    ----------
    grade
        A file of another solver's values to judge: one row a mesh, with ``elements`` or ``h``, and
        one column a mode. `columns` chooses them, as in ``{"elements": 1, "mode1": "f1"}``.

    Examples
    --------
    >>> pinned = {"model": {"supports": "pinned"}}
    >>> print(f"{fverify.modes(pinned, count=1).values[0]:.5f}")  # pi^2
    9.86960
    """
    case, notes = _prepared(case, count, buckling=buckling)
    parts = parts_of(case)
    if grade is not None:
        given = read_eigenvalues(Path(grade), parts.structure.lengths[0], parse_choice(columns))
        wanted = int(given.numbers.max()) + rigid_motions(parts.structure) + _SPARE_MODES
        found = _found(case, min(wanted, MOST_MODES), notes, buckling=buckling, fixed=False)
        values = found.values.real
        judgement = judge_spectrum(case, given, values, found.errors, buckling=buckling)
        return graded_modes(
            found, judgement, diagnose_spectrum(case, judgement, values, buckling=buckling)
        )
    keys = parts.keys.discretisation
    is_fixed = len(parts.discretisation.elements) == 1 and bool(keys.elements or keys.nodes)
    return _found(case, count, notes, buckling=buckling, fixed=is_fixed)


def _found(case: Case, count: int, notes: list[str], *, buckling: bool, fixed: bool) -> Modes:
    """On the case's own mesh if that is `fixed`, and otherwise converged."""
    parts = parts_of(case)
    problem = parts.structure
    warnings = [*parts.notes, *notes, *model_warnings(problem)]
    own = spectrum(case, own_level(ffem_for(parts)), count, buckling=buckling) if fixed else None
    found, errors, falling = converged(
        case, count, buckling=buckling, rough=fixed and problem.axes > 1
    )
    if own is not None:
        size = min(len(own.values), len(errors))
        found, errors = (
            own._replace(values=own.values[:size]),
            errors[:size] + np.abs(own.values[:size] - found.values[:size]),
        )
    elif (
        not falling and (errors > 10.0**-problem.domain.effort.digits * np.abs(found.values)).any()
    ):
        warnings.append(
            f"Some values have fewer than {problem.domain.effort.digits} digits: the modes are rough."
        )
    values = found.values
    if not len(values):
        raise InputError(
            "there is no positive eigenvalue: check the sign of the prestress or inertia, and use "
            "more elements"
        )
    warnings += [
        "The values fall without limit as the mesh is refined, so none of their digits means anything."
    ] * falling
    warnings += [f"This mesh has only {len(values)} modes."] * (len(values) < count)
    if not is_symmetric(problem):
        warnings.append(
            "The form is not symmetric, so values may be complex. "
            f"{'Some' if values.imag.any() else 'None'} of these are."
        )
    nodes, degrees = found.mesh[1:]
    return Modes(
        values,
        errors,
        buckling,
        tuple(found.shapes[: len(values)]),
        len(nodes[0]) - 1,
        max(degrees.values()),
        tuple(warnings),
        case,
        found.mesh.ffem,
    )


def _require_modes(case: Case, count: int, *, buckling: bool) -> None:
    parts = parts_of(case)
    if not isinstance(count, int) or not 1 <= count <= MOST_MODES:
        raise InputError(f"count is {count}: give a whole number from 1 to {MOST_MODES}")
    key, example = ("prestress", "D(w)^2 / 2") if buckling else ("inertia", "w^2 / 2")
    if not getattr(getattr(parts.structure, key), "tangent", None):
        raise InputError(f'model.{key}: this theory has none: give one, as in {key} = "{example}"')
    if buckling:
        parts.require_supported()


def _prepared(case: CaseLike, count: int, *, buckling: bool) -> tuple[Case, list[str]]:
    """The structure at rest, without the term whose multiple is sought; and notes on what that leaves out."""
    sought = ["model.frequency", "model.compression"] if buckling else ["model.frequency"]
    case, notes = at_rest(read_case(case, dict.fromkeys(sought)))
    _require_modes(case, count, buckling=buckling)
    return case, notes
