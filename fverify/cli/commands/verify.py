"""``fverify verify``."""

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


def verify(
    case: CaseName,
    settings: Settings = None,
    solver_set: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE", help="Override a key for the solver alone, to seed a fault."
        ),
    ] = None,
    run: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND",
            help="Run your program on each mesh: "
            "{n} is the count of elements, {loads} a file of nodal loads, "
            "and {result} the file to write.",
        ),
    ] = None,
    ending: Annotated[
        str | None,
        typer.Option(
            "--result", metavar="ENDING", help="Which file to read, if --run writes several."
        ),
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="The time that --run may take on one mesh.")
    ] = 600.0,
    max_elements: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The finest mesh that --run may add. "
            "By default it has about 8 times the unknowns of the case's finest.",
        ),
    ] = None,
    columns: Columns = None,
    times: Times = None,
    axes: Axes = None,
    positions: Positions = None,
    order: Order = None,
    norm: Norm = "mean",
    strict: Strict = False,
    weak_supports: WeakSupports = False,
    jobs: Jobs = 1,
    report: Report = None,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Solve a manufactured problem on several meshes, and judge the errors."""
    with command(as_json, report, figure, table, [case]) as output:
        from fverify.case.source import parse_setting
        from fverify.runs.workers import processes

        checked = read(case, settings)
        faults = dict(map(parse_setting, solver_set or ()))
        with processes(jobs) as executor:
            result = fverify.verify(
                checked,
                solver_settings=faults,
                executor=executor,
                order=order,
                norm=norm,
                strict=strict,
                weak_supports=weak_supports,
                run=run,
                timeout=timeout,
                max_elements=max_elements,
                columns=columns,
                times=times,
                axes=axes,
                positions=positions,
                result=ending,
            )
        output.show(result)
