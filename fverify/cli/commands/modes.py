"""``fverify modes``."""

from pathlib import Path
from typing import Annotated

import typer

import fverify
from fverify.cli.output import (
    Buckling,
    CaseName,
    Columns,
    Count,
    Figure,
    Json,
    Report,
    Settings,
    Table,
    command,
    read,
)


def modes(
    case: CaseName,
    settings: Settings = None,
    count: Count = 3,
    buckling: Buckling = False,
    grade: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Judge another solver's values: one row a mesh, one column a mode."
        ),
    ] = None,
    columns: Columns = None,
    report: Report = None,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Give converged frequencies or critical loads, or judge your own."""
    with command(as_json, report, figure, table, [case, grade or ""]) as output:
        checked = read(case, settings)
        output.show(fverify.modes(checked, count, buckling=buckling, grade=grade, columns=columns))
