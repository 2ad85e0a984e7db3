"""What `sweep` gives."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fverify.case.case import Case
from fverify.report.document import Curve, Document, Grid, Plot, Vouched
from fverify.report.result import Result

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
