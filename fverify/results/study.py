"""A table with one row a mesh: its size or its count of cells, and values."""

from collections.abc import Sequence
from pathlib import Path

from fverify.errors import InputError
from fverify.results.choice import Chosen, Quantity, by_choice, by_name, require_all
from fverify.results.reading import read_table
from fverify.results.table import Table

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
    path: Path, values: Sequence[Quantity], chosen: Chosen
) -> tuple[Table, dict[str, int]]:
    """The table, and the columns of ``h`` or ``cells`` and of the `values` that it names.

    Without a header the first column is ``cells`` if it holds whole numbers, and otherwise ``h``.
    """
    wanted = [*SIZES, *values]
    table = read_table(path, wanted, 2, chosen)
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
