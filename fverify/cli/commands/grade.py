"""``fverify grade``."""

from pathlib import Path
from typing import Annotated

import typer

import fverify
from fverify.cli.output import (
    Axes,
    CaseName,
    Columns,
    Figure,
    Jobs,
    Json,
    Norm,
    Order,
    Positions,
    Report,
    Settings,
    Strict,
    Table,
    Times,
    WeakSupports,
    command,
    read,
)


def grade(
    case: CaseName,
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="One file a mesh, with the coordinates and each field."
        ),
    ],
    settings: Settings = None,
    columns: Columns = None,
    times: Times = None,
    axes: Axes = None,
    positions: Positions = None,
    order: Order = None,
    norm: Norm = "mean",
    steps: Annotated[
        str | None,
        typer.Option(metavar="N,N,N", help="Each file's count of time steps, in the files' order."),
    ] = None,
    strict: Strict = False,
    weak_supports: WeakSupports = False,
    jobs: Jobs = 1,
    report: Report = None,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Judge the results of your own solver."""
    with command(as_json, report, figure, table, [case, *files]) as output:
        from fverify.runs.workers import processes

        checked = read(case, settings)
        with processes(jobs) as executor:
            result = fverify.grade(
                checked,
                files,
                executor=executor,
                columns=columns,
                times=times,
                axes=axes,
                positions=positions,
                order=order,
                norm=norm,
                steps=steps,
                strict=strict,
                weak_supports=weak_supports,
            )
        output.show(result)
