"""``fverify load``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import fverify
from fverify.cli.output import (
    CaseName,
    Digits,
    Json,
    Latex,
    Points,
    Settings,
    command,
    latex_of,
    read,
)


def load(
    case: CaseName,
    settings: Settings = None,
    at: Points = None,
    digits: Digits = 17,
    nodal: Annotated[
        str | None,
        typer.Option(
            metavar="N|FILE", help="Nodal loads as CSV, for N equal elements or a file's mesh."
        ),
    ] = None,
    time: Annotated[
        str | None, typer.Option(metavar="T", help="The time of the nodal loads.")
    ] = None,
    symbolic: Annotated[
        bool, typer.Option("--symbolic", help="Keep alpha, l_f and L as symbols in formulas.")
    ] = False,
    latex: Latex = False,
    table: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            "--table",
            metavar="FILE",
            help="Write the tables as .csv or .tex, or points for LAMMPS as .data or .atomfile.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Give the exact load at points, on the nodes of a mesh, or as formulas."""
    from fverify.results.meshes.lammps_writing import ATOMS

    endings = ATOMS if nodal else ()
    with command(as_json, table=table, inputs=[case, nodal or ""], more_tables=endings) as output:
        from fverify.report.tables import as_csv

        mesh: str | int | None = nodal
        if nodal and len(nodal) < 100 and nodal.lstrip("-").isdecimal():
            mesh = int(nodal)
        result = fverify.load(
            read(case, settings),
            at or None,
            digits,
            nodal=mesh,
            symbolic=symbolic,
            time=time,
        )
        csv = None
        if nodal is not None and not as_json:
            document = result._document()
            csv = "" if table else as_csv(document.grids)
            output.progress.close()
            for label, note in document.notes:
                print(f"{label}: {note}", file=sys.stderr)
        output.show(result, latex_of(result) if latex else csv)
