"""A value or an error on each of several grids, from a file or a dictionary."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fverify.errors import InputError
from fverify.results.choice import Quantity
from fverify.results.study import read_study
from fverify.results.table import Column

_VALUE = Quantity(
    "value", [("value", "values", "f", "phi", "result", "solution", "quantity")], required=False
)
_ERROR = re.compile(r"(?i)err|^e(_?(h|l?2|l?1|inf|max))?$|^(l2|l1|h1|linf)([-_ ]?norm)?$")


def read_columns(path: Path) -> tuple[dict[str, Column], dict[str, str]]:
    """A column of values, or else the only other column, or else the only one of errors."""
    table, found = read_study(path, [_VALUE], {})
    if not any(table.headers):
        raise InputError(
            f"{path}: the columns have no names: add the header h,value or cells,value"
        )
    if "value" not in found:
        rest = [
            i for i in range(len(table.cells)) if i not in found.values() and table.is_numeric(i)
        ]
        errors = [i for i in rest if _ERROR.search(table.label(i))]
        if len(errors or rest) != 1:
            raise InputError(f"{path}: no single column holds the values: name one value, or error")
        found["error" if errors else "value"] = (errors or rest)[0]
    return {key: table.column(i) for key, i in found.items()}, {
        key: table.label(i) for key, i in found.items()
    }


def sorted_grids(
    where: str, data: Any, dimension: int
) -> tuple[list[float], list[float], list[str]]:
    notes = []
    if (
        not isinstance(data, Mapping)
        or not {"value", "error"} & set(data)
        or not {"h", "cells"} & set(data)
    ):
        raise InputError(f"{where}: a column is missing: give h or cells, and value or error")
    sizes = np.asarray(data.get("h", data.get("cells")), float)
    values = np.asarray(data.get("value", data.get("error")), float)
    if not (
        sizes.shape == values.shape
        and len(np.unique(sizes)) == len(sizes) >= 3
        and (sizes > 0).all()
        and np.isfinite(sizes + values).all()
    ):
        raise InputError(
            f"{where}: give three or more different grids, each with a positive size and a finite "
            "value"
        )
    if "h" not in data:
        sizes = sizes ** (-1 / dimension)
        notes += ["Cells are counted in one dimension. Give --dimension if that is wrong."] * (
            dimension == 1
        )
    order = np.argsort(sizes)
    return sizes[order].tolist(), values[order].tolist(), notes
