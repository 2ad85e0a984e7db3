"""`load`: the exact load of a case, at points, on the nodes of a mesh, or as formulas."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from fverify.case.case import Case, CaseLike, Parts, parts_of, read_case
from fverify.case.loading import by_field
from fverify.errors import InputError, NoClosedForm
from fverify.exact.closed.operators import ClosedAverage, Formula
from fverify.exact.plate import ProductLoad
from fverify.exact.precise.load import PreciseLoad
from fverify.exact.precise.value import Value, decimal_text, from_double, require_digits
from fverify.expression import symbols
from fverify.expression.balls import LOCK, to_float
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr
from fverify.jobs.apply import in_users_symbols
from fverify.jobs.describe import points_of
from fverify.jobs.exact_load import tables_of
from fverify.jobs.load_results import LoadFormulas, LoadValues, PointLoad
from fverify.jobs.nodal_loads import nodal_loads
from fverify.jobs.quantities import Quantity, quantities, table_of
from fverify.jobs.values import ClosedForm, Values
from fverify.progress import track
from fverify.theory.measure import measures_in
from fverify.theory.model import Model

_NO_LINE_LOADS = "The strong loads leave out those along lines and edges. The fluxes hold all."


def _point_loads(parts: Parts, digits: int) -> tuple[PointLoad, ...]:
    found = (
        PreciseLoad(parts.model, parts.manufactured).point_loads(digits)
        if parts.model.axes == 1
        else []
    )
    return tuple(
        PointLoad(decimal_text(p.at, digits), p.sizes[0], p.sizes[1], p.field, *p.sizes[2:])
        for p in found
    )


def _in_doubles(case: Case, q: Quantity, point: list[Expr], digits: int) -> Value:
    """A conjugate or flux is good to 10⁻⁹ of its scale. Each derivative of a flux costs two digits."""
    model, table, at = (
        parts_of(case).model,
        table_of(tables_of(case), q),
        [to_float(c) for c in point],
    )
    lines = tables_of(case).lines
    gaps = [
        np.abs(line.adjoint_breaks - c).min() / size
        for line, c, size in zip(lines, at, model.lengths, strict=True)
    ]
    rough = bool(model.kernel.directions) and not model.mixture and q.kind != "conjugate"
    if rough and min(gaps) < (1e-4 if q.kind == "load" else 1e-9):
        return Value("singular")
    value = float(table(*at))
    share = 1e-10 * (100 / (min(1, 100 * min(gaps)) if rough else 1)) ** (
        model.orders[q.of] if q.kind == "load" else 0
    )
    return from_double(value, share * max(table.scale, abs(value)), digits)


def _evaluator(case: Case) -> tuple[Callable[[Quantity, list[Expr], int], Value], list[str]]:
    """To any number of digits where that can be done, with a note where it cannot."""
    parts = parts_of(case)
    fields: Mapping[str, Any] = parts.manufactured
    if parts.model.axes == 1:
        line = PreciseLoad(parts.model, fields)
        return lambda q, at, digits: getattr(line, q.kind)(q.of, at[0], digits), []
    if parts.model.mixture or any(f.coupled != 0 for f in fields.values()):
        note = (
            "A radial kernel, or a field that is no product, is computed in double precision: "
            "only sure digits are given."
        )
        return lambda q, at, digits: _in_doubles(case, q, at, digits), [note, _NO_LINE_LOADS]
    plate = ProductLoad(parts.model, {name: f.expr for name, f in fields.items()})
    return lambda q, at, digits: plate.value(getattr(plate, q.kind)(q.of), at, digits), [
        _NO_LINE_LOADS
    ]


def _at_points(case: Case, at: Any, digits: int) -> LoadValues:
    parts, (evaluate, notes), exact = parts_of(case), _evaluator(case), points_of(case, at)
    wanted, texts = (
        quantities(parts.model),
        [tuple(decimal_text(c, digits) for c in axis) for axis in exact],
    )
    rows = [
        [evaluate(q, list(point), digits) for q in wanted]
        for point in track(list(zip(*exact, strict=True)), "Integrating")
    ]
    places = tuple(", y = ".join(point) for point in zip(*texts, strict=True))
    found = {
        q: Values(q.title, places, tuple(row[k] for row in rows), (len(rows),))
        for k, q in enumerate(wanted)
    }
    return LoadValues(
        case, found, _point_loads(parts, digits), tuple(notes), dict(zip("xy", texts, strict=False))
    )


def _line_formula(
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


def _formulas(case: Case, digits: int, *, symbolic: bool) -> LoadFormulas:
    parts = parts_of(case)
    model, kernel, notes = parts.model, parts.model.kernel, []
    fields = {name: f.expr for name, f in parts.manufactured.items()}
    if any(
        k.alpha is None or k.order or not k.normalised or k.horizons[0] != k.horizons[1]
        for k in model.kernels
    ):
        raise NoClosedForm(
            "there are rules only for the side-normalised power law, with one order and one horizon"
        )
    closed = ClosedAverage(kernel.alpha, kernel.horizons[0], kernel.length, kernel.local_fraction)
    if model.axes == 2 and (symbolic or any(f.coupled != 0 for f in parts.manufactured.values())):
        raise NoClosedForm("a plate has formulas only for product fields, and in its own numbers")
    if symbolic:
        own = {"alpha": symbols.alpha, "l_f": symbols.l_f, "L": symbols.L}
        closed, model = ClosedAverage(*own.values(), kernel.local_fraction), parts.in_symbols(own)  # type: ignore[call-arg]
        texts = by_field("", parts.keys.manufactured.field, model)  # type: ignore[union-attr]
        fields = {
            name: expression(text, parts.names | own | {"x": symbols.x})
            for name, (_, text) in texts.items()
        }
        notes.append("The point loads are for the case's own numbers.")
    plate, found = ProductLoad(model, fields), {}
    for q in quantities(model):
        with LOCK:
            formula = (
                _line_formula(closed, model, fields, q)
                if model.axes == 1
                else Formula(plate.box.formula(getattr(plate, q.kind)(q.of)), _NO_LINE_LOADS)
            )
        found[q] = ClosedForm(q.title, in_users_symbols(formula.expr), formula.remark)
    notes += [
        f"Flux and load: {note}"
        for note in dict.fromkeys(f.note for q, f in found.items() if q.kind == "load")
        if note
    ]
    return LoadFormulas(case, found, _point_loads(parts, digits), tuple(notes))


def load(
    case: CaseLike, at: Any = None, digits: int = 17, *, nodal: Any = None, symbolic: bool = False
) -> Any:
    """The load that makes the case's fields the exact solution.

    Parameters
    ----------
    at
        Points, for `LoadValues` good to `digits`. On a plate each is a pair.
    nodal
        A number of equal elements, an array of nodes or a file of them, for `NodalLoads`. On a
        plate the file is a mesh of triangles or quadrilaterals.
    symbolic
        With neither of those the result is `LoadFormulas`; this keeps α, l_f and L as symbols.
    """
    case = read_case(case)
    require_digits(digits)
    if (at is not None) + (nodal is not None) + symbolic > 1:
        raise InputError("at, nodal and symbolic exclude one another: give one")
    if at is not None:
        return _at_points(case, at, digits)
    if nodal is not None:
        return nodal_loads(case, nodal)
    try:
        return _formulas(case, digits, symbolic=symbolic)
    except NoClosedForm as error:
        raise NoClosedForm(
            f"no closed form: {error}. For numbers, give --at or --nodal, or use export"
        ) from None
