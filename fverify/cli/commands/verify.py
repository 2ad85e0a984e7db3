"""``fverify verify``."""

from typing import Annotated

import typer

import fverify
from fverify.cli.output import (
    CaseName,
    Figure,
    Jobs,
    Json,
    Order,
    Report,
    Settings,
    Strict,
    Table,
    command,
    read,
)


def verify(
    case: CaseName,
    settings: Settings = None,
    solver_set: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE", help="Override a key for the solver alone, to seed a fault."
        ),
    ] = None,
    order: Order = None,
    strict: Strict = False,
    jobs: Jobs = 1,
    report: Report = None,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Solve a manufactured problem on several meshes, and judge the errors."""
    with command(as_json, report, figure, table, [case]) as output:
        from fverify.case.source import parse_setting
        from fverify.jobs.workers import processes

        checked, faults = read(case, settings), dict(map(parse_setting, solver_set or ()))
        with processes(jobs) as executor:
            result = fverify.verify(
                checked, solver_settings=faults, executor=executor, order=order, strict=strict
            )
        output.show(result)
