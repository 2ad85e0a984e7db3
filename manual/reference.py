"""The tables of the case's keys and of the commands' options, made from the code."""

import ast
import inspect
import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer

from fverify.case import schema
from fverify.cli.main import app
from manual import DOCS

_SECTIONS = {
    "The top of the file": schema.CaseFile,
    "`[model]`": schema.ModelSection,
    "Each entry of `model.point`": schema.PointTermSection,
    "`[kernel]`": schema.KernelSection,
    "`[manufactured]`": schema.ManufacturedSection,
    "`[load]`": schema.LoadSection,
    "Each entry of `load.point`": schema.PointSection,
    "Each entry of `load.edge`": schema.EdgeSection,
    "`[discretisation]`": schema.DiscretisationSection,
}
_BLOCK = re.compile(r"(?s)(<!-- made by python -m manual reference -->\n).*?(<!-- end -->)")


def _row(*cells: str) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"


def _docstrings(section: type) -> dict[str, str]:
    """Of its attributes."""
    (node,) = ast.parse(inspect.getsource(section)).body
    return {
        key.target.id: text.value.value
        for key, text in pairwise(node.body)
        if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _default(field: Any) -> str:
    if field.is_required():
        return "required"
    if field.default in (None, "", [], {}):
        return ""
    return f"`{str(field.default).lower()}`"


def _keys() -> Iterator[str]:
    for heading, section in _SECTIONS.items():
        yield from (f"\n### {heading}\n", _row("key", "default", "meaning"), "|---|---|---|")
        meanings = _docstrings(section)
        for name, field in section.model_fields.items():
            if section is schema.CaseFile and f"`[{name}]`" in _SECTIONS:
                continue
            choices = ", ".join(f"`{choice}`" for choice in _choices(field.annotation))
            meaning = meanings[name] + f" The choices are {choices}." * bool(choices)
            yield _row(f"`{name}`", _default(field), meaning)


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return f"`{(parameter.metavar or parameter.name).upper()}`"
    value = "" if parameter.is_flag else f" {parameter.metavar or parameter.name.upper()}"
    return ", ".join(f"`{name}{value}`" for name in parameter.opts)


def _commands() -> Iterator[str]:
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"\n### `fverify {name}`\n", f"{' '.join(command.help.split())}\n")
        yield from (_row("argument", "meaning"), "|---|---|")
        for parameter in command.params:
            has_default = parameter.default not in (None, False) and not parameter.required
            default = f" The default is `{parameter.default}`." * has_default
            yield _row(_spelling(parameter), parameter.help + default)


def current_pages() -> dict[Path, str]:
    """Each page as it should read."""

    def filled(name: str, lines: Callable[[], Iterator[str]]) -> tuple[Path, str]:
        page = DOCS / "reference" / name
        block = "\n".join(lines())
        return page, _BLOCK.sub(lambda m: f"{m[1]}{block}\n\n{m[2]}", page.read_text("utf-8"))

    return dict([filled("case-file.md", _keys), filled("commands.md", _commands)])
