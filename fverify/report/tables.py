"""Tables as CSV and LaTeX. Users' text stays text in both."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from fverify.report.document import Cell, Grid

_NUMBER = re.compile(r"([-+]?[0-9.]+)(?:e([-+]?[0-9]+))?")
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))
_SIGNS = {
    "−": "$-$",
    "–": "--",
    "—": "---",
    "×": r"$\times$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "°": r"$^\circ$",
}
_SIGNS |= {
    "²": "$^2$",
    "³": "$^3$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "µ": r"$\mu$",
    "’": "'",
    "′": "$'$",
}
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
    return (None if math.isnan(cell) else float(cell)) if isinstance(cell, float) else cell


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


def _latex_character(character: str) -> str:
    """What plain pdfLaTeX has no glyph for is given by its code."""
    if " " <= character <= "~":
        return character
    if greek := re.fullmatch(
        r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")
    ):
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL" and name != "omicron":
            return f"$\\{name}$"
        if character in "ΓΔΘΛΞΠΣΥΦΨΩ":
            return f"$\\{name.capitalize()}$"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return _SIGNS.get(character) or (
        f"{{[}}U+{ord(character):04X}]" if character.isprintable() else " "
    )


def latex_text(text: str) -> str:
    """Text that LaTeX sets as it is."""
    return "".join(_LATEX.get(character) or _latex_character(character) for character in text)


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
