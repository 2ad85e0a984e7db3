"""``fverify solve``."""

import fverify
from fverify.cli.output import (
    CaseName,
    Figure,
    Json,
    Points,
    Report,
    Settings,
    Table,
    command,
    read,
)


def solve(
    case: CaseName,
    settings: Settings = None,
    at: Points = None,
    report: Report = None,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Solve a case with ffem."""
    with command(as_json, report, figure, table, [case]) as output:
        checked = read(case, settings)
        output.show(fverify.solve(checked, at or None))
