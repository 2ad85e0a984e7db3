"""The fverify command."""

import gc
import sys
from importlib import import_module
from typing import Annotated

import typer

import fverify

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS = "verify grade check solve modes sweep theory load export apply gci paper examples"


def _version(wanted: bool) -> None:
    if wanted:
        print(f"fverify {fverify.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Print the version.")
    ] = False,
) -> None:
    """Verify fractional-order and nonlocal finite elements against exact solutions.

    Start with `fverify verify clamped`. Exit codes: 0 done or pass, 1 fail, 2 bad input, 3 inconclusive.
    """


for _name in _COMMANDS.split():
    _function = getattr(import_module(f"fverify.cli.commands.{_name}"), _name)
    # An expression may start with a minus sign, as -h/2 does.
    _loose = (
        {"ignore_unknown_options": True, "help_option_names": ["--help"]}
        if _name == "apply"
        else {}
    )
    app.command(short_help=_function.__doc__, context_settings=_loose)(_function)


def main() -> None:
    """The entry point of the fverify command."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # Importing SymPy makes many objects that live on. Searching them for garbage, then and at
    # exit, would take a quarter of a short command's time.
    gc.set_threshold(200_000)
    try:
        app(prog_name="fverify")
    finally:
        gc.freeze()
