"""Text tables: CSV in every dialect, reports with aligned columns, and Fortran's fixed widths."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from fverify.results.rows import Rows, from_rows
from fverify.results.sought import Sought
from fverify.results.table import MOST_ROWS, NOT_FINITE, Parsed, Stamps, Table, is_number

_SEPARATORS = (";", "\t", ",", "|", None)
_COMMENT = re.compile(r"\s*(?:#|%|!|//|\*\*(?![*\d\s,;.+-]*$|\*+[\s,;]*[-+.\d]))[#%!/*]*\s*")
_TOUCHING = re.compile(
    r"(?<=[0-9*])(?=[-+][0-9]*\.)|(?<=[eEdD][-+][0-9]{2})(?=[0-9]\.)|(?<=[eEdD][-+][0-9]{3})(?=[0-9]\.)"
    r"|(?<=[0-9])(?=\*\*|[-+]?(?:NaN|Inf))|(?<=\*\*)(?=[0-9])"
)
_MAY_TOUCH = re.compile(r"\*|[0-9](?:[-+]|NaN|Inf)|\.[^\s.]*\.")
_ENDS = 2500
"""Titles and summaries take fewer lines than this."""
_WORDY = re.compile(r"\D{0,200}?[A-Za-z]")
"""A line with a word before its first number."""
_VALUE = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?)(?![\w:.]*[:\d])"
_TIME = re.compile(rf"(?<![\w.])(?:t\s*[=:]|(?i:time)\s*[=:]?){_VALUE}")
_FINAL_TIME = re.compile(rf"(?<![\w.])(?:T|(?i:t_?(?:end|final|max|f)))\s*[=:]{_VALUE}")
_NO_LEVEL = re.compile(
    r"(?i)\b(?:cpu|wall|elapsed|run|clock|total|solve\w*|comput\w*|date|start|initial)\b"
)
"""Such a time is not that of a level."""


def _apart(word: str) -> list[str]:
    """Numbers that fill their fields. Without exponents, all have the last one's decimals."""
    if last := re.fullmatch(r"[-0-9]*(?:\.[0-9]+-?[0-9]*)+\.([0-9]+)", word[:200]):
        parts = re.findall(rf"-?[0-9]*\.[0-9]{{{len(last[1])}}}", word)
        if "".join(parts) == word and len(last[1]) > 3:
            return parts
    return _TOUCHING.sub(" ", word).split()


def _fields(line: str, separator: str | None) -> list[str]:
    if separator is None:
        cells = line.split()
        if _MAY_TOUCH.search(line):
            cells = [part for word in cells for part in _apart(word)]
    elif '"' in line and len(line) < 100_000:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    else:
        cells = line.split(separator)
    cells = [cell.strip(" \t\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(lines: list[str], least: int) -> str | None:
    """The one that gives the most rows of numbers. A comma loses ties, as it may be a decimal one."""
    sample = [line[:2000] for line in lines[:300] + lines[-50:] if line]

    def score(separator: str | None) -> tuple[int, int]:
        rows = [_fields(line, separator) for line in sample]
        counts = [(sum(map(is_number, row)), sum(map(bool, row))) for row in rows]
        kept = [(numbers, filled) for numbers, filled in counts if numbers >= least]
        return len(kept), sum(numbers - filled for numbers, filled in kept)

    return max(_SEPARATORS, key=score)


def _without_comment(line: str) -> str:
    if not any(mark in line for mark in "#%!/*"):
        return line
    if _COMMENT.match(line) and not NOT_FINITE.fullmatch(re.split(r"[\s,;]", line.strip())[0]):
        return ""
    return re.sub(r"\s(?:#(?![A-Z/0]+[!?]|N/A)|!|%\s).*", "", line)


def _header_readings(line: str, separator: str | None) -> list[list[str]]:
    """A header may be a comment, use another separator than the data, and have spaces in its names."""
    line = re.sub(
        r"(?i)^\s*(variables|columns)\s*[=:]\s*",
        "",
        _COMMENT.sub("", line[:20_000], 1) if _COMMENT.match(line) else line[:20_000],
    )
    line = (
        re.sub(r"(?<=\w)'(?=['\s,;|]|$)", "′", line)
        if not re.search(r"(^|[\s,;])'\w", line)
        else line
    )
    line = line.replace("′'", "″")
    readings = [_fields(line, s) for s in (separator, *_SEPARATORS) if s and s in line]
    words = re.findall(r'"[^"]*"|[^\s"]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))?', line)
    spaced = [re.split(r"\s{2,}", line.strip()), [w.strip("\"'") for w in words], line.split()]
    return [
        cells for cells in readings + spaced * (not readings or separator is None) if any(cells)
    ]


def _times(lines: list[str], sought: Sought) -> dict[int, float]:
    """By line, the times that stand above blocks of rows, as in ``# t = 0.5``."""
    found = {}
    for index, line in enumerate(lines):
        if _WORDY.match(line) and not _NO_LEVEL.search(line[:500]):
            stated = _TIME.findall(line[:500]) or _FINAL_TIME.findall(line[:500])
            if len(stated) == 1 and (_COMMENT.match(line) or not _names_a_place(line, sought)):
                found[index] = float(stated[0].lower().replace("d", "e"))
    return found


def _names_a_place(line: str, sought: Sought) -> bool:
    roles = (sought.role(word) for word in re.split(r"[\s,;|#%]+", line[:500]))
    return any(role and role.kind == "coordinate" for role in roles)


def _stamped(table: Table, times: dict[int, float]) -> Table:
    """Each row has the last time above it."""
    above = np.searchsorted(list(times), table.lines - 1) - 1
    if table.row != "line" or not times or above.min() < 0:
        return table
    values = np.array(list(times.values()))[above]
    return replace(table, stamps=Stamps(values, "time" if np.ptp(values) else "remark"))


def _table(
    path: Path, lines: list[str], sought: Sought
) -> tuple[Table, dict[int, float], str | None]:
    """With the times above its blocks, and its separator."""
    times = _times(lines, sought) if sought.coordinates else {}
    data = ["" if k in times else _without_comment(line) for k, line in enumerate(lines)]
    separator = _separator(data, sought.least)
    commas = {line.count(",") for line in lines[:300] if "," in line}  # more, if some are decimal
    titles = {index for index in times if not _names_a_place(lines[index], sought)}
    rows = Rows(
        path,
        [_fields(line, separator) for line in data],
        lambda index: [] if index in titles else _header_readings(lines[index], separator),
        separator is not None and (separator != "," or len(commas) == 1),
    )
    return from_rows(rows, sought), times, separator


def _long_table(
    path: Path, lines: list[str], sought: Sought
) -> tuple[Table, dict[int, float]] | None:
    """The two ends of a long file show where its rows lie. If those are plain numbers, NumPy reads them."""
    if not 3 * _ENDS < len(lines) <= MOST_ROWS:
        return None
    try:
        ends, times, separator = _table(path, lines[:_ENDS] + lines[-_ENDS:], sought)
        first = int(ends.lines[0])
        body = lines[first - 1 : len(lines) - 2 * _ENDS + ends.lines[-1]]
        values = np.loadtxt(body, delimiter=separator, comments=None, ndmin=2)
    except ValueError:  # so is an `InputError`, whose line would be miscounted
        return None
    if (
        ends.row != "line"
        or values.shape != (len(body), len(ends.cells))
        or ends.lines[-1] <= _ENDS
    ):
        return None
    cells = [
        Parsed(np.ascontiguousarray(column), lambda row, k=k: _fields(body[row], separator)[k])  # type: ignore[misc]
        for k, column in enumerate(values.T)
    ]
    table = replace(ends, cells=cells, lines=first + np.arange(len(body)))
    return table, {line: time for line, time in times.items() if line < first}


def read(path: Path, text: str, sought: Sought) -> Table:
    lines = text.replace("–", "-").split("\n")
    table = _stamped(*(_long_table(path, lines, sought) or _table(path, lines, sought)[:2]))
    ends_open = table.row == "line" and table.lines[-1] == len(lines) and not text[-1].isspace()
    return replace(table, ends_open=bool(ends_open))
