"""``fverify gci``."""

from pathlib import Path
from typing import Annotated

import typer

import fverify
from fverify.cli.output import (
    Figure,
    Json,
    Table,
    command,
)


def gci(
    file: Annotated[Path, typer.Argument(help="A table with the columns h or cells, and value.")],
    dimension: Annotated[int, typer.Option(help="The dimension in which cells are counted.")] = 1,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Estimate order and error from three or more grids, without an exact solution."""
    with command(as_json, None, figure, table, [file]) as output:
        output.show(fverify.gci(file, dimension))
