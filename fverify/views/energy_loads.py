"""An energy's load at points and as formulas, laid out as results."""

from typing import Any

from fverify.case.case import Case, Parts, parts_of
from fverify.case.loading import by_field
from fverify.case.points import points_of
from fverify.errors import NoClosedForm
from fverify.exact.closed.load import line_formula
from fverify.exact.closed.operators import ClosedAverage, Formula
from fverify.exact.evaluators import NO_LINE_LOADS, evaluator
from fverify.exact.plate import ProductLoad
from fverify.exact.precise.load import PreciseLoad
from fverify.exact.precise.value import decimal_text
from fverify.exact.quantities import quantities
from fverify.expression import symbols
from fverify.expression.balls import LOCK
from fverify.expression.parser import expression
from fverify.expression.symbols import in_users_symbols
from fverify.views.loads import LoadFormulas, LoadValues, PointLoad, tabulated
from fverify.views.values import ClosedForm


def _point_loads(parts: Parts, digits: int) -> tuple[PointLoad, ...]:
    found = (
        PreciseLoad(parts.problem, parts.manufactured).point_loads(digits)
        if parts.problem.axes == 1
        else []
    )
    return tuple(
        PointLoad(decimal_text(p.at, digits), p.sizes[0], p.sizes[1], p.field, *p.sizes[2:])
        for p in found
    )


def load_values(case: Case, at: Any, digits: int) -> LoadValues:
    parts = parts_of(case)
    evaluate, notes = evaluator(case)
    found, texts = tabulated(
        quantities(parts.problem),
        dict(zip(parts.domain.names, points_of(case, at), strict=True)),
        lambda q, point: evaluate(q, point, digits),
        digits,
    )
    return LoadValues(case, found, _point_loads(parts, digits), tuple(notes), texts)


def load_formulas(case: Case, digits: int, *, symbolic: bool) -> LoadFormulas:
    parts = parts_of(case)
    problem, kernel, notes = parts.problem, parts.problem.kernel, []
    fields = {name: f.expr for name, f in parts.manufactured.items()}
    if any(
        k.alpha is None or k.order or not k.normalised or k.horizons[0] != k.horizons[1]
        for k in problem.kernels
    ):
        raise NoClosedForm(
            "there are rules only for the side-normalised power law, with one order and one horizon"
        )
    closed = ClosedAverage(kernel.alpha, kernel.horizons[0], kernel.length, kernel.local_fraction)
    if problem.axes == 2 and (symbolic or any(f.coupled != 0 for f in parts.manufactured.values())):
        raise NoClosedForm("a plate has formulas only for product fields, and in its own numbers")
    if symbolic:
        own = {"alpha": symbols.alpha, "l_f": symbols.l_f, "L": symbols.L}
        closed, problem = ClosedAverage(*own.values(), kernel.local_fraction), parts.in_symbols(own)  # type: ignore[call-arg]
        texts = by_field("", parts.keys.manufactured.field, problem)  # type: ignore[union-attr]
        fields = {
            name: expression(text, parts.names | own | {"x": symbols.x})
            for name, (_, text) in texts.items()
        }
        notes.append("The point loads are for the case's own numbers.")
    plate, found = ProductLoad(problem, fields), {}
    for q in quantities(problem):
        with LOCK:
            formula = (
                line_formula(closed, problem, fields, q)
                if problem.axes == 1
                else Formula(plate.box.formula(getattr(plate, q.kind)(q.of)), NO_LINE_LOADS)
            )
        found[q] = ClosedForm(q.title, in_users_symbols(formula.expr), formula.remark)
    notes += [
        f"Flux and load: {note}"
        for note in dict.fromkeys(f.note for q, f in found.items() if q.kind == "load")
        if note
    ]
    return LoadFormulas(case, found, _point_loads(parts, digits), tuple(notes))
