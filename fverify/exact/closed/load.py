"""An energy's load as formulas."""

from collections.abc import Mapping

import sympy as sp

from fverify.exact.closed.operators import ClosedAverage, Formula
from fverify.exact.quantities import Quantity
from fverify.expression import symbols
from fverify.expression.symbols import Expr
from fverify.theory.measure import measures_in
from fverify.theory.model import Model


def line_formula(
    closed: ClosedAverage, model: Model, fields: Mapping[str, Expr], q: Quantity
) -> Formula:
    parts = [
        (
            s * (-1) ** (n := p.derivative[0] * (q.kind == "load")),
            p.averaged[0] and q.kind != "conjugate",
            n,
        )
        for p, s in model.form.terms
        if q.of == {"conjugate": p, "flux": p.plain, "load": p.field}[q.kind]
    ]
    given = {
        p: sp.diff(fields[p.field], symbols.x, p.derivative[0])
        for law, _, _ in parts
        for p in measures_in(law)
    }
    if (
        len(parts) == len(given) == 1 and model.form.is_quadratic
    ):  # one linear term has rules that reach further
        (law, adjoint, n), ((p, f),) = parts[0], given.items()
        return closed.term(f, sp.diff(law, p.symbol), n, averaged=p.averaged[0], adjoint=adjoint)
    plain, means = (
        {p.symbol: f for p, f in given.items() if p.averaged[0] == averaged}
        for averaged in (False, True)
    )
    return closed.sum_of(parts, plain, means)
