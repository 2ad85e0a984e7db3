"""A LaTeX fragment: the definitions, the closed forms where there are any, and a table of values."""

import numpy as np

from fverify.errors import NoClosedForm
from fverify.export.content import Content
from fverify.jobs.describe import case_formulas, summary
from fverify.jobs.load import load
from fverify.report.document import Grid
from fverify.report.tables import as_latex, latex_text


def source(content: Content) -> str:
    parts = [
        content.comment("%"),
        "%\n% It needs the packages amsmath and booktabs.\n",
        rf"\paragraph{{{latex_text(summary(content.case, element=False))}}}",
    ]
    parts += [rf"\[ {formula} \]" for _, formula in case_formulas(content.case)]
    try:
        parts += [
            "The resultant $R$, the flux $m$ and the strong load $q$, where they have closed "
            "forms:",
            load(content.case).latex,
        ]
    except NoClosedForm:
        parts.append("The resultant, flux and strong load have no closed form.")
    x = (np.arange(10) + 0.4321) / 10 * content.exact.length
    values = np.column_stack([x, *(table(x) for table in content.tables.values())]).tolist()
    loads = np.column_stack(
        [content.arrays[f"point_{name}"] for name in ("x", "force", "moment")]
    ).tolist()
    grids = [Grid("Values", ["x", *content.tables], values, [".6g"] * 6)]
    grids += [Grid("Point loads", ["x", "force", "moment"], loads, [".12g"] * 3)] * bool(loads)
    return "\n".join([*parts, "", as_latex(grids)])
