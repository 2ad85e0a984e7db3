"""``fverify paper``."""

import fverify
from fverify.cli.output import (
    Figure,
    Jobs,
    Json,
    Report,
    Table,
    command,
)


def paper(
    jobs: Jobs = 1,
    report: Report = None,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Recompute the tables and claims of Patnaik, Sidhardh and Semperlotti."""
    with command(as_json, report, figure, table) as output:
        from fverify.runs.workers import processes

        with processes(jobs) as executor:
            result = fverify.paper(executor=executor)
        output.show(result)
