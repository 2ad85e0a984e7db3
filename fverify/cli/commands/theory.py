"""``fverify theory``."""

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
    latex: Latex = False,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Derive the equations and boundary conditions of a case's energy."""
    with command(as_json, report, inputs=[case]) as output:
        checked = read(case, settings)
        result = fverify.theory(checked)
        output.show(result, latex_of(result) if latex else None)
