"""``fverify check``."""

from pathlib import Path
from typing import Annotated

import typer

import fverify
from fverify.cli.output import (
    CaseName,
    Figure,
    Json,
    Report,
    Settings,
    Table,
    command,
    read,
)


def check(
    case: CaseName,
    settings: Settings = None,
    matrix: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Test your own stiffness matrix: before supports, node by node on equal elements.",
        ),
    ] = None,
    storage: Annotated[
        str | None,
        typer.Option(
            metavar="triangle|full", help="Whether --matrix holds half of a symmetric matrix."
        ),
    ] = None,
    report: Report = None,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Test self-adjointness, definiteness, the tangent, stability and the element's shapes."""
    with command(as_json, report, figure, table, [case, matrix or ""]) as output:
        checked = read(case, settings)
        output.show(fverify.check(checked, matrix=matrix, storage=storage))
