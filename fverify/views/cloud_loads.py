"""An equation's load and fields at the user's own points."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fverify.case.case import Case
from fverify.case.equation import EquationParts
from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.exact.integrals.fast import SLACK
from fverify.exact.integrals.solution import solution_of
from fverify.expression.doubles import Array
from fverify.expression.steps import in_batches
from fverify.progress import track
from fverify.report.document import Curve, Document, Grid, Plot
from fverify.report.result import Result
from fverify.results.cloud import read_points
from fverify.results.table import MOST_ROWS
from fverify.views.describe import as_read, remarks_on

_BATCHES = 50
"""So many steps of progress."""

_LEAST_BATCH = 500


@dataclass(frozen=True, repr=False, eq=False)
class CloudLoads(Result):
    """The `loads` and `fields` at the `points`, which are by coordinate and in the order given.

    `inside` marks those in the domain. Beyond it the load is 0, but in a collar. It is NaN where
    it is infinite. `labels` are the file's own for its points.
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
        columns = {name: values.tolist() for name, values in self._columns().items()}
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


def _given(domain: Domain, mesh: Any) -> tuple[dict[str, Array], Array | None]:
    if isinstance(mesh, str | PathLike):
        return read_points(Path(mesh), domain)
    if isinstance(mesh, int | np.integer):
        if not (mesh >= 1 and (mesh + 1) ** len(domain.spans) <= MOST_ROWS):
            raise InputError(
                f"nodal: give a whole number from 1 on, for at most {MOST_ROWS} points"
            )
        return dict(zip(domain.names, domain.grid(int(mesh) + 1), strict=True)), None

    points = np.array(mesh, dtype=float)
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or points.shape[1] not in (len(domain.spans), domain.dimension):
        raise InputError(f"nodal: give one row a point, with the columns {', '.join(domain.names)}")
    return dict(zip(domain.names, points.T, strict=False)), None


def cloud_loads(case: Case, problem: EquationParts, mesh: Any) -> CloudLoads:
    """For a count of equal intervals along each coordinate, an array of points, or a file."""
    domain, solution = problem.domain, solution_of(problem)
    points, labels = _given(domain, mesh)
    count = len(next(iter(points.values())))
    notes = list(problem.notes)
    if domain.time and "t" not in points:
        points["t"] = np.full(count, domain.time.ends[1])
        notes.append("The points have no t, so the last time was taken. For others, use export.")

    at = [points[name] for name in domain.names]
    inside = domain.clearance(at) >= -SLACK
    if not inside.any():
        raise InputError(f"nodal: no point lies in the domain, {domain}: check the units")
    loads = {name: np.empty(count) for name in solution.loads}
    size = max(math.ceil(count / _BATCHES), _LEAST_BATCH)
    for first in track(range(0, count, size), "Integrating"):
        rows = slice(first, first + size)
        for name, load in solution.loads.items():
            loads[name][rows] = load(*(own[rows] for own in at))

    for name, values in loads.items():
        lacking = ~np.isfinite(values)
        values[lacking] = np.where(inside[lacking], np.nan, 0.0)
        if (lacking & inside).any():
            notes.append(
                f"The load on {name} is infinite, or not sure, at {(lacking & inside).sum()} points "
                "on the boundary, and is given as nan there."
            )
    fields = {name: in_batches(solution.field(name), at, size) for name in loads}
    return CloudLoads(points, loads, fields, inside, labels, tuple(notes), case)
