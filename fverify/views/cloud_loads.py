"""An equation's load and fields at the user's own points."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.report.document import Curve, Document, Grid, Plot
from fverify.report.files import write
from fverify.report.result import Result
from fverify.results.meshes.lammps_writing import ATOMS, atom_file, data_file
from fverify.results.points import Points
from fverify.results.table import Column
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

    def _for_lammps(self, ending: str) -> str:
        """The loads and then the fields, at the first time. The collar has no load, and gets zero."""
        parts = parts_of(self.case)
        times = self.points.get("t", np.zeros(len(self.inside)))
        rows = times == times.min()
        inside = self.inside[rows]
        values = {f"load_{n}": np.where(inside, own[rows], 0.0) for n, own in self.loads.items()}
        values |= {f"field_{n}": own[rows] for n, own in self.fields.items()}
        ids = np.arange(1, len(inside) + 1) if self.labels is None else self.labels[rows]
        if ids.dtype.kind != "i" or ids.min() < 1:
            raise InputError(
                f"{ending}: LAMMPS numbers its atoms from 1: give the points such labels"
            )
        if unknown := [name for name, own in values.items() if not np.isfinite(own).all()]:
            raise InputError(
                f"{ending}: {unknown[0]} has no value at some points, and LAMMPS needs one: leave those points out"
            )
        if ending == ".atomfile":
            return atom_file(ids, values)
        at = [self.points[name][rows] for name in parts.domain.without_time.names]
        spacing = at and Points(parts.domain.without_time, list(map(Column.exact, at))).spacing
        if not spacing:
            raise InputError(
                ".data: the points are no cubic lattice, so their volumes are not known: write .atomfile"
            )
        density = parts.constants.get("rho")
        rho = float(density) if density is not None and density.is_number else 1.0
        return data_file(ids, at, inside, spacing, rho, values)

    def save(self, path: str | PathLike[str]) -> None:
        """As for any result, or for LAMMPS as a .data file or an .atomfile."""
        ending = Path(path).suffix.lower()
        if ending in ATOMS:
            write(Path(path), self._for_lammps(ending))
        else:
            super().save(path)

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
