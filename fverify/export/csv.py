"""The functions sampled in a table, more densely towards the break points."""

from itertools import pairwise

import numpy as np

from fverify.export.content import Content
from fverify.report.tables import csv_text


def source(content: Content) -> str:
    steps = (1 - np.cos(np.pi * (np.arange(64) + 0.5) / 64)) / 2
    x = np.concatenate([a + (b - a) * steps for a, b in pairwise(content.exact.breaks)])
    remarks = [
        *content.header,
        "",
        *(f"{name}: {' '.join(map(repr, v.tolist()))}" for name, v in content.arrays.items()),
    ]
    # A spreadsheet splits a remark at a separator, and would run a part that starts as a formula.
    plain = str.maketrans(',;"', "  '")
    head = "".join(f"# {remark.translate(plain)}".rstrip() + "\n" for remark in remarks)
    rows = np.column_stack([x, *(table(x) for table in content.tables.values())]).tolist()
    return head + csv_text([["x", *content.tables], *rows])
