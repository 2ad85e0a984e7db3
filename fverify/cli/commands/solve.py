"""``fverify solve``."""

from pathlib import Path
from typing import Annotated

import typer

import fverify
from fverify.cli.output import (
    CaseName,
    Figure,
    Json,
    Points,
    Report,
    Settings,
    command,
    read,
)


def solve(
    case: CaseName,
    settings: Settings = None,
    at: Points = None,
    report: Report = None,
    figure: Figure = None,
    table: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            "--table",
            metavar="FILE",
            help="Write the tables as .csv or .tex, or the whole solution as .vtu.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Solve a case with ffem."""
    with command(as_json, report, figure, table, [case], (".vtu",)) as output:
        checked = read(case, settings)
        output.show(fverify.solve(checked, at or None))
