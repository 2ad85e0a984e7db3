"""A steady load on a line as formulas in which the order, the horizon and the length are symbols."""

from fverify.case.loading import fields_as_typed
from fverify.case.parts import Parts, field_names
from fverify.errors import InputError, NoClosedForm
from fverify.exact.closed.load import line_formula, require_power_law
from fverify.exact.closed.operators import ClosedAverage, Formula
from fverify.exact.quantities import Quantity, quantities
from fverify.expression import symbols
from fverify.expression.balls import LOCK
from fverify.expression.parser import expression


def symbolic_formulas(parts: Parts) -> dict[Quantity, Formula]:
    problem = parts.problem
    if not problem.has_elements or problem.domain.shift:
        raise InputError(
            "symbolic: it is for a steady energy or weak form on a line from 0. This model's "
            "formulas are in its own numbers: leave it out"
        )
    require_power_law(problem.kernels)
    if problem.axes > 1:
        raise NoClosedForm("a plate has formulas only for product fields, and in its own numbers")
    assert parts.keys.manufactured
    statement = parts.stated_with({"alpha": symbols.alpha, "l_f": symbols.l_f, "L": symbols.L})
    texts = fields_as_typed(parts.keys.manufactured.field, problem)
    fields = {name: expression(text, field_names(statement)) for name, (_, text) in texts.items()}
    closed = ClosedAverage(symbols.alpha, symbols.l_f, symbols.L, problem.kernel.local_fraction)
    in_symbols = statement.problem()
    with LOCK:
        return {q: line_formula(closed, in_symbols, fields, q) for q in quantities(problem)}
