"""Lists as Python, NumPy, Mathematica, MATLAB and JSON print them. They are read, never run."""

import re
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.rows import Rows, from_rows
from fverify.results.sought import Sought
from fverify.results.table import Table, is_number

_WRAPPER = re.compile(
    r"\b(?:(?:np|numpy)\.)?(?:float(?:16|32|64|128)?|int(?:32|64)|mpf|Decimal)\(['\"]?([^()'\"]{1,80})['\"]?\)"
)
_NOISE = re.compile(
    r"\(\*[^*]{0,500}\*\)|(?m:^\s*[#%].*)|`[0-9.]*|\b(?:np|numpy|math)\.|\b(?:array|tensor)(?=\()"
    r"|,\s*dtype=[\w.']+|(?<=DirectedInfinity)\[-?1?\]|(?<=Overflow)\[\]|\\\n"
)
_GROUP = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")
_NAME = re.compile(r"""["']?(\w[^"'=:\n{},;]*(?:[\[(]\w+[\])])?)["']?\s*(?:[=:]|->)[\s(]*$""")
_STRAY = re.compile(r"(?m)(?:^|[\[({])[ \t]{0,80}[-+]?[0-9][-+.0-9eE]{0,40}[ \t,]{1,80}[-+]?[0-9]")
_OPENING = re.compile(
    r"""\s*(?:[^\n=\[({]{1,40}=\s*)?[\[({][\s\[({]*(?:[-+.\d"']|nan|inf|Indet|float)""",
    re.IGNORECASE,
)


def _bare(text: str) -> str:
    return _NOISE.sub(
        lambda m: "\n" * m[0].count("\n") * (m[0] != "\\\n"), _WRAPPER.sub(r"\1", text)
    )


def matches(text: str) -> bool:
    head = _bare(text[:4000])
    return bool(_OPENING.match(head) or _OPENING.match(head.lstrip().partition("\n")[2]))


def _items(text: str) -> list[str]:
    parts = text.split(",") if "," in text else text.split()
    return [part.strip(" \t\n\"'") for part in parts if part.strip()]


def _require_whole(path: Path, text: str, groups: list[re.Match[str]]) -> None:
    """A row that has lost a bracket would be passed over."""
    ends = [group.start() for group in groups[1:]] + [len(text)]
    for group, end in zip(groups, ends, strict=False):
        if stray := _STRAY.search(text, group.end(), end):
            line = text.count("\n", 0, stray.end()) + 1
            raise InputError(f"{path}, line {line}: a row lacks a bracket: print the list again")


def read(path: Path, text: str, sought: Sought) -> Table:
    text = _bare(text)
    if "..." in text or "<<" in text:
        raise InputError(f"{path}: the list was shortened when it was printed: save all of it")
    lines: list[list[str]] = []
    numbers = []
    names = []
    line = 1
    position = 0
    groups = list(_GROUP.finditer(text))
    _require_whole(path, text, groups)
    for group in groups:
        before = text[position : group.start()]
        line = line + before.count("\n")
        position = group.start()
        name = _NAME.search(before[-80:])
        parts = re.split(r"[;\n]", group[1]) if len(groups) == 1 else [group[1]]
        for offset, part in enumerate(parts):
            if items := _items(part):
                lines.append(items)
                numbers.append(line + offset)
                names.append(name[1].strip() if name else "")
    if lines and all(":" in item for item in lines[0]):  # a list of records
        pairs = [
            dict(item.replace('"', "").replace("'", "").rpartition(":")[::2] for item in row)
            for row in lines
        ]
        lines = [list(pairs[0]), *([row.get(key, "").strip() for key in pairs[0]] for row in pairs)]
        numbers.insert(0, 1)
    elif len(names) > 1 and sum(map(bool, names)) > 1:
        named = [(n, row) for n, row in zip(names, lines, strict=True) if n and is_number(row[0])]
        lines = [[name, *row] for name, row in named]
    elif (
        groups
        and (head := _items(text[: groups[0].start()].strip("[({ \n")))
        and sought.knows(head) > 1
    ):
        lines = [head, *lines]
        numbers = [1, *numbers]
    table = from_rows(Rows(path, lines, lambda index: [lines[index]], False), sought)
    if table.row != "line":
        return table
    return Table(path, table.headers, table.cells, np.array(numbers)[table.lines - 1])
