"""Tecplot's ASCII files with one zone, packed by point or by block."""

import re
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.table import MOST_ROWS, Table, is_number

_COMMENT = re.compile(r'(?m)^((?:[^#"\n]|(?<=[0-9]\.)#|"[^"\n]*")*+)#.*')
_RECORD = r"title|filetype|datasetauxdata|varauxdata|text|geometry|customlabels"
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


def read(path: Path, text: str) -> Table:
    text = _COMMENT.sub(r"\1", text)
    zones = list(re.finditer(r"(?im)^[ \t]*zone\b", text))
    if len(zones) > 1 or re.search(r"(?i)cellcentered|passivevarlist", text[:_HEAD]):
        raise InputError(
            f"{path}: it has several zones, or values that are not at its nodes: write one zone of "
            "nodal values"
        )
    names = _names(text[: zones[0].start()])
    record = ""
    cells = list[str]()
    lines = []
    for number, line in enumerate(
        text[zones[0].start() :].split("\n"), text.count("\n", 0, zones[0].start()) + 1
    ):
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
    return Table(path, names, [cells[part] for part in parts], rows, "line" if by_point else "node")
