"""What `load` gives on a mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fverify.case.case import Case, parts_of
from fverify.expression.doubles import Array
from fverify.report.document import Curve, Document, Grid, Map, Plot
from fverify.report.result import Result
from fverify.runs.load_table import LoadTable
from fverify.views.describe import as_read, remarks_on
from fverify.views.sections import near_the_middle


@dataclass(frozen=True, repr=False, eq=False)
class NodalLoads(Result):
    """Consistent loads at the nodes `x`, and on a plate `y`, before supports.

    `force` and `moment` are on the main field and its slope; a bar has no moment. `loads` are by
    unknown, such as ``"theta"`` or ``"w_x"``, and are 0 at nodes that lack it. `accuracy` is over
    the largest load. `labels` are the nodes' own in a mesh file that has them. The
    loads are at one `time`, or else `t` gives that of each row.
    """

    x: Array
    force: Array
    moment: Array | None
    y: Array | None
    loads: Mapping[str, Array]
    accuracy: float
    case: Case
    labels: Array | None = None
    z: Array | None = None
    t: Array | None = None
    time: float | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        case: Case,
        table: LoadTable,
        time: float | None = None,
        labels: Array | None = None,
        notes: Sequence[str] = (),
    ) -> "NodalLoads":
        parts = parts_of(case)
        main = parts.problem.main
        x, y, z, t = map(table.points.get, "xyzt")
        assert x is not None
        moment = table.loads.get(f"{main}'")
        warnings = (*parts.notes, *notes)
        return cls(
            x,
            table.loads[main],
            moment,
            y,
            table.loads,
            table.accuracy,
            case,
            labels,
            z,
            t,
            time,
            warnings,
        )

    def _columns(self) -> dict[str, Array | None]:
        is_plain = (
            self.y is None and len(parts_of(self.case).problem.fields) == 1 and len(self.loads) < 3
        )
        loads: Mapping[str, Array | None] = {"force": self.force, "moment": self.moment}
        if not is_plain:
            loads = {f"force_{name}": column for name, column in self.loads.items()}
        return {"x": self.x, "y": self.y, "z": self.z, "t": self.t, **loads, "node": self.labels}

    def to_dict(self) -> dict[str, Any]:
        columns = {"force": self.force, "moment": self.moment, **self._columns()}
        return {
            **{name: column.tolist() for name, column in columns.items() if column is not None},
            "loads": {name: column.tolist() for name, column in self.loads.items()},
            "accuracy": self.accuracy,
            "reactions": parts_of(self.case).reactions,
            "read": as_read(self.case),
            "warnings": list(self.notes),
            **({} if self.time is None else {"time": self.time}),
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
        shown = near_the_middle(self.x, self.x if self.y is None else self.y, self.z)
        plots: list[Plot | Map] = [
            Plot(f"Nodal loads on {name}", "x", "", [Curve("", self.x, v, ".")])
            if self.y is None
            else Map(f"Nodal loads on {name}", self.x[shown], self.y[shown], v[shown])
            for name, v in self.loads.items()
        ]
        notes = [
            *([] if self.time is None else [("Time", f"t = {self.time:.12g}.")]),
            ("Accuracy", f"{self.accuracy:.0e} of the largest load."),
            ("Reactions", "included." if parts_of(self.case).reactions else "left out."),
            *remarks_on(self.case, "field", self.notes),
        ]
        return Document("Consistent nodal loads", [grid], notes=notes, plots=lambda: plots)
