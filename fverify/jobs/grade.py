"""`grade`: the verdict on result files from any solver."""

from collections.abc import Iterable
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path

from fverify.case.case import CaseLike, parts_of, read_case
from fverify.errors import InputError
from fverify.jobs.graded import graded
from fverify.jobs.outcome import Verification
from fverify.jobs.study import Terms, require_order
from fverify.results.choice import Chosen, parse_choice


def grade(
    case: CaseLike,
    files: Iterable[str | PathLike[str]],
    *,
    executor: Executor | None = None,
    columns: Chosen | str | None = None,
    order: float | None = None,
    strict: bool = False,
    weak_supports: bool = False,
) -> Verification:
    """Judge a solver's nodal results for the case's manufactured problem: one file a mesh, in any order.

    `columns` chooses a header, or a position from 1, for any quantity: ``{"x": 2, "w": "U2"}``.
    See `verify` for `order`, `strict` and `weak_supports`.
    """
    case = read_case(case)
    paths = [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]
    require_order(order)
    parts_of(case).require_supported()
    if not paths:
        raise InputError("files: none were given: give one result file for each mesh")
    terms = Terms(strict, order, weak_supports, parts_of(case).reactions)
    return graded(case, paths, parse_choice(columns), terms, executor)
