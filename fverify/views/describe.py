"""A case in words and in LaTeX."""

from collections.abc import Sequence

import sympy as sp

from fverify.case.case import Case, equation_of, parts_of
from fverify.expression.balls import to_float
from fverify.expression.symbols import Expr, as_typed
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, put, strains_in
from fverify.views import equations


def _brief(value: Expr) -> str:
    return str(value) if value.free_symbols else f"{to_float(value):.10g}"


def summary(case: Case, *, element: bool = True) -> str:
    """The title, with the kernel and the element."""
    if problem := equation_of(case):
        return equations.summary(problem)
    parts = parts_of(case)
    kernel, plan, kind = parts.problem.kernel, parts.discretisation, parts.keys.kernel.type
    facts = [f"{'radial ' * parts.keys.kernel.radial}{kind} kernel"] if kind != "power-law" else []
    alpha = kernel.alpha if kernel.alpha is not None else parts.names.get("alpha")
    facts += [f"alpha = {_brief(alpha)}"] if alpha is not None else []
    facts += [f"scale = {_brief(parts.names['l'])}"] if "l" in parts.names else []
    horizons = [horizon for own in parts.problem.kernels for horizon in own.horizons]
    facts += (
        ["horizon = " + " and ".join(dict.fromkeys(map(_brief, horizons)))]
        if sp.oo not in horizons and parts.keys.kernel.horizon is not None
        else []
    )
    facts += ["custom element" if plan.shapes else f"degree {plan.degree}"] * element
    return f"{case.title or parts.keys.model.structure.capitalize()} ({', '.join(facts)})"


def as_read(case: Case) -> dict[str, dict[str, str]]:
    """The manufactured fields and the distributed loads, as they were parsed."""
    if problem := equation_of(case):
        return equations.as_read(problem)
    parts = parts_of(case)
    given = {
        "field": parts.fields or {},
        "load": parts.loading.distributed if parts.loading else {},
    }
    return {
        key: {name: as_typed(f.expr) for name, f in own.items()}
        for key, own in given.items()
        if own
    }


def _supports(problem: Problem) -> str:
    held: dict[str, list[str]] = {side: [] for side in problem.domain.sides}
    for side, name, n in problem.dirichlet:
        held[problem.domain.sides[side]].append(
            Strain.local(name, *put((0,) * problem.axes, side // 2, n)).name
        )
    return (
        "; ".join(f"{side} holds {', '.join(own) or 'nothing'}" for side, own in held.items()) + "."
    )


def _point_loads(case: Case) -> str:
    loading = parts_of(case).loading
    return "; ".join(
        f"{point.size:.10g} on {'the slope of ' if point.derivative else ''}{point.field} at "
        + ", ".join(f"{axis} = {at:.10g}" for axis, at in zip("xy", point.at, strict=False))
        for point in (loading.points if loading else ())
        if point.size
    )


def remarks_on(case: Case, what: str, warnings: Sequence[str]) -> list[tuple[str, str]]:
    """The notes that end every result: how its ``"field"`` or ``"load"`` was read, the supports, and warnings."""
    read = as_read(case).get(what, {})
    text = ", ".join(
        f"{name} = {f}" if what == "field" else f"{f} on {name}" for name, f in read.items()
    )
    notes = [(what.capitalize(), text)] if read else []
    if what == "load" and (points := _point_loads(case)):
        notes.append(("Point loads", points))
    if problem := equation_of(case):
        notes = [*equations.remarks(problem), *notes]
    else:
        notes.append(("Supports", _supports(parts_of(case).problem)))
    return notes + [("Warning", warning) for warning in warnings]


def measure_latex(q: Strain) -> str:
    """As `Strain.name`."""
    *outer, inner = q.name.replace(")", "").split("(")
    suffix = inner.removeprefix(q.field)
    text = sp.latex(sp.Symbol(q.field))
    text = f"{{{text}}}_{{,{suffix[1:]}}}" if suffix.startswith("_") else text + suffix
    return "".join(f"{name[0]}{'_' * len(name[1:])}{name[1:]} " for name in outer) + text


def energy_latex(expr: Expr) -> str:
    names = {
        q.symbol: f"({measure_latex(q)})" if any(q.averaged) else f"{{{measure_latex(q)}}}"
        for q in strains_in(expr)
    }
    return str(sp.latex(expr, symbol_names=names, long_frac_ratio=2))


def case_formulas(case: Case) -> list[tuple[str, str]]:
    """The fields, the average and the load, each with a caption."""
    if stated := equation_of(case):
        return equations.formulas(stated)
    parts = parts_of(case)
    problem, kernel = parts.problem, parts.problem.kernel
    density = parts.in_symbols({name: sp.Symbol(name) for name in parts.constants}).residual.energy
    factor = (r"c_A", r"c_B") if kernel.normalised else ("", "")
    average = (
        rf"{factor[0]}\int_0^{{l_A}} k(r)\,f(x-r)\,dr + {factor[1]}\int_0^{{l_B}} k(r)\,f(x+r)\,dr"
    )
    if kernel.local_fraction != 0:
        average = rf"\xi f + (1-\xi)\left[{average}\right]"
    weight = r"(1-\alpha)\,r^{-\alpha}" if kernel.profile is None else sp.latex(kernel.profile)
    sides = r",\quad c_{A,B}\int_0^{l_{A,B}} k\,dr = \frac{1}{2}" * kernel.normalised
    fields = [
        ("Field", f"{sp.latex(sp.Symbol(name))} = {sp.latex(f.expr)}")
        for name, f in (parts.fields or {}).items()
    ]
    weak = (
        r"\int (A^{*}S)\,\partial\varphi"
        if problem.averages_twice
        else r"\int S(Aq)\,\partial\varphi"
    )
    return [
        *fields,
        *(
            []
            if problem.mixture
            else [("Average", f"Af(x) = {average}"), ("Weight", f"k(r) = {weight}{sides}")]
        ),
        ("Energy", f"W = {energy_latex(density)}"),
        (
            "Conjugates and weak load",
            rf"S = \partial W / \partial q,\quad F(\varphi) = \sum_q {weak}",
        ),
    ]
