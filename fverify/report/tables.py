"""Tables as CSV and LaTeX. Users' text stays text in both."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

from fverify.report.document import Cell, Grid

_NUMBER = re.compile(r"([-+]?[0-9.]+)(?:e([-+]?[0-9]+))?")
_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "*": "{*}",
    "\n": " ",
    "\r": " ",
}


def _for_spreadsheet(cell: Cell) -> Cell:
    if (
        isinstance(cell, str)
        and cell.lstrip().startswith(tuple("=+-@"))
        and not _NUMBER.fullmatch(cell)
    ):
        return "'" + cell
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def csv_text(rows: Iterable[Sequence[Cell]]) -> str:
    """Rows with numbers in full. Text that a spreadsheet would run as a formula gets an apostrophe."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(
        [_for_spreadsheet(cell) for cell in row] for row in rows
    )
    return stream.getvalue()


def as_csv(grids: Sequence[Grid]) -> str:
    """The tables, with an empty line between them."""
    return "\n".join(csv_text([grid.columns, *grid.rows]) for grid in grids)


def latex_text(text: str) -> str:
    """Text that LaTeX sets as it is."""
    return "".join(_LATEX.get(character, character) for character in text)


def _latex_cell(text: str) -> str:
    if not (number := _NUMBER.fullmatch(text)):
        return latex_text(text)
    return rf"${number[1]} \times 10^{{{int(number[2])}}}$" if number[2] else f"${text}$"


def as_latex(grids: Sequence[Grid]) -> str:
    """One tabular environment for each table, with the rules of the booktabs package."""
    tables = []
    for grid in grids:
        cells = grid.cells()
        wide = [any(len(row[i]) > 40 for row in cells) for i in range(len(grid.columns))]
        layout = "".join(
            "r" if grid.is_numeric(i) else r"p{0.3\linewidth}" if w else "l"
            for i, w in enumerate(wide)
        )
        head, *body = (" & ".join(map(_latex_cell, row)) + r" \\" for row in (grid.columns, *cells))
        lines = [
            f"% {latex_text(grid.title)}",
            rf"\begin{{tabular}}{{{layout}}}",
            r"\toprule",
            head,
            r"\midrule",
            *body,
        ]
        tables.append("\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""]))
    return "\n".join(tables)
