"""``fverify examples``."""

import json
from typing import Annotated

import typer

import fverify
from fverify.cli.output import (
    Json,
    command,
)
from fverify.errors import InputError, suggestion


def examples(
    name: Annotated[str | None, typer.Argument(help="Print this case, to start from.")] = None,
    as_json: Json = False,
) -> None:
    """List the bundled cases, or print one."""
    with command(as_json):
        import tomllib

        cases = fverify.examples()
        if name is None:
            titles = {key: tomllib.loads(text)["title"] for key, text in cases.items()}
            print(
                json.dumps({"examples": titles})
                if as_json
                else "\n".join(f"{key:20}{title}" for key, title in titles.items())
            )
        elif name.lower() in cases:
            print(
                json.dumps({"name": name, "toml": cases[name.lower()]})
                if as_json
                else cases[name.lower()].rstrip()
            )
        else:
            raise InputError(f"there is no example {name!r}: {suggestion(name, cases)}")
