"""The functions sampled in a table, more densely towards the break points."""

from itertools import pairwise

import numpy as np

from fverify.export.content import Content
from fverify.expression.doubles import Array
from fverify.report.tables import csv_text

_SAMPLES = (64, 8, 8, 6)
"""Between two break points, by the number of coordinates."""


def _points(content: Content) -> list[Array]:
    domain = content.domain
    count = _SAMPLES[len(domain.spans) - 1]
    steps = (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
    breaks = [content.arrays[name] for name in ("breaks", "breaks_y") if name in content.arrays]
    lines = [
        np.concatenate([a + (b - a) * steps for a, b in pairwise(own)])
        for own in [*breaks, *(np.array(span.ends) for span in domain.spans[len(breaks) :])]
    ]
    at = [grid.ravel() for grid in np.meshgrid(*lines, indexing="ij")]
    return [own[domain.clearance(at) >= 0] for own in at]


def source(content: Content) -> str:
    at = _points(content)
    remarks = [
        *content.header,
        "",
        *(f"{name}: {' '.join(map(repr, v.tolist()))}" for name, v in content.arrays.items()),
    ]
    # A spreadsheet splits a remark at a separator, and would run a part that starts as a formula.
    plain = str.maketrans(',;"', "  '")
    head = "".join(f"# {remark.translate(plain)}".rstrip() + "\n" for remark in remarks)
    rows = np.column_stack(
        [*at, *(content.functions[name](*at) for name in content.sampled)]
    ).tolist()
    return head + csv_text([[*content.domain.names, *content.sampled], *rows])
