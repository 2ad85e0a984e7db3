"""Tecplot's ASCII files with one zone for each time level, packed by point or by block."""

import re
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.table import MOST_ROWS, Table, is_number, one_below_the_other

_COMMENT = re.compile(r'(?m)^((?:[^#"\n]|(?<=[0-9]\.)#|"[^"\n]*")*+)#.*')
_RECORD = r"title|filetype|datasetauxdata|varauxdata|text|geometry|customlabels"
_VALUE = r"([-+]?[0-9]*\.?[0-9]+(?:[eEdD][-+]?[0-9]+)?)"
_SOLUTION_TIME = re.compile(rf"(?i)solutiontime\s*=\s*{_VALUE}")
_TITLE_TIME = re.compile(rf'(?i)"\s*(?:t|time)\s*[=:]\s*{_VALUE}')
_HEAD = 100_000
"""The records before the data lie within this many characters."""


def matches(text: str) -> bool:
    return all(
        re.search(rf"(?im)^\s*{record}", text[:_HEAD]) for record in (r"variables\s*=", r"zone\b")
    )


def _names(head: str) -> list[str]:
    listed = re.split(r"(?im)^\s*variables\s*=", head)[1]
    listed = re.split(rf"(?im)^\s*(?:{_RECORD})\b", listed)[0]
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^\s,"]+)', listed)]


def _values(path: Path, line: str) -> list[str]:
    """``3*0.0`` stands for three zeros."""
    values: list[str] = []
    for word in line.replace(",", " ").split():
        repeated = re.fullmatch(r"(\d+)\*([^*]+)", word)
        if repeated and int(repeated[1]) > MOST_ROWS:
            raise InputError(
                f"{path}: {word[:40]} is more than {MOST_ROWS} values: use a coarser mesh"
            )
        values += [repeated[2]] * int(repeated[1]) if repeated else [word]
    return values


def _zone(path: Path, names: list[str], text: str, first_line: int) -> tuple[Table, float | None]:
    """Its table, and its time if its record or its title gives one."""
    record = ""
    cells = list[str]()
    lines = []
    for number, line in enumerate(text.split("\n"), first_line):
        words = _values(path, line)
        if not cells and not (words and is_number(words[0])):
            record += " " + re.sub(r'"[^"]*"', "", line).upper()
        elif re.match(rf"(?i)\s*(?:{_RECORD})\b", line):
            break
        else:
            cells += words
            lines += [number] * len(words)
    sizes = dict(re.findall(r"\b(I|J|K|N|NODES)\s*=\s*(\d{1,9})", record))
    is_mesh = bool({"N", "NODES"} & set(sizes))
    count = int(sizes.get("N") or sizes.get("NODES") or np.prod([int(n) for n in sizes.values()]))
    count = count if sizes else len(cells) // max(len(names), 1)
    total = count * len(names)
    if not total or len(cells) < total or (len(cells) > total and not is_mesh):
        raise InputError(
            f"{path}: its zone has {len(cells)} values for {count} nodes and {len(names)} "
            "variables: write one value of each at each node"
        )
    by_point = "POINT" in record or ("BLOCK" not in record and lines.count(lines[0]) == len(names))
    parts = [
        slice(k, total, len(names)) if by_point else slice(k * count, (k + 1) * count)
        for k in range(len(names))
    ]
    rows = np.array(lines[parts[0]]) if by_point else np.arange(1, count + 1)
    table = Table(
        path, names, [cells[part] for part in parts], rows, "line" if by_point else "node"
    )
    head = "\n".join(text[:_HEAD].split("\n")[: lines[0] - first_line])
    time = _SOLUTION_TIME.search(head) or _TITLE_TIME.search(head)
    return table, float(time[1].lower().replace("d", "e")) if time else None


def read(path: Path, text: str) -> Table:
    text = _COMMENT.sub(r"\1", text)
    starts = [zone.start() for zone in re.finditer(r"(?im)^[ \t]*zone\b", text)]
    if re.search(r"(?i)cellcentered|passivevarlist|varsharelist", text):
        raise InputError(
            f"{path}: it has values that are not at its nodes, or that zones share: write all "
            "nodal values in each zone"
        )
    names = _names(text[: starts[0]])
    zones = {}
    line = text.count("\n", 0, starts[0]) + 1
    for start, end in zip(starts, [*starts[1:], len(text)], strict=True):
        table, time = _zone(path, names, text[start:end], line)
        line += text.count("\n", start, end)
        if len(starts) > 1 and (time is None or time in zones):
            raise InputError(
                f"{path}: it has several zones that are no time levels: write one zone, or give "
                "each its own SOLUTIONTIME"
            )
        zones[time or 0.0] = table
    return table if time is None else one_below_the_other(zones, "time")
