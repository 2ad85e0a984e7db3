"""`export`: a case's exact solution and load, in another language."""

from importlib import import_module
from typing import Any

import numpy as np
import sympy as sp

from fverify.case.case import Case, CaseLike, parts_of, read_case
from fverify.errors import InputError, suggestion
from fverify.exact.fast.load import FastLoad
from fverify.exact.precise.load import PreciseLoad
from fverify.export.content import Content
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.symbols import as_typed
from fverify.jobs.describe import case_formulas, summary
from fverify.jobs.exact_load import tables_of
from fverify.jobs.load import load
from fverify.jobs.quantities import identifier, quantities, table_of
from fverify.progress import track
from fverify.report.formulas import flowing, paragraph
from fverify.theory.measure import Measure, put, readable
from fverify.theory.model import SIDES
from fverify.version import VERSION

_LANGUAGES = ("c", "fortran", "matlab", "python", "latex", "csv")
_WITHOUT_REACTIONS = (
    "Leave the reactions out, as the case says. The strong load and the point loads hold none. The "
    "weak load does: after assembly, multiply the load on each unknown of a side by its entry in the "
    "arrays loaded_NAME, which run left, right, and on a plate bottom, top. Do this apart from the "
    "code that applies your supports, since it is there to test that code."
)


def _functions(tables: Any) -> dict[str, Any]:
    """The fields with the derivatives that elements share, then the load's quantities."""
    model = tables.model
    own = {"displacement": tables.derivative(model.main), "slope": tables.derivative(model.main, 1)}
    if not (model.has_one_measure and model.orders[model.main] < 3):
        every = [
            Measure.local(f, *n)
            for f, order in model.orders.items()
            for n in np.ndindex((max(order, 2),) * model.axes)
        ]
        own = {
            f"field_{identifier(q, model)}": tables.derivative(q.field, *q.derivative)
            for q in every
            if max(q.derivative) < model.orders[q.field] or sum(q.derivative) == 1
        }
    return own | {q.identifier: table_of(tables, q) for q in quantities(model)}


def _arrays(tables: Any) -> dict[str, Array]:
    """The break points, and a line's finite point loads: on the main field, then on the others."""
    model = tables.model
    if model.axes == 2:
        return {
            name: line.adjoint_breaks
            for name, line in zip(("breaks", "breaks_y"), tables.lines, strict=True)
        }
    found = [
        p
        for p in PreciseLoad(model, tables.fields).point_loads(17)
        if np.isfinite([float(v) for v in p.sizes]).all()
    ]
    places = np.unique([to_float(p.at) for p in found])
    arrays = {"breaks": tables.breaks, "point_x": places}
    for name in sorted(model.fields, key=lambda name: name != model.main):
        for k, kind in enumerate(
            ("force", "moment", "higher")[: max(model.orders[name], 2 * (name == model.main))]
        ):
            sizes = {to_float(p.at): float(p.sizes[k]) for p in found if p.field == name}
            arrays[f"point_{kind}{f'_{name}' * (name != model.main)}"] = np.array(
                [sizes.get(at, 0.0) for at in places]
            )
    return arrays


def _unloaded(case: Case) -> dict[str, Array]:
    """For each unknown that a support holds, the factor of its load on each side: 0 leaves the reaction out."""
    model = parts_of(case).model
    factors: dict[str, Array] = {}
    for side, name, n in () if parts_of(case).reactions else model.held:
        unknown = Measure.local(name, *put((0,) * model.axes, side // 2, n))
        factors.setdefault(f"loaded_{identifier(unknown, model)}", np.ones(2 * model.axes))[
            side
        ] = 0
    return factors


def _line_accuracy(tables: FastLoad) -> str:
    """Errors against ball arithmetic at a few points, and against direct integration at many."""
    length, breaks, kernel = tables.length, tables.breaks, tables.model.kernel
    precise, near = PreciseLoad(tables.model, tables.fields), np.geomspace(1e-9, 0.5, 60) * length
    x, widest = (
        np.concatenate([near, length - near, np.linspace(0.003, 0.996, 80) * length]),
        int(np.argmax(np.diff(breaks))),
    )
    last, inside = (
        breaks[-1] - 0.37 * (breaks[-1] - breaks[-2]),
        breaks[widest] + 0.41 * (breaks[widest + 1] - breaks[widest]),
    )
    of_flux = [
        np.abs(f(x) - tables.flux_by_quadrature(q, x)).max() / (f.scale or 1.0)
        for q, f in tables.fluxes.items()
    ]
    of_load: list[Any] = [1e-16]
    # Near a break, ball arithmetic takes minutes if a conjugate itself is singular there.
    mild = (kernel.strength is not None or kernel.order) and not any(
        f.singular for f in tables.fields.values()
    )
    for at in track([1e-9 * length, last, inside] if mild else [inside], "Measuring the accuracy"):
        of_flux += [
            abs(f(at) - float(precise.flux(q, sp.Rational(at), 16))) / (f.scale or 1.0)
            for q, f in tables.fluxes.items()
        ]
        for name, f in tables.loads.items() if at in (last, inside) else ():
            of_load.append(
                abs(f(at) - float(precise.load(name, sp.Rational(at), 13)))
                / (np.abs(f(x[-80:])).mean() or 1.0)
            )
    return (
        f"Measured accuracy: each flux is within {max(*of_flux, 1e-16):.1e} of its scale, from "
        f"1e-9 L off an end inwards. Each strong load is within {max(of_load):.1e} of its scale "
        "between break points, and loses digits within 1e-3 L of one."
    )


def _paragraphs(case: Case) -> list[str]:
    tables, model = tables_of(case), parts_of(case).model
    names = {(q.kind, q.of): q.identifier for q in quantities(model)}
    conjugates = "; ".join(
        f"{names['conjugate', q]} = {as_typed(readable(s))}" for q, s in model.form.terms
    )
    weak = " + ".join(f"{name} {of.name}" for (kind, of), name in names.items() if kind == "flux")
    held = [
        f"{Measure.local(f, *put((0,) * model.axes, side // 2, n)).name}"
        + (
            f"({('0', 'L')[side]}) = {tables.end_value(side, f, n)!r}"
            if model.axes == 1
            else f" on the {SIDES[side]} edge"
        )
        for side, f, n in model.held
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
        f"Hold at the supports{', at the values of the fields' * (model.axes - 1)}: "
        f"{', '.join(held) or 'nothing'}.",
        *([] if parts_of(case).reactions else [_WITHOUT_REACTIONS]),
        _line_accuracy(tables)
        if model.axes == 1
        else (
            "Accuracy: fluxes are good to 1e-10 of their scale. Each derivative in a strong load "
            "costs two digits, and more near a break point."
        ),
    ]


def _content(case: Case, name: str) -> Content:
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
        parts.model.lengths,
        _functions(tables),
        _arrays(tables) | _unloaded(case),
        _paragraphs(case),
        case.to_toml(),
        definitions,
        lambda: load(case)._equations(),
    )


def export(case: CaseLike, to: str, name: str = "fverify_load") -> str:
    """One self-contained file in ``c``, ``fortran``, ``matlab``, ``python``, ``latex`` or ``csv``.

    `name` is that of the MATLAB function, which must be the file's.
    """
    language = str(to).strip().lower()
    if language not in _LANGUAGES:
        raise InputError(f"to: {language[:40]!r} is unknown: {suggestion(language, _LANGUAGES)}")
    return str(import_module(f"fverify.export.{language}").source(_content(read_case(case), name)))
