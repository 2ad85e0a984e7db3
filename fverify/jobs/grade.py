"""`grade`: the verdict on result files from any solver."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from pathlib import Path

from fverify.case.case import CaseLike, parts_of, read_case
from fverify.diagnosis.diagnosis import diagnose
from fverify.errors import InputError
from fverify.results.choice import ColumnChoice
from fverify.results.layout import Layout
from fverify.results.run import NotFinite
from fverify.runs.files import one_a_mesh, runs_in
from fverify.verdict.criteria import Criteria, read_steps
from fverify.verdict.judgement import Stop, judge
from fverify.views.conclusion import verification_of
from fverify.views.verification import Verification


def grade(
    case: CaseLike,
    files: Iterable[str | PathLike[str]],
    *,
    executor: Executor | None = None,
    columns: ColumnChoice | str | None = None,
    order: float | None = None,
    strict: bool = False,
    weak_supports: bool = False,
    steps: Sequence[int] | str | None = None,
    norm: str = "mean",
    times: float | Sequence[float] | str | None = None,
    axes: Sequence[str] | str | None = None,
    positions: str | None = None,
) -> Verification:
    """Judge a solver's results for the case's manufactured problem: one file a mesh, in any order.

    Files that hold ``load_NAME`` and no field are an operator's output, and are judged against the load.
    `columns` chooses a header, or a position from 1, for any quantity: ``{"x": 2, "w": "U2"}``.
    `steps` are each file's count of time steps, if the files do not show them.
    `times` is the time of the files' last level, or of each, or ``"first:last"`` for even levels.
    `axes` are the coordinates along the axes of the files' arrays, such as ``"t,x"``.
    `positions` says whether the points are the ``"reference"`` ones, or the ``"current"`` ones.
    The last three are needed only where a file leaves them open.
    See `verify` for `executor`, `order`, `norm`, `strict` and `weak_supports`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> case = {"model": {"equation": "u_t", "domain": {"t": [0, 1]}}, "manufactured": {"field": "t^2"}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for n in (10, 20, 40):  # the results of Euler's method
    ...         rows = [f"{k / n},{k * (k - 1) / n**2}" for k in range(n + 1)]
    ...         _ = pathlib.Path(folder, f"{n}.csv").write_text("\\n".join(["t,u", *rows, ""]))
    ...     result = fverify.grade(case, sorted(pathlib.Path(folder).iterdir()), order=1)
    >>> result.verdict
    'pass'
    """
    case = read_case(case)
    paths = [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]
    if not paths:
        raise InputError("files: none were given: give one result file for each mesh")
    paths = one_a_mesh(paths)
    layout = Layout.read(parts_of(case).domain, columns, times, axes, positions)
    criteria = Criteria(
        strict, order, weak_supports, read_steps(steps, len(paths)), layout.columns, norm
    )
    criteria.require_suiting(parts_of(case))
    try:
        runs = runs_in(paths, case, layout)
        judgement = judge(case, runs, criteria, executor)
    except NotFinite as error:
        judgement = judge(
            case, [Stop(str(error), reading=error.reading)], replace(criteria, steps=None)
        )
    return verification_of(judgement, diagnose(judgement))
