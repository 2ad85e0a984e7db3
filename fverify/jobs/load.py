"""`load`: the exact load of a case, at points, on the nodes of a mesh, or as formulas."""

from collections.abc import Sequence
from typing import Any

from fverify.case.case import Case, CaseLike, parts_of, read_case
from fverify.case.points import time_of
from fverify.errors import InputError, NoClosedForm
from fverify.exact.manufactured import Manufactured, manufactured
from fverify.exact.precise.value import decimal_text, precisely, require_digits
from fverify.exact.quantities import quantities
from fverify.exact.symbolic import symbolic_formulas
from fverify.expression.symbols import Expr, in_users_symbols, t
from fverify.jobs.nodal_loads import Mesh, nodal_loads
from fverify.views.describe import place_of
from fverify.views.loads import LoadFormulas, LoadValues, PointLoad, tabulated
from fverify.views.values import ClosedForm


def _point_loads(exact: Manufactured, digits: int, time: Expr | None = None) -> list[PointLoad]:
    when = None if time is None else decimal_text(time, digits)
    return [
        PointLoad(
            decimal_text(at, digits), sizes[0], sizes[1], name, next(iter(sizes[2:]), None), when
        )
        for at, name, sizes in exact.point_loads(digits, time)
    ]


def _point_term_notes(exact: Manufactured, digits: int, times: Sequence[Expr | None]) -> list[str]:
    """A line lists these among its point loads."""
    return [
        f"A point term adds {precisely(size.xreplace({t: time}), digits).text} on {on.name} at "
        f"{place_of(exact.domain, [*at, time])}."
        for time in (times if exact.problem.axes > 1 else ())
        for at, on, size in exact.point_forces
    ]


def _values(case: Case, at: object, digits: int) -> LoadValues:
    exact = manufactured(case)
    coordinates = exact.domain.read_points(at, parts_of(case).names)
    for point in zip(*coordinates, strict=True):
        exact.require_defined(point)
    points = dict(zip(exact.domain.names, coordinates, strict=True))
    found, texts = tabulated(
        quantities(exact.problem), points, lambda q, p: exact.value(q, p, digits), digits
    )
    times = list(dict.fromkeys(points.get("t", [None])))
    point_loads = [load for time in times for load in _point_loads(exact, digits, time)]
    notes = [note for time in times[:1] for note in exact.notes(time)]
    notes += _point_term_notes(exact, digits, times)
    return LoadValues(case, found, tuple(point_loads), tuple(notes), texts)


def load_formulas(case: Case, digits: int = 17, *, symbolic: bool = False) -> LoadFormulas:
    exact = manufactured(case)
    problem = exact.problem
    if symbolic:
        formulas = symbolic_formulas(parts_of(case))
        notes = ["The point loads are for the case's own numbers."]
    else:
        formulas = {q: exact.formula(q) for q in quantities(problem)}
        notes = []
    found = {
        q: ClosedForm(q.title, in_users_symbols(f.expr), f.remark, digits=digits)
        for q, f in formulas.items()
    }
    remarks = dict.fromkeys(f.remark for q, f in formulas.items() if q.kind == "load")
    notes += [f"Flux and load: {remark}" for remark in remarks if remark]
    if problem.domain.time and exact.jumps(problem.domain.time.high):
        notes.append("Point loads change with time, and are left out here: --at gives them.")
    notes += [] if problem.domain.time else _point_term_notes(exact, digits, [None])
    point_loads = [] if problem.domain.time else _point_loads(exact, digits)
    return LoadFormulas(case, found, tuple(point_loads), tuple(notes))


def load(
    case: CaseLike,
    at: object = None,
    digits: int = 17,
    *,
    nodal: Mesh | None = None,
    symbolic: bool = False,
    time: object = None,
) -> Any:
    """The load that makes the case's fields the exact solution.

    Parameters
    ----------
    at
        Points, for `LoadValues` good to `digits`. Each has the domain's coordinates, in the
        order x, y, z, t.
    nodal
        A number of equal elements, an array of nodes or a file of them, for `NodalLoads`. On a
        plate the file is a mesh of triangles or quadrilaterals. For an equation they are the load
        and the fields at the points themselves, which may be any cloud.
    time
        The time of the nodal loads. Without it, a number of elements gives as many equal steps too,
        and other nodes get the last time.
    symbolic
        With neither `at` nor `nodal` the result is `LoadFormulas`; this keeps α, l_f and L as symbols.

    Examples
    --------
    >>> case = {"model": {"equation": "caputo(u, t, 0.5)", "domain": {"t": [0, 1]}}, "manufactured": {"field": "t"}}
    >>> fverify.load(case, 1, digits=20).loads["u"][0].text  # 2 / sqrt(pi)
    '1.1283791670955125739'
    """
    case = read_case(case)
    require_digits(digits)
    if (at is not None) + (nodal is not None) + symbolic > 1:
        raise InputError("at, nodal and symbolic exclude one another: give one")
    if time is not None and nodal is None:
        raise InputError(
            "time: it is for --nodal. With --at, give t as each point's last coordinate"
        )
    if at is not None:
        return _values(case, at, digits)
    if nodal is not None:
        return nodal_loads(case, nodal, None if time is None else time_of(case, time))
    try:
        return load_formulas(case, digits, symbolic=symbolic)
    except NoClosedForm as error:
        raise NoClosedForm(
            f"no closed form: {error}. For numbers, give --at or --nodal, or use export"
        ) from None
