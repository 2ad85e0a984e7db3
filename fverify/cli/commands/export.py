"""``fverify export``."""

import json
import sys
from typing import Annotated

import typer

import fverify
from fverify.cli.output import (
    CaseName,
    Json,
    Out,
    Settings,
    command,
    read,
    require_distinct,
)


def export(
    case: CaseName,
    to: Annotated[
        str, typer.Option(metavar="LANGUAGE", help="c, fortran, matlab, python, latex or csv.")
    ],
    settings: Settings = None,
    output: Out = None,
    as_json: Json = False,
) -> None:
    """Write the exact solution and load as source code."""
    with command(as_json) as running:
        from fverify.report.files import require_writable, write

        if output:
            require_writable(output)
            require_distinct(output, [case])
        source = fverify.export(
            read(case, settings),
            to,
            **({"name": output.stem} if output and to.lower() == "matlab" else {}),
        )
        if output:
            write(output, source)
        running.progress.close()
        sys.stdout.write(
            json.dumps({"language": to, "source": source}) + "\n"
            if as_json
            else ""
            if output
            else source
        )
