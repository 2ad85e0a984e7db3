"""A mesh's values as a table: those of its last level, or of all where the model has time."""

from dataclasses import replace
from pathlib import Path

from fverify.results.meshes.mesh import Mesh
from fverify.results.sought import Sought
from fverify.results.table import MOST_ROWS, Table, one_below_the_other


def _has_field(mesh: Mesh, sought: Sought) -> bool:
    chosen = {str(header).partition(":")[0] for header in sought.layout.columns.values()}
    forms = (form for name in mesh.values for form in (name, f"{name}:0"))
    return any(name in chosen or sought.is_value(name) for name in forms)


def table_of_levels(path: Path, mesh: Mesh, sought: Sought) -> Table:
    other = mesh.instead
    is_other = (
        other and not _has_field(mesh, sought) and (_has_field(other, sought) or not mesh.values)
    )

    def table(level: Mesh) -> Table:
        return (level.instead if is_other and level.instead else level).table(path)

    last = table(mesh)
    if mesh.time is None or not sought.has_time:
        return last
    earlier = mesh.earlier
    if len(last.lines) * (len(earlier) + 1) > MOST_ROWS:
        note = f"All levels would take over {MOST_ROWS} rows, so only the last was read."
        last = replace(last, notes=(*last.notes, note))
        earlier = {}
    levels = {stamp: table(level()) for stamp, level in earlier.items()} | {mesh.time: last}
    return one_below_the_other(levels, "count" if mesh.is_counted else "time")
