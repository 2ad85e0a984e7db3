"""Values at any points of space and time, from a file. They need be no mesh, and may reach beyond the domain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.results.choice import ColumnChoice, Quantity, by_choice, by_name, flag, require_all
from fverify.results.meshes.opening import is_mesh
from fverify.results.names import LENGTHS, Name
from fverify.results.nodal import NotFinite, Reading, reading_of, require_finite
from fverify.results.quantities import cloud_coordinates, cloud_fields
from fverify.results.reading import read_mesh, read_table
from fverify.results.table import Array, Column, Table

OVERSHOOT = 1e-6
"""A point that round-off puts outside by up to this share of the domain must still have a value."""

_LABELS = Quantity(
    "node",
    [("node", "nodes", "id", "nodeid", "label", "nodelabel", "nodenumber", "index")],
    required=False,
)


@dataclass(frozen=True)
class Cloud:
    """Columns by coordinate and by field. `source` names it in messages."""

    source: str
    coordinates: Mapping[str, Column]
    values: Mapping[str, Column]
    reading: Reading | None = None


def _by_position(table: Table, wanted: Sequence[Quantity]) -> dict[str, int]:
    """Without a header, only the required quantities can be told, and only if there is nothing else."""
    places = [i for i in range(len(table.cells)) if table.is_numeric(i)]
    required = [q.key for q in wanted if q.required]
    if len(places) != len(required):
        guess = dict(zip((q.key for q in wanted), places, strict=False))
        raise InputError(
            f"{table.place(0)}: the columns have no names, and they are not just "
            f"{', '.join(required)}: add a header line, or choose them as in {flag(table, guess)}"
        )
    return dict(zip(required, places, strict=True))


def _choose(table: Table, wanted: Sequence[Quantity], chosen: ColumnChoice) -> dict[str, int]:
    found = by_choice(table, wanted, chosen)
    if any(table.headers):
        # Names that differ only by case, as T and t do, are told apart by it.
        keys = [q.key for q in wanted]
        for key in (k for k in keys if k.swapcase() in keys and k in table.headers):
            found.setdefault(key, list(table.headers).index(key))
        found = by_name(table, wanted, found)
    else:
        found = found or _by_position(table, wanted)
    require_all(table, wanted, found)
    return {q.key: found[q.key] for q in wanted if q.key in found}


def _in_one_unit(
    written: Mapping[str, Column],
    names: Mapping[str, Name],
    reading: Reading,
    places: Sequence[str],
) -> dict[str, Column]:
    """Lengths are put in the unit of the first coordinate, if that has one."""
    columns = dict(written)
    base = LENGTHS.get(names[places[0]].unit) if places else None
    for key, name in names.items():
        if base and name.unit in LENGTHS:
            columns[key] = columns[key].times(LENGTHS[name.unit] / base)
        elif name.unit and name.unit != "s":
            reading.notes.append(f"{key} is in {name.unit}, and was taken as it stands.")
    return columns


def read_cloud(path: Path, domain: Domain, fields: Sequence[str], chosen: ColumnChoice) -> Cloud:
    """A field may lack a value outside the domain."""
    places = domain.names[: domain.dimension]
    wanted = [*cloud_coordinates(domain.names), *cloud_fields(fields, places)]
    table = read_table(path, wanted, min(len(wanted), 2), chosen)
    found = _choose(table, wanted, chosen)
    reading, names = reading_of(table, found)
    written = {key: table.column(index) for key, index in found.items()}
    require_finite(table, found, {key: written[key] for key in found if key not in fields}, reading)
    columns = _in_one_unit(written, names, reading, places)

    at = [columns[s.name].values if s.name in columns else s.ends[1] for s in domain.spans]
    require_finite(table, found, written, reading, domain.clearance(at) >= -OVERSHOOT)
    coordinates = {key: column for key, column in columns.items() if key not in fields}
    return Cloud(str(path), coordinates, {name: columns[name] for name in fields}, reading)


def read_points(path: Path, domain: Domain) -> tuple[dict[str, Array], Array | None]:
    """The coordinates in a file's own order, and its labels if it has any."""
    if is_mesh(path) and domain.space:
        mesh = read_mesh(path)
        columns = dict(zip("xyz", mesh.points.T, strict=False))
        places = domain.names[: domain.dimension]
        if not set(places) <= set(columns):
            raise InputError(f"{path}: its points lack a coordinate: give {', '.join(places)}")
        return {name: columns[name] for name in places}, mesh.labels

    wanted = [*cloud_coordinates(domain.names), _LABELS]
    table = read_table(path, wanted, 1, {})
    found = _choose(table, wanted, {})
    labels = found.pop("node", None)
    columns = {key: table.column(index) for key, index in found.items()}
    try:
        require_finite(table, found, columns, reading_of(table, found)[0])
    except NotFinite as error:
        raise InputError(f"{error} Give the points as numbers") from None
    points = {key: column.values for key, column in columns.items()}
    return points, None if labels is None else _labels(table, labels)


def _labels(table: Table, index: int) -> Array:
    cells = table.cells[index]
    if isinstance(cells, np.ndarray) or table.is_numeric(index):
        values = table.column(index).values
        return values.astype(np.int64) if (values == values.round()).all() else values
    return np.array(cells)
