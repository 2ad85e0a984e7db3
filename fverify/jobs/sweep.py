"""`sweep`: one case over ranges of its keys."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from decimal import Decimal
from itertools import product
from typing import Any

import numpy as np

from fverify.case.case import Case, CaseLike, parts_of, read_case
from fverify.errors import InputError
from fverify.jobs.solve import solve
from fverify.jobs.verify import verify
from fverify.jobs.workers import raised, run_all
from fverify.report.document import Curve, Document, Grid, Plot
from fverify.report.result import Result

_MOST_CASES = 10_000
_FORMATS = {
    "displacement": ".8g",
    "resultant": ".6g",
    "error": ".0e",
    "energy_error": ".3e",
    "energy_rate": ".2f",
    "expected": ".2f",
    "x": ".6g",
}


@dataclass(frozen=True, repr=False)
class Sweep(Result):
    """One of `rows` for each combination of the `keys`. A row that could not be run has a ``problem``."""

    keys: tuple[str, ...]
    rows: tuple[Mapping[str, Any], ...]
    case: Case

    @property
    def verdict(self) -> str:
        """The worst of the rows'; a row with a problem is inconclusive."""
        verdicts = {
            "inconclusive" if "problem" in row else row.get("verdict", "pass") for row in self.rows
        }
        return next(verdict for verdict in ("fail", "inconclusive", "pass") if verdict in verdicts)

    def to_dict(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "keys": list(self.keys),
            "rows": [dict(row) for row in self.rows],
        }

    def _plots(self) -> list[Plot]:
        name = "energy_rate" if any("energy_rate" in row for row in self.rows) else "displacement"
        lines = defaultdict(list)
        for row in self.rows:
            label = ", ".join(f"{key.split('.')[-1]} = {_label(row[key])}" for key in self.keys[1:])
            along = row[self.keys[0]]
            lines[label].append(
                (
                    along if isinstance(along, int | float) else _label(along),
                    row.get(name) or math.nan,
                )
            )
        curves = [
            Curve(label, [p[0] for p in line], [p[1] for p in line], "o-")
            for label, line in lines.items()
        ]
        return [Plot(self.case.title or "Sweep", self.keys[0], name.replace("_", " "), curves)]

    def _document(self) -> Document:
        names = [
            *self.keys,
            *(
                n
                for n in ("verdict", *_FORMATS, "problem")
                if any(row.get(n) is not None for row in self.rows)
            ),
        ]
        rows = [
            [
                _label(row[n])
                if n in self.keys and not isinstance(row[n], int | float)
                else row.get(n)
                for n in names
            ]
            for row in self.rows
        ]
        notes = [
            ("Warning", text)
            for text in dict.fromkeys(text for row in self.rows for text in row.get("warnings", ()))
        ]
        grid = Grid("Sweep", names, rows, [_FORMATS.get(name, "") for name in names])
        return Document(
            self.case.title or "Sweep",
            [grid],
            notes=notes,
            plots=self._plots,
            case=self.case.to_toml(),
        )


def _label(value: Any) -> str:
    return " ".join(map(_label, value)) if isinstance(value, list) else str(value)


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Decimal | float | np.floating) and math.isfinite(value):
        return float(value)
    return int(value) if isinstance(value, int | np.integer) else str(value)


def _solve_row(case: Case, settings: dict[str, Any], at: Any) -> dict[str, Any]:
    case = case.replace(settings)
    if at is None:
        result = solve(case, "0")
        x = np.linspace(0, parts_of(case).length, 2001)
        place = float(x[np.argmax(np.abs(result.solution.displacement(x)))])
    else:
        result = solve(case, at)
        if len(result.x) != 1:
            raise InputError("at: a sweep reports one point: give one")
        place = float(result.x[0])
    values = {
        name: float(getattr(result.solution, name)(place)) for name in ("displacement", "resultant")
    }
    return {"x": place, **values, "error": result.error, "warnings": list(result.warnings)}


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
) -> Sweep:
    """Run ``"solve"`` or ``"verify"`` for every combination of values, as in ``{"kernel.alpha": [0.7, 0.8]}``.

    A solve reports the point `at`, or else the largest of 2,001 even samples of the displacement.
    Any `concurrent.futures.Executor` runs the cases side by side, with the same results.
    """
    case, over = (
        read_case(case),
        {
            key: list(np.atleast_1d(v)) if isinstance(v, str) or np.isscalar(v) else list(v)
            for key, v in over.items()
        },
    )
    if command not in ("solve", "verify"):
        raise InputError(f'command is {command!r}: give "solve" or "verify"')
    if not over or not 1 <= math.prod(map(len, over.values())) <= _MOST_CASES:
        raise InputError(
            "over: give a key and its values, such as kernel.alpha=0.7,0.8, for up to "
            f"{_MOST_CASES} cases"
        )
    settings = [dict(zip(over, values, strict=True)) for values in product(*over.values())]
    task = _solve_row if command == "solve" else _verify_row
    outcomes = run_all(task, [(case, setting, at) for setting in settings], "Sweeping", executor)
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
