"""A text file that ends within its last number."""

import numpy as np

from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.results.ways import Expected, Way

_COMPARED = 200
_FEWEST_ALIKE = 4
"""So many numbers of one length show a fixed format."""
_SHORTEST_FORMAT = 6
"""Shorter numbers may be equally long by chance."""
_STANDS_OUT = 2
"""A short last number is suspect if its error is so many times the largest of the others."""


def _stands_out(way: Way, key: str, domain: Domain, expected: Expected) -> bool:
    some = way.sample(domain)
    if len(some.rows) < 2 or some.rows[-1] != way.rows[-1]:
        return False
    exact = some.exact(domain, expected).get(key)
    if exact is None:
        return False
    column = some.values[key]
    errors = np.abs(column.values - exact)
    return bool(errors[-1] > _STANDS_OUT * (errors[:-1] + column.uncertainty[:-1]).max())


def require_whole_last_number(way: Way, domain: Domain, expected: Expected) -> None:
    """Without a newline after it, a number that is shorter than the others may have lost its end."""
    table = way.table
    key = next((k for k, index in way.found.items() if index == len(table.cells) - 1), None)
    if not table.ends_open or key is None or way.rows[-1] != len(table.lines) - 1:
        return
    cells = table.cells[-1][-_COMPARED:]
    *others, last = (len(str(cell).lstrip("+-")) for cell in cells)
    if not others or last >= max(others):
        return
    is_fixed = len(others) >= _FEWEST_ALIKE and min(others) == max(others) >= _SHORTEST_FORMAT
    if is_fixed or _stands_out(way, key, domain, expected):
        raise InputError(
            f"{table.place(len(table.lines) - 1)}: the file ends in {str(cells[-1])!r} with no "
            "newline, and seems cut short: let the run finish and close the file. If the number is "
            "whole, end the line"
        )
