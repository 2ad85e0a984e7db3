"""A case in words and in LaTeX."""

import sympy as sp

from fverify.case.case import Case, parts_of
from fverify.expression.balls import to_float
from fverify.expression.symbols import Expr


def _brief(value: Expr) -> str:
    return str(value) if value.free_symbols else f"{to_float(value):.10g}"


def summary(case: Case, *, element: bool = True) -> str:
    """The title, with the kernel and the element."""
    parts = parts_of(case)
    kernel, plan, kind = parts.model.kernel, parts.discretisation, parts.keys.kernel.type
    facts = [f"{kind} kernel"] if kind != "power-law" else []
    alpha = kernel.alpha if kernel.alpha is not None else parts.names.get("alpha")
    facts += [f"alpha = {_brief(alpha)}"] if alpha is not None else []
    facts += [f"scale = {_brief(parts.names['l'])}"] if "l" in parts.names else []
    if kernel.horizons[0] != sp.oo:
        facts.append("horizon = " + " and ".join(dict.fromkeys(map(_brief, kernel.horizons))))
    facts += ["custom element" if plan.shapes else f"degree {plan.degree}"] * element
    return f"{case.title or parts.keys.model.structure.capitalize()} ({', '.join(facts)})"


def case_formulas(case: Case) -> list[tuple[str, str]]:
    """The field, the average and the load, each with a caption."""
    parts = parts_of(case)
    model, kernel = parts.model, parts.model.kernel
    name, primes, stiffness = (("u", "'", "EA"), ("w", "''", "EI"))[model.order - 1]
    factor = (r"c_A", r"c_B") if kernel.normalised else ("", "")
    average = (
        rf"{factor[0]}\int_0^{{l_A}} k(r)\,f(x-r)\,dr + {factor[1]}\int_0^{{l_B}} k(r)\,f(x+r)\,dr"
    )
    if kernel.local_fraction != 0:
        average = rf"\xi f + (1-\xi)\left[{average}\right]"
    weight = r"(1-\alpha)\,r^{-\alpha}" if kernel.profile is None else sp.latex(kernel.profile)
    sides = r",\quad c_{A,B}\int_0^{l_{A,B}} k\,dr = \frac{1}{2}" * kernel.normalised
    flux = "A^{*}R" if model.averages_twice else "R"
    formulas = [("Field", f"{name}(x) = {sp.latex(parts.field.expr)}")] if parts.field else []
    return [
        *formulas,
        ("Average", f"Af(x) = {average}"),
        ("Weight", f"k(r) = {weight}{sides}"),
        (
            "Resultant, flux and weak load",
            rf"R = {stiffness}\,A{name}{primes},\quad m = {flux},\quad F(\varphi) = \int_0^L "
            rf"m\,\varphi{primes}\,dx",
        ),
    ]
