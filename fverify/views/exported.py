"""What an export holds: its functions, arrays and paragraphs."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
import sympy as sp

from fverify.case.case import Case, parts_of
from fverify.exact.accuracy import measured_accuracy
from fverify.exact.fast.load import FastLoad
from fverify.exact.manufactured import Manufactured, manufactured
from fverify.exact.quantities import (
    WORKS_ON,
    AtPoint,
    Quantity,
    boundary_loads,
    identifier,
    quantities,
)
from fverify.export.content import Content
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps
from fverify.expression.switches import evaluable
from fverify.expression.symbols import Expr, as_typed
from fverify.report.formulas import flowing, paragraph
from fverify.theory import operators
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, readable
from fverify.version import VERSION
from fverify.views.describe import case_formulas, model_remarks, place_of, summary

_WITHOUT_REACTIONS = (
    "Leave the reactions out, as the case says. The strong load and the point loads hold none. The "
    "weak load does: after assembly, multiply the load on each unknown of a side by its entry in the "
    "arrays loaded_NAME, which run left, right, bottom, top, back, front. Do this apart from the "
    "code that applies your supports, since it is there to test that code."
)
_ON_THE_BOUNDARY = (
    "A code that takes the strong load needs the loads on the boundary too, for its Neumann "
    "conditions. force_NAME_SIDE works on that field there, and moment_NAME_SIDE on its slope along "
    "the axis across the side. With two sides, it is the force at their corner. Each does not use "
    "the coordinates that its sides fix. It is NaN if it is unbounded, as with a power-law kernel, "
    "or is not known: use the weak load then."
)
_MOVING_POINT_LOADS = (
    "The concentrated loads at point_x change with time. That at its kth entry, from 1, is "
    "point_force_NAME_k or point_moment_NAME_k, which do not use x."
)
_SOME_TIME = sp.Rational(618, 1000)
"""The share of the time span at which concentrated loads are sought. It is no round number."""


def _nodal_derivatives(problem: Problem) -> list[Strain]:
    """Each field, its gradient, and the derivatives that its elements share."""
    every = [
        Strain.local(name, *n)
        for name, order in problem.orders.items()
        for n in product(range(max(order, 2)), repeat=problem.axes)
    ]
    return [
        q
        for q in every
        if max(q.derivative, default=0) < problem.orders[q.field] or sum(q.derivative) == 1
    ]


def _fields(exact: Manufactured) -> dict[str, Steps]:
    problem = exact.problem
    axes = problem.domain.names
    if problem.is_strong:
        along = [(name, letter) for name in problem.fields for letter in ("", *axes)]
        return {"_".join(filter(None, ["field", *pair])): exact.field(*pair) for pair in along}
    if problem.has_one_strain and problem.orders[problem.main] < 3:
        return {
            "displacement": exact.field(problem.main, ""),
            "slope": exact.field(problem.main, "x"),
        }
    found = {}
    for rate, q in product(
        ["", "t", "tt"] if problem.domain.time else [""], _nodal_derivatives(problem)
    ):
        letters = problem.domain.letters(q.derivative)
        name = "_".join(filter(None, ["field", identifier(q, problem), rate]))
        found[name] = exact.field(q.field, letters + rate)
    return found


def _concentrated(exact: Manufactured) -> tuple[dict[str, Array], dict[str, Steps]]:
    """A line's finite point loads, on the main field and then on the others: as arrays, or as functions of time."""
    problem = exact.problem
    time = problem.domain.time
    if problem.is_strong or problem.axes != 1:
        return {}, {}
    loads = exact.point_loads(17, time.low + _SOME_TIME * time.length if time else sp.S.Zero)
    loads = [load for load in loads if np.isfinite([float(size) for size in load.sizes]).all()]
    places = sorted({load.at for load in loads}, key=to_float)
    arrays = {"point_x": np.array([to_float(at) for at in places])}
    functions: dict[str, Steps] = {}
    for name in sorted(problem.fields, key=lambda name: name != problem.main):
        is_main = name == problem.main
        for k, kind in enumerate(WORKS_ON[: max(problem.orders[name], 2 * is_main)]):
            if time:
                wanted = [Quantity("point", AtPoint(at, name, k)) for at in places]
                functions |= {
                    f"point_{kind}_{name}_{n}": exact.function(q) for n, q in enumerate(wanted, 1)
                }
                continue
            sizes = {load.at: float(load.sizes[k]) for load in loads if load.field == name}
            key = f"point_{kind}" if is_main else f"point_{kind}_{name}"
            arrays[key] = np.array([sizes.get(at, 0.0) for at in places])
    return arrays, functions


def _point_terms(exact: Manufactured) -> tuple[dict[str, Steps], list[str]]:
    """The forces of the model's point terms, and a paragraph on them if there are any."""
    domain = exact.domain
    functions = {}
    texts = []
    for k, (at, on, size) in enumerate(exact.point_forces, 1):
        functions[f"point_term_{k}"] = Steps(evaluable(size), domain.symbols)
        texts.append(f"point_term_{k} works on {on.name} at {place_of(domain, at)}")
    remark = (
        "No flux holds the forces of the model's point terms, so add these to the weak load: "
        f"{'; '.join(texts)}. They do not use the coordinates of space. On a line, the concentrated "
        "loads of the strong form include them."
    )
    return functions, [remark] * bool(texts)


def _extent(case: Case, exact: Manufactured) -> dict[str, Array]:
    """The break points along each axis, and each coordinate's ends if the case gives a domain."""
    problem = exact.problem
    names = (
        ("breaks", "breaks_y", "breaks_z") if problem.domain.sides and not problem.is_strong else ()
    )
    found = {name: exact.breaks(axis) for axis, name in enumerate(names[: problem.axes])}
    if parts_of(case).keys.model.domain or problem.is_strong:
        found |= {f"domain_{span.name}": np.array(span.ends) for span in problem.domain.spans}
    return found


def _unloaded(case: Case) -> dict[str, Array]:
    """For each unknown that a support holds, the factor of its load on each side: 0 leaves the reaction out."""
    parts = parts_of(case)
    problem = parts.problem
    factors: dict[str, Array] = {}
    for condition in () if parts.reactions or problem.is_strong else problem.dirichlet:
        name = f"loaded_{identifier(condition.strain(problem.axes), problem)}"
        factors.setdefault(name, np.ones(2 * problem.axes))[condition.side] = 0
    return factors


def _held(exact: Manufactured) -> str:
    problem = exact.problem
    tables = exact.tables if problem.has_elements else None
    texts = []
    for condition in problem.dirichlet:
        name = condition.strain(problem.axes).name
        if isinstance(tables, FastLoad) and not problem.domain.shift:
            texts.append(f"{name}({'0L'[condition.end]}) = {tables.end_value(*condition)!r}")
        else:
            texts.append(f"{name} on the {problem.domain.sides[condition.side]}")
    values = "" if all("=" in text for text in texts) else ", at the values of the fields"
    return f"Hold at the supports{values}: {', '.join(texts) or 'nothing'}."


def _on_source_terms(problem: Problem) -> list[str]:
    first = problem.domain.names[0]
    history = (
        "field_NAME also gives the history: its values before the start, and outside the domain."
    )
    return [
        "load_NAME is the value of that field's equation. field_NAME is the field, for initial and "
        f"boundary values, and field_NAME_{first} and its like are its first derivatives. The "
        f"arrays domain_{first} and its like hold each coordinate's ends. Where there is no value, "
        "as outside the domain, the result is NaN.",
        *[history] * problem.residual.has(operators.shifted),
    ]


def _on_weak_loads(case: Case, exact: Manufactured) -> list[str]:
    problem = exact.problem
    names = {(q.kind, q.of): q.identifier for q in quantities(problem)}
    stresses = "; ".join(
        f"{names['stress', q]} = {as_typed(readable(s))}" for q, s in problem.residual.terms
    )
    weak = " + ".join(f"{name} {of.name}" for (kind, of), name in names.items() if kind == "flux")
    paragraphs = [
        "Sign conventions: each load acts along its positive field, and a moment along the "
        f"positive slope. With A the nonlocal average and D(f) = A(f'), {stresses}. A flux is "
        "the sum of these stresses on its derivative, each under the adjoint A* if the test "
        "function's strain is averaged.",
        f"Give a solver the weak load: the integral of {weak}, with each test function in place of "
        "the fields. It includes the concentrated loads and those on the boundary, which the "
        "strong load leaves out. Split integrals at the break points; on the boundary a flux may "
        "have a logarithmic singularity. Outside the structure the functions give NaN.",
        _held(exact),
    ]
    if problem.domain.time:
        paragraphs.append(
            "A field's name with _t or _tt at its end is its velocity or its acceleration."
        )
    paragraphs += [_ON_THE_BOUNDARY] if boundary_loads(problem) else []
    return paragraphs if parts_of(case).reactions else [*paragraphs, _WITHOUT_REACTIONS]


def _definitions(case: Case) -> list[str]:
    """In LaTeX."""
    fields = [
        flowing(sp.latex(sp.Symbol(name)), f) for name, f in parts_of(case).manufactured.items()
    ]
    return fields + [paragraph(text) for caption, text in case_formulas(case) if caption != "Field"]


def content_of(
    case: Case, name: str, equations: Callable[[], Sequence[tuple[str, Expr]]]
) -> Content:
    """`equations` gives the load's closed forms, if a language wants them."""
    exact = manufactured(case)
    problem = exact.problem
    functions = _fields(exact) | {q.identifier: exact.function(q) for q in quantities(problem)}
    point_arrays, point_functions = _concentrated(exact)
    further = {q.identifier: exact.function(q) for q in boundary_loads(problem)} | point_functions
    of_terms, on_terms = _point_terms(exact)
    further |= of_terms
    if "load" in functions:  # the names that any other model has
        further |= {
            f"load_{problem.main}": functions["load"],
            f"field_{problem.main}": exact.field(problem.main, ""),
        }
    paragraphs = [
        f"A manufactured solution and its exact load, written by fverify {VERSION}.",
        f"Each function takes {', '.join(problem.domain.names)}, in this order.",
        *(_on_source_terms(problem) if problem.is_strong else _on_weak_loads(case, exact)),
        *([_MOVING_POINT_LOADS] if point_functions else []),
        *on_terms,
        *(f"{label}: {text}" for label, text in model_remarks(case)),
        measured_accuracy(exact),
    ]
    sizes = (
        {}
        if problem.is_strong
        else dict(zip(("length", "width", "height"), problem.lengths, strict=False))
    )
    return Content(
        name,
        summary(case, element=False),
        problem.domain,
        sizes,
        functions | {key: f for key, f in further.items() if key not in functions},
        tuple(functions),
        _extent(case, exact) | point_arrays | _unloaded(case),
        paragraphs,
        case.to_toml(),
        lambda: _definitions(case),
        equations,
    )
