"""`sweep`: one case over ranges of its keys."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from decimal import Decimal
from itertools import product
from typing import Any

import numpy as np

from fverify.case.case import Case, CaseLike, parts_of, read_case
from fverify.errors import InputError
from fverify.jobs.modes import modes
from fverify.jobs.solve import solve
from fverify.jobs.verify import verify
from fverify.runs.workers import raised, run_all
from fverify.views.sweep import Sweep

_MOST_CASES = 10_000


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Decimal | float | np.floating) and math.isfinite(value):
        return float(value)
    return int(value) if isinstance(value, int | np.integer) else str(value)


def _solve_row(case: Case, settings: dict[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    case = case.replace(settings)
    problem = parts_of(case).structure
    at = options["at"]
    result = solve(case, [span.low for span in parts_of(case).domain.space] if at is None else at)
    if at is None:
        grid = problem.domain.grid(problem.domain.effort.searched)
        best = np.argmax(np.abs(result.solution.displacement(*grid)))
        result = result._elsewhere(tuple(axis[best : best + 1] for axis in grid))
    if len(result.x) != 1:
        raise InputError("at: a sweep reports one point: give one")
    values = {
        "displacement": result.displacement,
        **{name: values for name, values in result.fields.items() if name != problem.main},
        "resultant": result.resultant,
    }
    row = {axis: float(c[0]) for axis, c in zip("xy", result._at, strict=False)} | {
        name: float(v[0]) for name, v in values.items()
    }
    errors = (
        result.errors | {"displacement": result.errors[problem.main]}
        if result.error is not None
        else {}
    )
    return row | {
        "error": result.error,
        "errors": {name: float(errors[name][0]) for name in values if errors},
        "warnings": list(result.warnings),
    }


def _modes_row(case: Case, settings: dict[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    result = modes(case.replace(settings), options["count"], buckling=options["buckling"])
    names = [f"{'load' if result.buckling else 'omega'}{k + 1}" for k in range(len(result.values))]
    row: dict[str, Any] = dict(zip(names, result.values.real.tolist(), strict=True))
    row |= {
        f"{name} imaginary": part
        for name, part in zip(names, result.values.imag.tolist(), strict=True)
        if part
    }
    return row | {
        "values": result.values.real.tolist(),
        "errors": dict(zip(names, result.errors.tolist(), strict=True)),
        "warnings": list(result.warnings),
    }


def _verify_row(case: Case, settings: dict[str, Any], _: Any) -> dict[str, Any]:
    result = verify(case.replace(settings))
    energy = result.to_dict()["norms"]["energy"]
    last = {
        "energy_error": [None, *energy["errors"]][-1],
        "energy_rate": [None, *energy["rates"]][-1],
    }
    return {
        "verdict": result.verdict,
        **last,
        "expected": energy["expected"],
        "reason": result.reason,
    }


def sweep(
    case: CaseLike,
    over: Mapping[str, Sequence[Any]],
    at: Any = None,
    *,
    command: str = "solve",
    executor: Executor | None = None,
    count: int = 3,
    buckling: bool = False,
) -> Sweep:
    """Run ``"solve"``, ``"verify"`` or ``"modes"`` for every combination of values.

    `over` is as in ``{"kernel.alpha": [0.7, 0.8]}``. `count` and `buckling` are as in `modes`.

    A solve reports the point `at`, or else the largest displacement on an even grid.
    Any `concurrent.futures.Executor` runs the cases side by side, with the same results.

    Examples
    --------
    >>> beam = {"model": {"supports": "clamped"}, "load": {"distributed": 384}}
    >>> len(fverify.sweep(beam, {"model.EI": [1, 2]}, at=0.5).rows)
    2
    """
    case = read_case(case)
    over = {
        key: list(np.atleast_1d(v)) if isinstance(v, str) or np.isscalar(v) else list(v)
        for key, v in over.items()
    }
    task = {"solve": _solve_row, "verify": _verify_row, "modes": _modes_row}.get(command)
    if task is None:
        raise InputError(f'command is {command!r}: give "solve", "verify" or "modes"')
    if not over or not 1 <= math.prod(map(len, over.values())) <= _MOST_CASES:
        raise InputError(
            "over: give a key and its values, such as kernel.alpha=0.7,0.8, for up to "
            f"{_MOST_CASES} cases"
        )
    settings = [dict(zip(over, values, strict=True)) for values in product(*over.values())]
    options = {"at": at, "count": count, "buckling": buckling}
    outcomes = run_all(
        task, [(case, setting, options) for setting in settings], "Sweeping", executor
    )
    if all(isinstance(outcome, BaseException) for outcome in outcomes):
        raised(outcomes)
    rows = [
        {key: _plain(value) for key, value in setting.items()}
        | (
            {"problem": str(outcome) or type(outcome).__name__}
            if isinstance(outcome, BaseException)
            else outcome
        )
        for setting, outcome in zip(settings, outcomes, strict=True)
    ]
    return Sweep(tuple(over), tuple(rows), case)
