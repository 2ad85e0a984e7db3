"""An equation's load and fields at the user's own points."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fverify.case.case import Case
from fverify.expression.doubles import Array
from fverify.report.document import Curve, Document, Grid, Plot
from fverify.report.result import Result
from fverify.views.describe import as_read, remarks_on


def _cells(values: Array) -> list[Any]:
    """Programs read the table, and many cannot read a blank cell."""
    cells = values.astype(object)
    if values.dtype.kind == "f":
        cells[np.isnan(values)] = "nan"
    return cells.tolist()


@dataclass(frozen=True, repr=False, eq=False)
class CloudLoads(Result):
    """The `loads` and `fields` at the `points`, which are by coordinate and in the order given.

    `inside` marks those in the domain. A load is NaN where it is not defined, is infinite,
    or is not known to ten digits. `labels` are the file's own for its points.
    """

    points: Mapping[str, Array]
    loads: Mapping[str, Array]
    fields: Mapping[str, Array]
    inside: Array
    labels: Array | None
    notes: tuple[str, ...]
    case: Case

    def _columns(self) -> dict[str, Array]:
        return {
            **self.points,
            **{f"load_{name}": values for name, values in self.loads.items()},
            **{f"field_{name}": values for name, values in self.fields.items()},
            "inside": self.inside.astype(int),
            **({} if self.labels is None else {"node": self.labels}),
        }

    def to_dict(self) -> dict[str, Any]:
        def listed(columns: Mapping[str, Array]) -> dict[str, Any]:
            return {
                n: np.where(np.isfinite(v), v, np.array(None)).tolist() for n, v in columns.items()
            }

        return {
            **listed(self.points),
            "loads": listed(self.loads),
            "fields": listed(self.fields),
            "inside": self.inside.tolist(),
            **({} if self.labels is None else {"node": self.labels.tolist()}),
            "read": as_read(self.case),
            "warnings": list(self.notes),
        }

    def _plots(self) -> list[Plot]:
        axis, at = next(iter(self.points.items()))
        return [
            Plot(f"Load on {n}", axis, "", [Curve("", at, v, ".")]) for n, v in self.loads.items()
        ]

    def _document(self) -> Document:
        columns = {name: _cells(values) for name, values in self._columns().items()}
        formats = ["" if name in ("node", "inside") else ".10g" for name in columns]
        grid = Grid(
            "At the points", list(columns), list(zip(*columns.values(), strict=True)), formats
        )
        notes = [
            ("Loads", "values at the points, per unit of volume, and not integrals over cells."),
            ("Points", f"{self.inside.sum()} of {len(self.inside)} lie in the domain."),
            *remarks_on(self.case, "field", self.notes),
        ]
        return Document("Load and fields at points", [grid], notes=notes, plots=self._plots)
