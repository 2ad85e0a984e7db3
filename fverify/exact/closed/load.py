"""A steady load on a line as formulas."""

from collections.abc import Mapping, Sequence

import sympy as sp

from fverify.errors import NoClosedForm
from fverify.exact.closed.operators import ClosedAverage, Formula
from fverify.exact.quantities import Quantity
from fverify.expression import symbols
from fverify.expression.symbols import Expr
from fverify.theory.kernel import Kernel
from fverify.theory.problem import Problem
from fverify.theory.strain import strains_in


def require_power_law(kernels: Sequence[Kernel]) -> None:
    for k in kernels:
        if k.alpha is None or k.order or not k.normalised or k.horizons[0] != k.horizons[1]:
            raise NoClosedForm(
                "there are rules only for the side-normalised power law, with one order and one horizon"
            )


def line_formula(
    closed: ClosedAverage, problem: Problem, fields: Mapping[str, Expr], q: Quantity
) -> Formula:
    parts = [
        (
            s * (-1) ** (n := p.derivative[0] * (q.kind == "load")),
            p.averaged[0] and q.kind != "stress",
            n,
        )
        for p, s in problem.residual.terms
        if q.of == {"stress": p, "flux": p.plain, "load": p.field}[q.kind]
    ]
    given = {
        p: sp.diff(fields[p.field], symbols.x, p.derivative[0])
        for law, _, _ in parts
        for p in strains_in(law)
    }
    if (
        len(parts) == len(given) == 1 and problem.residual.is_linear
    ):  # one linear term has rules that reach further
        law, adjoint, n = parts[0]
        ((p, f),) = given.items()
        return closed.term(f, sp.diff(law, p.symbol), n, averaged=p.averaged[0], adjoint=adjoint)
    plain, means = (
        {p.symbol: f for p, f in given.items() if p.averaged[0] == averaged}
        for averaged in (False, True)
    )
    return closed.sum_of(parts, plain, means)
