"""Tecplot's ASCII files with one zone, packed by point or by block."""

import re
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.table import Table, is_number


def matches(text: str) -> bool:
    return bool(
        re.search(r"(?im)^\s*variables\s*=", text[:5000])
        and re.search(r"(?im)^\s*zone\b", text[:9000])
    )


def read(path: Path, text: str) -> Table:
    zones = list(re.finditer(r"(?im)^[ \t]*zone\b", text))
    if len(zones) > 1 or re.search(r"(?i)cellcentered", text[:9000]):
        raise InputError(
            f"{path}: it has several zones, or values at cells: write one zone of nodal values"
        )
    listed = re.split(r"(?i)variables\s*=|\bdatasetauxdata\b", text[: zones[0].start()])[1]
    names = [a or b for a, b in re.findall(r'"([^"]*)"|([^\s,"]+)', listed)]
    record, cells, lines = "", list[str](), []
    for number, line in enumerate(
        text[zones[0].start() :].split("\n"), text.count("\n", 0, zones[0].start()) + 1
    ):
        words = line.replace(",", " ").split()
        if not cells and not (words and is_number(words[0])):
            record += " " + re.sub(r'"[^"]*"', "", line).upper()
        elif words and not words[0].startswith("#"):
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
