"""Text tables: CSV in every dialect, reports with aligned columns, and Fortran's fixed widths."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from fverify.results.rows import Rows, from_rows
from fverify.results.sought import Sought
from fverify.results.table import NOT_FINITE, Stamps, Table, is_number

_SEPARATORS = (";", "\t", ",", "|", None)
_COMMENT = re.compile(r"\s*(?:#|%|!|//|\*\*(?![*\d\s,;.+-]*$|\*+[\s,;]*[-+.\d]))[#%!/*]*\s*")
_TOUCHING = re.compile(
    r"(?<=[0-9*])(?=[-+][0-9]*\.)|(?<=[eEdD][-+][0-9]{2})(?=[0-9]\.)|(?<=[eEdD][-+][0-9]{3})(?=[0-9]\.)"
    r"|(?<=[0-9])(?=\*\*|[-+]?(?:NaN|Inf))|(?<=\*\*)(?=[0-9])"
)
_MAY_TOUCH = re.compile(r"\*|[0-9](?:[-+]|NaN|Inf)|\.[^\s.]*\.")
_WORDY = re.compile(r"(?m)^[^\n\d]{0,200}?[A-Za-z]")
"""A line with a word before its first number."""
_TIME = re.compile(
    r"(?<![\w.])(?:t\s*[=:]|(?i:time)\s*[=:]?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?)(?![\w:.]*[:\d])"
)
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


def _times(text: str, lines: list[str], sought: Sought) -> dict[int, float]:
    """By line, the times that stand above blocks of rows, as in ``# t = 0.5``."""
    found = {}
    line = 0
    position = 0
    for match in _WORDY.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        stated = _TIME.findall(lines[line][:500])
        is_header = (
            not _COMMENT.match(lines[line]) and sought.knows(re.split(r"[\s,;|]+", lines[line])) > 1
        )
        if len(stated) == 1 and not is_header and not _NO_LEVEL.search(lines[line][:500]):
            found[line] = float(stated[0].lower().replace("d", "e"))
    return found


def _stamped(table: Table, times: dict[int, float]) -> Table:
    """Each row has the last time above it."""
    above = np.searchsorted(list(times), table.lines - 1) - 1
    if table.row != "line" or not times or above.min() < 0:
        return table
    values = np.array(list(times.values()))[above]
    return replace(table, stamps=Stamps(values, "time" if np.ptp(values) else "remark"))


def read(path: Path, text: str, sought: Sought) -> Table:
    text = text.replace("–", "-")
    lines = text.split("\n")
    times = _times(text, lines, sought) if sought.coordinates else {}
    data = list(map(_without_comment, lines))
    for line in times:
        data[line] = ""
    separator = _separator(data, sought.least)
    commas = {line.count(",") for line in lines[:300] if "," in line}  # more, if some are decimal
    rows = Rows(
        path,
        [_fields(line, separator) for line in data],
        lambda index: _header_readings(lines[index], separator),
        separator is not None and (separator != "," or len(commas) == 1),
    )
    table = _stamped(from_rows(rows, sought), times)
    ends_open = table.row == "line" and table.lines[-1] == len(lines) and not text[-1].isspace()
    return replace(table, ends_open=bool(ends_open))
