"""`modes`: natural frequencies and critical loads, and the verdict on another solver's."""

from os import PathLike
from pathlib import Path

from fverify.case.case import Case, CaseLike, parts_of, read_case
from fverify.errors import InputError
from fverify.results.choice import ColumnChoice, parse_choice
from fverify.results.study import read_eigenvalues
from fverify.runs.spectrum import MOST_MODES
from fverify.views.graded_modes import graded_modes
from fverify.views.modes import Modes, find_modes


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
    """
    case = prepared(case, count, buckling=buckling)
    parts = parts_of(case)
    if grade is not None:
        return graded_modes(
            case,
            read_eigenvalues(Path(grade), parts.problem.lengths[0], parse_choice(columns)),
            buckling=buckling,
        )
    keys = parts.keys.discretisation
    return find_modes(
        case,
        count,
        buckling=buckling,
        fixed=len(parts.discretisation.elements) == 1 and bool(keys.elements or keys.nodes),
    )


def _require_modes(case: Case, count: int, *, buckling: bool) -> None:
    parts = parts_of(case)
    if not isinstance(count, int) or not 1 <= count <= MOST_MODES:
        raise InputError(f"count is {count}: give a whole number from 1 to {MOST_MODES}")
    key, example = ("prestress", "D(w)^2 / 2") if buckling else ("inertia", "w^2 / 2")
    if not getattr(getattr(parts.problem, key), "hessian", None):
        raise InputError(f'model.{key}: this theory has none: give one, as in {key} = "{example}"')
    if buckling:
        parts.require_supported()


def prepared(case: CaseLike, count: int, *, buckling: bool) -> Case:
    """The case without the term whose multiple is sought."""
    case = read_case(
        case, {"model.frequency": None} | ({"model.compression": None} if buckling else {})
    )
    _require_modes(case, count, buckling=buckling)
    return case
