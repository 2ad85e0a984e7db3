"""Fields at other arguments, as in a delay. Outside the domain a field keeps its own formula."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy as sp

from fverify.domain.base import Domain
from fverify.errors import naming
from fverify.exact.integrals import smoothness
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps
from fverify.expression.switches import evaluable
from fverify.expression.symbols import Expr, as_typed
from fverify.theory import operators
from fverify.theory.problem import Problem
from fverify.theory.strain import readable, strains_in


def _moved(expr: Expr, node: operators.shifted, domain: Domain) -> Expr:
    return expr.xreplace(dict(zip(domain.symbols, node.args[1:], strict=True)))


def shifted_fields(problem: Problem, given: Sequence[Expr]) -> Iterator[Expr]:
    """Each field's formula at the other arguments that the problem takes it at. Its kinks move with them."""
    fields = dict(zip(problem.fields, given, strict=True))
    for _, stress in problem.residual.terms:
        for node in stress.atoms(operators.shifted):
            yield from (_moved(fields[q.field], node, problem.domain) for q in strains_in(node))


def shifted(
    node: operators.shifted, given: Mapping[str, Expr], cell: Domain, samples: Sequence[Array]
) -> Expr:
    """In a cell with these `samples`. Each field takes the branch that holds where they are moved to."""
    operand, *arguments = node.args
    moved = [Steps(evaluable(own), cell.symbols)(*samples) for own in arguments]
    points = np.broadcast_arrays(*moved)

    def smooth(expr: Expr) -> Expr:
        branch = smoothness.without_switches(expr, cell.symbols, points)
        smoothness.require_smooth(branch, cell.symbols, points)
        return branch

    with naming(f"the history that {as_typed(readable(node))[:60]} needs"):
        strains = {
            q.symbol: sp.diff(smooth(given[q.field]), *zip(cell.places, q.derivative, strict=True))
            if any(q.derivative)
            else smooth(given[q.field])
            for q in strains_in(operand)
        }
        f = operand.xreplace(strains).replace(
            lambda part: isinstance(part, operators.Plain), lambda part: _plain(part, cell)
        )
        return _moved(smooth(f), node, cell)


def _plain(node: operators.Plain, cell: Domain) -> Expr:
    if isinstance(node, operators.diff):
        return node.args[0].diff(node.args[1], node.times)
    return sp.Add(*(node.args[0].diff(place, 2) for place in cell.places))
