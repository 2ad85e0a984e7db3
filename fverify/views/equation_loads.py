"""An equation's load at points and as formulas, laid out as results."""

from typing import Any

from fverify.case.case import Case
from fverify.case.equation import EquationParts
from fverify.case.points import points_of
from fverify.errors import InputError
from fverify.exact.integrals.formulas import closed_form
from fverify.exact.integrals.solution import solution_of
from fverify.exact.quantities import Quantity
from fverify.expression.balls import LOCK
from fverify.expression.symbols import in_users_symbols
from fverify.views.loads import LoadFormulas, LoadValues, tabulated
from fverify.views.values import ClosedForm

_IN_DOUBLES = "Bonds that nest and are not linear are computed in double precision: only sure digits are given."


def _quantities(problem: EquationParts) -> list[Quantity]:
    fields = problem.equation.fields
    return [
        Quantity("load", name, f"load on {name}" if fields[1:] else "load", f"load_{name}")
        for name in fields
    ]


def equation_values(case: Case, problem: EquationParts, at: Any, digits: int) -> LoadValues:
    solution = solution_of(problem)
    found, texts = tabulated(
        _quantities(problem),
        dict(zip(problem.domain.names, points_of(case, at), strict=True)),
        lambda q, point: solution.value(q.of, point, digits),
        digits,
    )
    return LoadValues(case, found, (), (_IN_DOUBLES,) if solution.nests else (), texts)


def equation_formulas(
    case: Case, problem: EquationParts, *, symbolic: bool = False
) -> LoadFormulas:
    if symbolic:
        raise InputError("symbolic: an equation's formulas are in its own numbers: leave it out")
    loads = solution_of(problem).manufactured.loads
    with LOCK:
        found = {
            q: ClosedForm(q.title, in_users_symbols(closed_form(loads[q.of], problem.domain)))
            for q in _quantities(problem)
        }
    return LoadFormulas(case, found, (), ())
