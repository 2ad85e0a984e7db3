"""``fverify theory``."""

from typing import Annotated

import typer

import fverify
from fverify.cli.output import (
    CaseName,
    Json,
    Latex,
    Report,
    Settings,
    command,
    latex_of,
    read,
)


def theory(
    case: CaseName,
    settings: Settings = None,
    spacing: Annotated[
        str | None,
        typer.Option(
            metavar="H", help="For bonds: show the stiffness of a lattice with this spacing."
        ),
    ] = None,
    latex: Latex = False,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Derive an energy's equations, or show an equation as it was read, with its classical limit."""
    with command(as_json, report, inputs=[case]) as output:
        checked = read(case, settings)
        result = fverify.theory(checked, spacing=spacing)
        output.show(result, latex_of(result) if latex else None)
