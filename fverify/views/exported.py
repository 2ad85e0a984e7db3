"""What an export of an energy holds: its functions, arrays and paragraphs."""

from typing import Any

import numpy as np
import sympy as sp

from fverify.case.case import Case, parts_of
from fverify.exact.accuracy import line_accuracy
from fverify.exact.precise.load import PreciseLoad
from fverify.exact.quantities import identifier, quantities, table_of
from fverify.exact.tables import tables_of
from fverify.export.content import Content
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.symbols import as_typed
from fverify.report.formulas import flowing, paragraph
from fverify.theory.strain import Strain, put, readable
from fverify.version import VERSION
from fverify.views.describe import case_formulas, summary
from fverify.views.energy_loads import load_formulas

_WITHOUT_REACTIONS = (
    "Leave the reactions out, as the case says. The strong load and the point loads hold none. The "
    "weak load does: after assembly, multiply the load on each unknown of a side by its entry in the "
    "arrays loaded_NAME, which run left, right, and on a plate bottom, top. Do this apart from the "
    "code that applies your supports, since it is there to test that code."
)


def _functions(tables: Any) -> dict[str, Any]:
    """The fields with the derivatives that elements share, then the load's quantities."""
    problem = tables.problem
    own = {
        "displacement": tables.derivative(problem.main),
        "slope": tables.derivative(problem.main, 1),
    }
    if not (problem.has_one_strain and problem.orders[problem.main] < 3):
        every = [
            Strain.local(f, *n)
            for f, order in problem.orders.items()
            for n in np.ndindex((max(order, 2),) * problem.axes)
        ]
        own = {
            f"field_{identifier(q, problem)}": tables.derivative(q.field, *q.derivative)
            for q in every
            if max(q.derivative) < problem.orders[q.field] or sum(q.derivative) == 1
        }
    return own | {q.identifier: table_of(tables, q) for q in quantities(problem)}


def _arrays(tables: Any) -> dict[str, Array]:
    """The break points, and a line's finite point loads: on the main field, then on the others."""
    problem = tables.problem
    if problem.axes == 2:
        return {
            name: line.adjoint_breaks
            for name, line in zip(("breaks", "breaks_y"), tables.lines, strict=True)
        }
    found = [
        p
        for p in PreciseLoad(problem, tables.fields).point_loads(17)
        if np.isfinite([float(v) for v in p.sizes]).all()
    ]
    places = np.unique([to_float(p.at) for p in found])
    arrays = {"breaks": tables.breaks, "point_x": places}
    for name in sorted(problem.fields, key=lambda name: name != problem.main):
        for k, kind in enumerate(
            ("force", "moment", "higher")[: max(problem.orders[name], 2 * (name == problem.main))]
        ):
            sizes = {to_float(p.at): float(p.sizes[k]) for p in found if p.field == name}
            arrays[f"point_{kind}{f'_{name}' * (name != problem.main)}"] = np.array(
                [sizes.get(at, 0.0) for at in places]
            )
    return arrays


def _unloaded(case: Case) -> dict[str, Array]:
    """For each unknown that a support holds, the factor of its load on each side: 0 leaves the reaction out."""
    problem = parts_of(case).problem
    factors: dict[str, Array] = {}
    for side, name, n in () if parts_of(case).reactions else problem.dirichlet:
        unknown = Strain.local(name, *put((0,) * problem.axes, side // 2, n))
        factors.setdefault(f"loaded_{identifier(unknown, problem)}", np.ones(2 * problem.axes))[
            side
        ] = 0
    return factors


def _paragraphs(case: Case) -> list[str]:
    tables, problem = tables_of(case), parts_of(case).problem
    names = {(q.kind, q.of): q.identifier for q in quantities(problem)}
    conjugates = "; ".join(
        f"{names['stress', q]} = {as_typed(readable(s))}" for q, s in problem.residual.terms
    )
    weak = " + ".join(f"{name} {of.name}" for (kind, of), name in names.items() if kind == "flux")
    held = [
        f"{Strain.local(f, *put((0,) * problem.axes, side // 2, n)).name}"
        + (
            f"({('0', 'L')[side]}) = {tables.end_value(side, f, n)!r}"
            if problem.axes == 1
            else f" on the {problem.domain.sides[side]} edge"
        )
        for side, f, n in problem.dirichlet
    ]
    return [
        f"A manufactured solution and its exact load, written by fverify {VERSION}.",
        "Sign conventions: each load acts along its positive field, and a moment along the "
        f"positive slope. With A the nonlocal average and D(f) = A(f'), {conjugates}. A flux is "
        "the sum of the conjugates on its derivative, each under the adjoint A* if the test "
        "function's measure is averaged.",
        f"Give a solver the weak load: the integral of {weak}, with each test function in place of "
        "the fields. It includes the concentrated loads and those on the boundary, which the "
        "strong load leaves out. Split integrals at the break points; on the boundary a flux may "
        "have a logarithmic singularity. Outside the structure the functions give NaN.",
        f"Hold at the supports{', at the values of the fields' * (problem.axes - 1)}: "
        f"{', '.join(held) or 'nothing'}.",
        *([] if parts_of(case).reactions else [_WITHOUT_REACTIONS]),
        line_accuracy(tables)
        if problem.axes == 1
        else (
            "Accuracy: fluxes are good to 1e-10 of their scale. Each derivative in a strong load "
            "costs two digits, and more near a break point."
        ),
    ]


def energy_content(case: Case, name: str) -> Content:
    parts, tables = parts_of(case), tables_of(case)

    def definitions() -> list[str]:
        fields = [
            flowing(sp.latex(sp.Symbol(key)), f.expr) for key, f in parts.manufactured.items()
        ]
        return fields + [
            paragraph(text) for caption, text in case_formulas(case) if caption != "Field"
        ]

    return Content(
        name,
        summary(case, element=False),
        parts.domain,
        dict(zip(("length", "width"), parts.problem.lengths, strict=False)),
        _functions(tables),
        _arrays(tables) | _unloaded(case),
        _paragraphs(case),
        case.to_toml(),
        definitions,
        lambda: load_formulas(case, 17, symbolic=False)._equations(),
    )
