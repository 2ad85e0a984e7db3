"""A case in words and in LaTeX."""

import re
from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.printing.str import StrPrinter

from fverify.case.case import Case, parts_of
from fverify.case.parts import Parts
from fverify.domain.base import Domain
from fverify.expression.balls import to_float
from fverify.expression.numbers import shown
from fverify.expression.symbols import Expr, as_typed, x
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, readable, strains_in

Notes = list[tuple[str, str]]
"""Each with its label or caption."""

_EXTERIORS = {
    "field": "beyond the domain each field keeps its formula",
    "zero": "beyond the domain the fields are zero",
    "none": "no bond leaves the domain, so its surface is free",
}
_NORMALISED = (
    "the profile is scaled at each point so that each side weighs 1/2. To use it as it is typed, "
    'set kernel.normalise = "none".'
)
_AS_TYPED = "the profile is used as it is typed, and is not normalised."


class _Decimals(StrPrinter):
    def _print_Rational(self, number: Expr) -> str:
        is_short = number == sp.Rational(shown(number))
        return shown(number) if is_short else str(super()._print_Rational(number))


def written(expr: Expr) -> str:
    """As text that reads back the same, with orders as decimals."""
    return str(_Decimals().doprint(expr)).replace("**", "^")


def _brief(value: Expr) -> str:
    return str(value) if value.free_symbols else f"{to_float(value):.10g}"


def _kernel_facts(parts: Parts) -> list[str]:
    keys = parts.keys.kernel
    problem = parts.problem
    if problem.bonds:
        return [f"horizon = {shown(problem.bonds.horizon)}"]
    if not problem.kernels:
        return []
    names = parts.statement.nonlocality.names
    facts = [f"{'radial ' * keys.radial}{keys.type} kernel"] if keys.type != "power-law" else []
    alpha = problem.kernel.alpha if problem.kernel.alpha is not None else names.get("alpha")
    if alpha is not None:
        orders = [alpha if kernel.alpha is None else kernel.alpha for kernel in problem.kernels]
        along = zip(orders, problem.domain.space, strict=False)
        texts = [_brief(order.xreplace({x: span.symbol - span.low})) for order, span in along]
        facts.append(f"alpha = {texts[0] if len(set(texts)) == 1 else ' and '.join(texts)}")
    if "l" in names:
        facts.append(f"scale = {_brief(names['l'])}")
    horizons = [horizon for kernel in problem.kernels for horizon in kernel.horizons]
    if sp.oo not in horizons and keys.horizon is not None:
        facts.append("horizon = " + " and ".join(dict.fromkeys(map(_brief, horizons))))
    return facts


def summary(case: Case, *, element: bool = True) -> str:
    """The title, with the domain if the case gives one, the kernel and the element."""
    parts = parts_of(case)
    plan = parts.discretisation
    facts = [str(parts.domain)] if parts.keys.model.domain or parts.problem.is_strong else []
    facts += _kernel_facts(parts)
    if element and parts.problem.has_elements:
        degree = max(plan.stated_degrees.values())
        facts.append("custom element" if plan.shapes else f"degree {degree}")
    name = parts.keys.model.theory
    name = "equation" if name == "custom" and parts.problem.is_strong else name
    return f"{case.title or name.capitalize()} ({', '.join(facts)})"


def as_read(case: Case) -> dict[str, dict[str, str]]:
    """The equations, the weak form, the manufactured fields and the distributed loads, as they were parsed.

    For a custom kernel it also says how that was normalised.
    """
    parts = parts_of(case)
    found = {
        "equation": {name: written(side) for name, side in parts.typed["equations"].items()},
        "weak": {name: written(form) for name, form in parts.typed["weak"].items()},
        "field": {name: as_typed(f) for name, f in (parts.fields or {}).items()},
        "load": {
            name: as_typed(f) for name, f in (parts.loading.typed if parts.loading else {}).items()
        },
    }
    if parts.problem.kernels and parts.keys.kernel.type == "custom" and not parts.problem.bonds:
        found["kernel"] = {"normalise": "sides" if parts.problem.kernel.normalised else "none"}
    return {key: texts for key, texts in found.items() if texts}


def held_by_side(problem: Problem) -> dict[str, list[str]]:
    """What each side's support holds."""
    held: dict[str, list[str]] = {side: [] for side in problem.domain.sides}
    for condition in problem.dirichlet:
        held[problem.domain.sides[condition.side]].append(condition.strain(problem.axes).name)
    return held


def _point_loads(parts: Parts) -> str:
    texts = []
    for point in parts.loading.points if parts.loading else ():
        at = zip(parts.domain.names, point.at, parts.domain.corner, strict=True)
        where = ", ".join(f"{axis} = {distance + low:.10g}" for axis, distance, low in at)
        on = f"the slope of {point.field}" if point.derivative else point.field
        texts += [f"{point.size:.10g} on {on} at {where}"] if point.size else []
    return "; ".join(texts)


def place_of(domain: Domain, at: Sequence[Expr]) -> str:
    return ", ".join(f"{axis} = {shown(c)}" for axis, c in zip(domain.names, at, strict=False))


def point_terms(problem: Problem) -> list[str]:
    """Each of the model's point terms, as it was read."""
    texts = []
    for point in problem.points:
        forms = {"energy": point.internal, "inertia": point.inertia}
        own = [f"{key} {as_typed(readable(f.energy))}" for key, f in forms.items() if f and f.terms]
        own += [f"holds {q.name}" for q in point.holds]
        texts += [f"at {place_of(problem.domain, point.at)}: {', '.join(own)}"] * bool(own)
    return texts


def model_remarks(case: Case) -> Notes:
    """The user's own equations, weak form or kernel, and what lies beyond the domain."""
    parts = parts_of(case)
    problem = parts.problem
    read = as_read(case)
    notes = []
    if "equation" in read and parts.keys.model.theory == "custom":
        notes.append(
            ("Equation", "; ".join(f"{side} = q_{name}" for name, side in read["equation"].items()))
        )
    notes += [("Weak form", text) for text in read.get("weak", {}).values()]
    if texts := point_terms(problem):
        notes.append(("Point terms", "; ".join(texts)))
    if "kernel" in read:
        notes.append(("Kernel", _NORMALISED if problem.kernel.normalised else _AS_TYPED))
    if problem.bonds or problem.exterior != "none":
        collar = f", in a collar of width {shown(problem.collar)}" * (problem.collar != 0)
        notes.append(("Exterior", f"{_EXTERIORS[problem.exterior]}{collar}."))
    return notes


def remarks_on(case: Case, what: str, warnings: Sequence[str]) -> Notes:
    """The notes that end a result: the model, its ``"field"`` or ``"load"`` as read, the supports and warnings."""
    parts = parts_of(case)
    problem = parts.problem
    notes = model_remarks(case)
    if what == "field" and parts.chosen:
        table = ", ".join(f'{name} = "{text}"' for name, text in parts.chosen.items())
        notes.append(("Chosen", f"field = {{ {table} }}"))
    elif read := as_read(case).get(what):
        texts = [
            f"{name} = {f}" if what == "field" else f"{f} on {name}" for name, f in read.items()
        ]
        notes.append((what.capitalize(), ", ".join(texts)))
    if what == "load" and (points := _point_loads(parts)):
        notes.append(("Point loads", points))
    if problem.dirichlet or (problem.domain.sides and not problem.is_strong):
        sides = [
            f"{side} holds {', '.join(held) or 'nothing'}"
            for side, held in held_by_side(problem).items()
        ]
        notes.append(("Supports", f"{'; '.join(sides)}."))
    return notes + [("Warning", warning) for warning in warnings]


def strain_latex(q: Strain) -> str:
    """As `Strain.name`."""
    *outer, inner = q.name.replace(")", "").split("(")
    suffix = inner.removeprefix(q.field)
    text = sp.latex(sp.Symbol(q.field))
    text = f"{{{text}}}_{{,{suffix[1:]}}}" if suffix.startswith("_") else text + suffix
    return "".join(f"{name[0]}{'_' * len(name[1:])}{name[1:]} " for name in outer) + text


def stress_latex(expr: Expr) -> str:
    """Of a function of strains."""
    names = {
        q.symbol: f"({strain_latex(q)})" if any(q.averaged) else f"{{{strain_latex(q)}}}"
        for q in strains_in(expr)
    }
    return str(sp.latex(expr, symbol_names=names, long_frac_ratio=2))


def _latex(expr: Expr) -> str:
    """A name of several letters is set upright and apart, so that it does not read as a product."""
    words = {
        s: rf"\,\mathrm{{{s}}}\,"
        for s in expr.free_symbols
        if re.fullmatch("[A-Za-z]{2,}", sp.latex(s))
    }
    return str(sp.latex(expr, symbol_names=words))


def _named(caption: str, formulas: Mapping[str, Expr]) -> Notes:
    return [(caption, f"{_latex(sp.Symbol(name))} = {_latex(f)}") for name, f in formulas.items()]


def _average_formulas(problem: Problem) -> Notes:
    if not problem.kernels or problem.mixture or problem.bonds:
        return []
    kernel = problem.kernel
    left, right = (r"c_A", r"c_B") if kernel.normalised else ("", "")
    average = rf"{left}\int_0^{{l_A}} k(r)\,f(x-r)\,dr + {right}\int_0^{{l_B}} k(r)\,f(x+r)\,dr"
    if kernel.local_fraction != 0:
        average = rf"\xi f + (1-\xi)\left[{average}\right]"
    weight = r"(1-\alpha)\,r^{-\alpha}" if kernel.profile is None else sp.latex(kernel.profile)
    sides = r",\quad c_{A,B}\int_0^{l_{A,B}} k\,dr = \frac{1}{2}" * kernel.normalised
    return [("Average", f"Af(x) = {average}"), ("Weight", f"k(r) = {weight}{sides}")]


def _weak_formulas(parts: Parts) -> Notes:
    problem = parts.in_symbols
    weak = (
        r"\int (A^{*}S)\,\partial\varphi"
        if problem.averages_twice
        else r"\int S(Aq)\,\partial\varphi"
    )
    if problem.residual.energy is None:
        stresses = [
            ("Stress", f"S[{strain_latex(q)}] = {stress_latex(s)}")
            for q, s in problem.residual.terms
        ]
        return [*stresses, ("Weak load", rf"F(\varphi) = \sum_q {weak}")]
    return [
        ("Energy", f"W = {stress_latex(problem.residual.energy)}"),
        (
            "Stresses and weak load",
            rf"S = \partial W / \partial q,\quad F(\varphi) = \sum_q {weak}",
        ),
    ]


def case_formulas(case: Case) -> Notes:
    """The fields, the kernel and the model, each with a caption."""
    parts = parts_of(case)
    problem = parts.problem
    fields = _named("Field", parts.fields or {}) + _average_formulas(problem)
    profile = _named("Profile", {"k": problem.bonds.profile}) if problem.bonds else []
    if not problem.is_strong:
        return fields + profile + _weak_formulas(parts)
    sides = parts.typed["equations"].items()
    model = [
        ("Equation", f"{_latex(side)} = q_{{{_latex(sp.Symbol(name))}}}") for name, side in sides
    ]
    model += _named("Weak form", parts.typed["weak"]) + _named("Where", parts.typed["where"])
    return model + profile + fields
