"""Documents in the terminal. Users' text is never read as markup."""

import io
import re

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fverify.report.document import Document, Grid

_TO_PASTE = ("Chosen",)
"""Notes that get no line break, so that they can be copied into a case."""
_COLOURS = {"pass": "green", "fail": "red", "inconclusive": "yellow"}


def plain(text: str, style: str = "") -> Text:
    """Text without control characters, which a stranger's title could hold."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text), style=style)


def _table(grid: Grid) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, name in enumerate(grid.columns):
        table.add_column(
            plain(name), justify="right" if grid.is_numeric(index) else "left", overflow="fold"
        )
    for row in grid.cells():
        table.add_row(*(plain(cell, _COLOURS.get(cell, "")) for cell in row))
    return table


def show(document: Document, console: Console) -> None:
    """Print the tables, then the verdict and the notes, which stay in view."""
    console.print(plain(document.title, "bold"))
    for grid in document.grids:
        console.print()
        if len(document.grids) > 1:
            console.print(plain(grid.title, "italic"))
        if not grid.listing:
            console.print(_table(grid))
            continue
        for *head, last in grid.cells():
            console.print(plain(": ".join(head) + ":", "bold"), plain(f"  {last}"), sep="\n")
    if document.reason or document.notes:
        console.print()
    if document.verdict:
        verdict = plain(document.verdict.upper(), f"bold {_COLOURS[document.verdict]}")
        console.print(Text.assemble(verdict, ": ", plain(document.reason)))
    elif document.reason:
        console.print(plain(document.reason))
    for label, note in document.notes:
        line = Text.assemble(plain(label, "bold"), ": ", plain(note))
        console.print(line, soft_wrap=label in _TO_PASTE)


def print_document(document: Document) -> None:
    """To standard output. In a file or pipe, rows are never folded, so long numbers stay whole."""
    console = Console(highlight=False)
    if console.is_terminal:
        show(document, console)
    else:
        print(as_text(document, width=10**6))


def as_text(document: Document, width: int = 96) -> str:
    """The same, as a string."""
    stream = io.StringIO()
    show(document, Console(file=stream, width=width, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in stream.getvalue().splitlines())
