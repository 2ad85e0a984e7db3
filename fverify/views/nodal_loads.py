"""What `load` gives on a mesh."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fverify.case.case import Case, parts_of
from fverify.expression.doubles import Array
from fverify.report.document import Curve, Document, Grid, Map, Plot
from fverify.report.result import Result
from fverify.views.describe import as_read, remarks_on


@dataclass(frozen=True, repr=False, eq=False)
class NodalLoads(Result):
    """Consistent loads at the nodes `x`, and on a plate `y`, before supports.

    `force` and `moment` are on the main field and its slope; a bar has no moment. `loads` are by
    unknown, such as ``"theta"`` or ``"w_x"``, and are 0 at nodes that lack it. `accuracy` is over
    the largest load. `labels` are the nodes' own in a mesh file that has them.
    """

    x: Array
    force: Array
    moment: Array | None
    y: Array | None
    loads: Mapping[str, Array]
    accuracy: float
    case: Case
    labels: Array | None = None

    def _columns(self) -> dict[str, Array | None]:
        plain = (
            self.y is None and len(parts_of(self.case).problem.fields) == 1 and len(self.loads) < 3
        )
        return {
            "x": self.x,
            "y": self.y,
            **(
                {"force": self.force, "moment": self.moment}
                if plain
                else {f"force_{k}": v for k, v in self.loads.items()}
            ),
            "node": self.labels,
        }

    def to_dict(self) -> dict[str, Any]:
        columns = {"force": self.force, "moment": self.moment, **self._columns()}
        return {
            **{name: column.tolist() for name, column in columns.items() if column is not None},
            "loads": {name: column.tolist() for name, column in self.loads.items()},
            "accuracy": self.accuracy,
            "reactions": parts_of(self.case).reactions,
            "read": as_read(self.case),
            "warnings": list(parts_of(self.case).notes),
        }

    def _document(self) -> Document:
        columns = {
            name: column.tolist() for name, column in self._columns().items() if column is not None
        }
        grid = Grid(
            "Nodal loads",
            list(columns),
            list(zip(*columns.values(), strict=True)),
            ["" if name == "node" else ".10g" for name in columns],
        )
        plots: list[Plot | Map] = [
            Plot(f"Nodal loads on {name}", "x", "", [Curve("", self.x, v, ".")])
            if self.y is None
            else Map(f"Nodal loads on {name}", self.x, self.y, v)
            for name, v in self.loads.items()
        ]
        notes = [
            ("Accuracy", f"{self.accuracy:.0e} of the largest load."),
            ("Reactions", "included." if parts_of(self.case).reactions else "left out."),
            *remarks_on(self.case, "field", parts_of(self.case).notes),
        ]
        return Document("Consistent nodal loads", [grid], notes=notes, plots=lambda: plots)
