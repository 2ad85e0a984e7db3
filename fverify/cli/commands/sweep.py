"""``fverify sweep``."""

from typing import Annotated

import typer

import fverify
from fverify.cli.output import (
    Buckling,
    CaseName,
    Count,
    Figure,
    Jobs,
    Json,
    Report,
    Settings,
    Table,
    command,
    read,
)


def sweep(
    case: CaseName,
    over: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=A,B", help="A key and its values. Repeat it for every combination."
        ),
    ],
    settings: Settings = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="X", help="The point to report; by default the largest displacement's."
        ),
    ] = None,
    run: Annotated[str, typer.Option("--command", help="solve, verify or modes.")] = "solve",
    count: Count = 3,
    buckling: Buckling = False,
    jobs: Jobs = 1,
    report: Report = None,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Solve a case, verify it or find its modes over ranges of its keys."""
    with command(as_json, report, figure, table, [case]) as output:
        from fverify.case.source import parse_range
        from fverify.runs.workers import processes

        checked = read(case, settings)
        ranges = dict(map(parse_range, over))
        with processes(jobs) as executor:
            result = fverify.sweep(
                checked, ranges, at, command=run, executor=executor, count=count, buckling=buckling
            )
        output.show(result)
