"""``fverify apply``."""

from typing import Annotated

import typer

import fverify
from fverify.cli.output import (
    At,
    Digits,
    Json,
    Latex,
    command,
    latex_of,
)


def apply(
    operator: Annotated[
        str,
        typer.Argument(
            help=(
                "riesz-caputo, riesz-rl, riesz-rl-paper, average, adjoint, or left- or right- "
                "with caputo, rl or integral."
            )
        ),
    ],
    expr: Annotated[str, typer.Argument(help='An expression in x, such as "x^2 sin(3 x)".')],
    alpha: Annotated[
        str | None, typer.Option(help="The order, 0 < alpha <= 1. A symbol if left out.")
    ] = None,
    horizon: Annotated[
        str | None,
        typer.Option(help="A symbol if left out; one-sided operators then reach the end."),
    ] = None,
    length: Annotated[str, typer.Option(help="The length, or L for a symbol.")] = "1",
    at: At = None,
    digits: Digits = 17,
    latex: Latex = False,
    as_json: Json = False,
) -> None:
    """Apply an operator to an expression, at points or as a formula."""
    with command(as_json) as output:
        result = fverify.apply(operator, expr, at, alpha, horizon, length, digits)
        output.show(result, latex_of(result) if latex else None)
