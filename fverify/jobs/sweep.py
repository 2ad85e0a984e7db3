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
from fverify.jobs.grade_modes import modes
from fverify.jobs.solve import solve
from fverify.jobs.verify import verify
from fverify.jobs.workers import raised, run_all
from fverify.norms.errors import probes
from fverify.report.document import Curve, Document, Grid, Plot, Vouched
from fverify.report.result import Result

_MOST_CASES = 10_000
_FORMATS = {
    "resultant": ".6g",
    "error": ".0e",
    "energy_error": ".3e",
    "energy_rate": ".2f",
    "expected": ".2f",
    "x": ".6g",
    "y": ".6g",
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
        name = next(
            (n for n in ("energy_rate", "omega1", "load1") if any(n in row for row in self.rows)),
            "displacement",
        )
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
        found = dict.fromkeys(
            n
            for row in self.rows
            for n, v in row.items()
            if isinstance(v, int | float | str) and n not in (*self.keys, "reason")
        )
        names = [
            *self.keys,
            *sorted(found, key=lambda n: (n == "problem", n in ("x", "y"), n == "error")),
        ]

        def cell(row: Mapping[str, Any], name: str) -> Any:
            if name in row.get("errors", ()):
                return Vouched(row[name], row["errors"][name], abs(row.get("displacement", 0.0)))
            return (
                _label(row[name])
                if name in self.keys and not isinstance(row[name], int | float)
                else row.get(name)
            )

        rows = [[cell(row, name) for name in names] for row in self.rows]
        notes = [
            ("Warning", text)
            for text in dict.fromkeys(text for row in self.rows for text in row.get("warnings", ()))
        ]
        grid = Grid(
            "Sweep",
            names,
            rows,
            [
                "" if name in (*self.keys, "verdict", "problem") else _FORMATS.get(name, ".8g")
                for name in names
            ],
        )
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


def _solve_row(case: Case, settings: dict[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    case = case.replace(settings)
    model, at = parts_of(case).model, options["at"]
    result = solve(case, [0] * model.axes if at is None else at)
    if at is None:
        grid = probes(model.lengths, (2001, 41)[model.axes - 1])
        best = np.argmax(np.abs(result.solution.displacement(*grid)))
        result = result._elsewhere(tuple(axis[best : best + 1] for axis in grid))
    if len(result.x) != 1:
        raise InputError("at: a sweep reports one point: give one")
    values = {
        "displacement": result.displacement,
        **{name: values for name, values in result.fields.items() if name != model.main},
        "resultant": result.resultant,
    }
    row = {axis: float(c[0]) for axis, c in zip("xy", result._at, strict=False)} | {
        name: float(v[0]) for name, v in values.items()
    }
    errors = (
        result.errors | {"displacement": result.errors[model.main]}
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
    """
    case, over = (
        read_case(case),
        {
            key: list(np.atleast_1d(v)) if isinstance(v, str) or np.isscalar(v) else list(v)
            for key, v in over.items()
        },
    )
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
