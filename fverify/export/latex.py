"""A LaTeX fragment: the definitions, the closed forms where there are any, and tables of values."""

import numpy as np

from fverify.errors import NoClosedForm
from fverify.export.content import Content
from fverify.report.document import Grid
from fverify.report.formulas import flowing
from fverify.report.tables import as_latex, latex_text

_ROWS = 10
_COLUMNS = 4


def source(content: Content) -> str:
    parts = [
        content.comment("%"),
        "%\n% It needs the packages amsmath and booktabs.\n",
        rf"{{\raggedright\bfseries {latex_text(content.title)}\par}}\medskip",
        *content.definitions(),
    ]
    try:
        parts += [
            "The load, where it has closed forms:\n",
            *(flowing(*equation) for equation in content.equations()),
        ]
    except NoClosedForm:
        parts.append("The load has no closed form.")
    at = content.domain.scattered(_ROWS)
    at = [own[np.argsort(at[0])] for own in at]
    names = list(content.sampled)
    grids = []
    each = max(_COLUMNS - len(at), 1)
    for some in (names[k : k + each] for k in range(0, len(names), each)):
        values = np.column_stack([*at, *(content.functions[name](*at) for name in some)]).tolist()
        grids.append(
            Grid("Values", [*content.domain.names, *some], values, [".6g"] * len(values[0]))
        )
    points = {
        name[6:]: values
        for name, values in content.arrays.items()
        if name.startswith("point_") and values.any()
    }
    if points:
        grids.append(
            Grid(
                "Point loads",
                list(points),
                np.column_stack(list(points.values())).tolist(),
                [".12g"] * len(points),
            )
        )
    return "\n".join(
        [*parts, "", *(rf"\medskip\noindent{as_latex([grid])}" for grid in grids)]
    ).replace(r"\noindent%", "\\noindent\n%")
