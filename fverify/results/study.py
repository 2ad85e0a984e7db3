"""A table with one row a mesh: its size or its count of cells, and values."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from string import ascii_letters
from typing import NamedTuple

import numpy as np

from fverify.errors import InputError
from fverify.results.choice import ColumnChoice, Quantity, by_choice, by_name, require_all
from fverify.results.layout import Layout
from fverify.results.mode_rows import MODE, by_mesh, mesh_count
from fverify.results.names import FREQUENCIES, read_names
from fverify.results.reading import read_tables
from fverify.results.run import Reading
from fverify.results.sought import Sought
from fverify.results.table import Array, Table

_MODE = re.compile(
    r"(?:omega|ω|w|f|freq|frequency|mode|lambda|λ|eig|eigenvalue|p|pcr|ncr|load|buckling|criticalload|value)?([0-9]{1,3})?"
)
_NO_MODE = re.compile(
    "dof|unknown|node|time|second|iter|degree|order|rate|alpha|horizon|index|unnamed"
)
_FIRST_TWO_WAVES = 10
"""Numbers that all have two digits, as in omega11 and omega12, count the waves along two axes."""
SIZES = (
    Quantity(
        "h",
        [("h", "dx", "spacing", "size", "meshsize", "elementsize", "gridspacing")],
        required=False,
    ),
    Quantity(
        "cells",
        [
            (
                "elements",
                "cells",
                "ncells",
                "nelements",
                "ne",
                "nel",
                "nelem",
                "numelements",
                "numberelements",
            ),
            ("n", "mesh"),
        ],
        required=False,
    ),
)


def read_study(
    path: Path, values: Sequence[Quantity], chosen: ColumnChoice
) -> tuple[Table, dict[str, int]]:
    """The table, and the columns of ``h`` or ``cells`` and of the `values` that it names.

    Without a header the first column is ``cells`` if it holds whole numbers, and otherwise ``h``.
    """
    wanted = [*SIZES, *values]
    return _columns_of(read_tables(path, Sought(2, wanted, Layout(chosen)))[0], wanted, chosen)


def _with_counts(table: Table) -> Table:
    """A mesh that is written as ``4x4`` becomes its count along the first side."""
    cells = list(table.cells)
    for index, column in enumerate(cells):
        if not table.is_numeric(index) and all(re.search(r"\d\s*[xX×*]\s*\d", c) for c in column):
            cells[index] = [f"{mesh_count(cell) or 0:.0f}" for cell in column]
    return replace(table, cells=cells)


def _columns_of(
    table: Table, wanted: Sequence[Quantity], chosen: ColumnChoice
) -> tuple[Table, dict[str, int]]:
    table, path = _with_counts(table), table.path
    found = by_choice(table, wanted, chosen)
    if any(table.headers):
        found = by_name(table, wanted, found)
    elif not {"h", "cells"} & set(found):
        sizes = table.column(0).values
        found["cells" if (sizes == sizes.round()).all() else "h"] = 0
    if not {"h", "cells"} & set(found):
        raise InputError(f"{path}: a column is missing: give h or cells (elements), and the values")
    require_all(table, wanted, found)
    return table, found


class Eigenvalues(NamedTuple):
    """`values` has one row a mesh, coarsest first, and one column for each of the mode `numbers`.

    `uncertainties` bound the rounding of the last row.
    """

    elements: Array
    numbers: Array
    values: Array
    uncertainties: Array
    reading: Reading


def _mode_columns(table: Table, taken: Iterable[int]) -> dict[int, int]:
    """By the numbers in their headers, or else in their order."""
    names = read_names(table.headers or [""] * len(table.cells))
    rest = [
        i
        for i in range(len(names))
        if i not in taken and table.is_numeric(i) and (names[i].forms or not any(table.headers))
    ]
    matches = {
        i: m for i in rest for form in sorted(names[i].forms) if (m := _MODE.fullmatch(form))
    }
    rest = list(matches) or [i for i in rest if not any(map(_NO_MODE.search, names[i].forms))]
    numbers = [int(matches[i][1]) if i in matches and matches[i][1] else None for i in rest]
    if rest and all((n or 0) >= _FIRST_TWO_WAVES for n in numbers):
        raise InputError(
            f"{table.path}: {table.label(rest[0])} may count waves along two axes, and modes are "
            "numbered by rising value: say which mode each column is, as in --columns "
            f"mode1={table.label(rest[0])},mode2=COL"
        )
    if None in numbers:
        numbers = (
            list(range(1, len(rest) + 1)) if len(rest) == 1 or not matches else [1] * len(rest)
        )
    if not rest or len(set(numbers)) < len(rest):
        raise InputError(
            f"{table.path}: "
            f"{'two columns could be the same mode' if rest else 'no column holds a mode'}, among "
            f"{', '.join(map(table.label, range(min(len(names), 12))))}: choose them, as in "
            "--columns mode1=COL,mode2=COL"
        )
    return {int(n or 0) + (0 in numbers): i for n, i in zip(numbers, rest, strict=True)}


def read_eigenvalues(path: Path, length: float, chosen: ColumnChoice) -> Eigenvalues:
    """Frequencies whose header says Hz, cycles or rpm are made circular."""
    own = [
        key
        for key in chosen
        if _MODE.fullmatch(key.lower())
        and key[-1].isdigit()
        and key[-1] != "0" * len(key.lstrip(ascii_letters))
    ]
    wanted = [*SIZES, *(Quantity(key, [(key.lower(),)]) for key in own)]
    table = read_tables(path, Sought(2, [*wanted, MODE], Layout(chosen)))[0]
    if not own:
        sizes = by_name(table, SIZES, by_choice(table, SIZES, chosen))
        table = by_mesh(table, sizes.get("cells", sizes.get("h")))
    table, found = _columns_of(table, wanted, chosen)
    modes = {int(key.lstrip(ascii_letters)): found[key] for key in own} or _mode_columns(
        table, found.values()
    )
    size = "cells" if "cells" in found else "h"
    elements = table.column(found[size]).values
    if (
        not ((elements > 0) & np.isfinite(elements)).all()
        or len(np.unique(elements)) < len(elements)
        or not 0 < min(modes) <= max(modes) <= 190
    ):
        raise InputError(
            f"{path}: give each mesh once, with a positive number of elements or h, and modes from "
            "1 to 190"
        )
    elements = elements if size == "cells" else length / elements
    names = read_names(table.headers or [""] * len(table.cells))
    order = np.argsort(elements)
    labels = {"elements" if size == "cells" else "h": table.label(found[size])}
    units = {}
    columns = []
    for number, index in sorted(modes.items()):
        labels[f"mode{number}"] = table.label(index)
        units[f"mode{number}"] = names[index].unit
        columns.append(table.column(index).times(FREQUENCIES.get(names[index].unit, 1.0))[order])
    unused = [
        table.label(i)
        for i in range(len(names))
        if i not in (found[size], *modes.values()) and table.is_numeric(i)
    ]
    values = np.transpose([c.values for c in columns])
    uncertainties = np.array([c.uncertainty[-1] for c in columns])
    return Eigenvalues(
        elements[order],
        np.array(sorted(modes)),
        values,
        uncertainties,
        Reading(str(path), labels, units, unused),
    )
