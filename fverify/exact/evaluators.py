"""An energy's load at points, to as many digits as its fields allow."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.exact.plate import ProductLoad
from fverify.exact.precise.load import PreciseLoad
from fverify.exact.precise.value import Value, from_double
from fverify.exact.quantities import Quantity, table_of
from fverify.exact.tables import tables_of
from fverify.expression.balls import to_float
from fverify.expression.symbols import Expr

NO_LINE_LOADS = "The strong loads leave out those along lines and edges. The fluxes hold all."


def _in_doubles(case: Case, q: Quantity, point: list[Expr], digits: int) -> Value:
    """A conjugate or flux is good to 10⁻⁹ of its scale. Each derivative of a flux costs two digits."""
    problem, table, at = (
        parts_of(case).problem,
        table_of(tables_of(case), q),
        [to_float(c) for c in point],
    )
    lines = tables_of(case).lines
    gaps = [
        np.abs(line.adjoint_breaks - c).min() / size
        for line, c, size in zip(lines, at, problem.lengths, strict=True)
    ]
    rough = bool(problem.kernel.directions) and not problem.mixture and q.kind != "stress"
    if rough and min(gaps) < (1e-4 if q.kind == "load" else 1e-9):
        return Value("singular")
    value = float(table(*at))
    share = 1e-10 * (100 / (min(1, 100 * min(gaps)) if rough else 1)) ** (
        problem.orders[q.of] if q.kind == "load" else 0
    )
    return from_double(value, share * max(table.scale, abs(value)), digits)


def evaluator(case: Case) -> tuple[Callable[[Quantity, list[Expr], int], Value], list[str]]:
    """To any number of digits where that can be done, with a note where it cannot."""
    parts = parts_of(case)
    fields: Mapping[str, Any] = parts.manufactured
    if parts.problem.axes == 1:
        line = PreciseLoad(parts.problem, fields)
        return lambda q, at, digits: getattr(line, q.kind)(q.of, at[0], digits), []
    if parts.problem.mixture or any(f.coupled != 0 for f in fields.values()):
        note = (
            "A radial kernel, or a field that is no product, is computed in double precision: "
            "only sure digits are given."
        )
        return lambda q, at, digits: _in_doubles(case, q, at, digits), [note, NO_LINE_LOADS]
    plate = ProductLoad(parts.problem, {name: f.expr for name, f in fields.items()})
    return lambda q, at, digits: plate.value(getattr(plate, q.kind)(q.of), at, digits), [
        NO_LINE_LOADS
    ]
