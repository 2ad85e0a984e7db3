"""`gci`: Richardson extrapolation and Roache's grid convergence index, without an exact solution."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from fverify.errors import InputError
from fverify.results.grid_study import read_columns, sorted_grids
from fverify.verdict.gci import of_errors, of_values
from fverify.views.gci import GridConvergence


def gci(data: str | PathLike[str] | Mapping[str, Any], dimension: int = 1) -> GridConvergence:
    """The observed order, extrapolated value and grid convergence index, with safety factor 1.25.

    `data` is a file or a dictionary with the columns ``h`` or ``cells``, and ``value`` or ``error``.
    The refinement ratios need not be equal.

    Examples
    --------
    >>> study = fverify.gci({"h": [0.4, 0.2, 0.1], "value": [1.16, 1.04, 1.01]})
    >>> print(f"{study.order:.3f} {study.extrapolated:.3f}")
    2.000 1.000
    """
    if dimension not in (1, 2, 3):
        raise InputError(f"dimension is {dimension}: give 1, 2 or 3")
    where = "the data"
    labels = dict[str, str]()
    rounding = 0.0
    if isinstance(data, str | PathLike):
        where = str(data)
        columns, labels = read_columns(Path(data))
        data = {key: column.values for key, column in columns.items()}
        if "value" in columns and columns["value"].digits > 3:  # fewer digits mean round numbers
            rounding = 2.02 * float(columns["value"].uncertainty.max())
    h, values, notes = sorted_grids(where, data, dimension)
    if "value" not in data:
        return GridConvergence(
            *of_errors(h, values), None, tuple(h), tuple(values), tuple(notes), labels
        )
    behaviour, order, extrapolated, index, remarks = of_values(h, values, rounding)
    notes += remarks
    return GridConvergence(
        behaviour, order, extrapolated, index, tuple(h), tuple(values), tuple(notes), labels
    )
