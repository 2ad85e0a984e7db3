"""The ways in which a solver's equation may differ from the case's."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial

import sympy as sp

from fverify.case.case import Case, parts_of
from fverify.diagnosis.knob import FACTOR_SLIPS, Knob, keyed
from fverify.domain.shapes import is_box
from fverify.errors import InputError
from fverify.exact.manufactured import manufactured
from fverify.expression.balls import to_float
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr, as_typed
from fverify.theory import operators
from fverify.theory.language import with_subscripts
from fverify.theory.problem import Problem
from fverify.theory.strain import strains_in
from fverify.theory.strong import strong_form, with_equations

_FRACTIONAL = (
    operators.caputo,
    operators.riemann_liouville,
    operators.integral,
    operators.riesz,
    operators.fractional_laplacian,
)
_LAPLACIANS = {
    "zero": "the integral with the field zero outside",
    "whole": "the integral with the field's own formula outside",
    "spectral": "the power of the Dirichlet Laplacian",
    "periodic": "the Fourier multiplier",
}
_MIRRORED = {
    operators.caputo: operators.right_caputo,
    operators.riemann_liouville: operators.right_riemann_liouville,
    operators.integral: operators.right_integral,
}


def _number(value: float) -> Expr:
    return sp.Rational(f"{value:.8g}")


def _named(expr: Expr, problem: Problem) -> str:
    """As a part of `Knob.words`."""
    numbers = {n: sp.Symbol(f"{float(n):g}") for n in expr.atoms(sp.Rational) if not n.is_Integer}
    shown = with_subscripts(expr, problem.domain).xreplace(numbers)
    return as_typed(shown)[:60].replace("{", "(").replace("}", ")")


def _with(problem: Problem, changes: Mapping[Expr, Expr]) -> Problem:
    return with_equations(problem, [s.xreplace(changes) for s in strong_form(problem).values()])


def _changed(problem: Problem, changes: Mapping[Expr, Expr], _: str) -> Problem:
    return _with(problem, changes)


def theory_slips(case: Case) -> tuple[tuple[str, float], ...]:
    """The factors that usual mistakes put on the whole operator."""
    parts = parts_of(case)
    applied = next(iter(manufactured(case).general.by_cell.values()))
    known = list(FACTOR_SLIPS)
    for story, text in parts.theory.slips.items():
        with suppress(InputError):
            known.append(
                (story, to_float(applied.applied(expression(text, parts.statement.names))))
            )
    return tuple(known)


def _gamma_slips(term: Expr) -> Iterator[tuple[str, float]]:
    """The factors from a Gamma function that is left out, or whose argument is off by one."""
    for node in term.atoms(*_FRACTIONAL[:-1]):
        order = to_float(node.args[-1]) if node.args[-1].is_number else 0.0
        rest = order if isinstance(node, operators.integral) else math.ceil(order) - order
        for argument in (rest, rest + 1) if rest else ():
            yield f"leaving out Γ({argument:.3g})", math.gamma(argument)
        if rest:
            yield f"Γ({rest:.3g}) in place of Γ({rest + 1:.3g})", rest
            yield f"Γ({rest + 1:.3g}) in place of Γ({rest:.3g})", 1 / rest


def constant_knobs(case: Case) -> Iterator[Knob]:
    """Those that are keys of the case."""
    parts = parts_of(case)
    bare = case.replace({"manufactured": None})
    starts = {
        f"model.constants.{name}": to_float(value)
        for name, value in parts.constants.items()
        if value.is_number and value != 0
    }
    if parts.problem.bonds:
        starts["kernel.horizon"] = to_float(parts.problem.bonds.horizon)

    def changed(key: str) -> Callable[[float], Problem]:
        return lambda value: parts_of(bare.replace({key: f"{value:.8g}"})).problem

    for key, start in starts.items():
        yield keyed(key, start, changed(key))


def _orders(problem: Problem, nodes: list[Expr]) -> Iterator[Knob]:
    """Operators that have one order are changed together."""
    for order in dict.fromkeys(node.args[-1] for node in nodes if node.args[-1].is_number):
        alike = [node for node in nodes if node.args[-1] == order]

        def model(value: float, alike: list[Expr] = alike) -> Problem:
            return _with(problem, {n: n.func(*n.args[:-1], _number(value)) for n in alike})

        words = f"if the order of {_named(alike[0], problem)} were {{}}"
        yield Knob("", to_float(order), model, words, is_own=True)


def _negated(model: Callable[[float], Problem], _: str) -> Problem:
    return model(-1)


def _factors(case: Case, problem: Problem) -> Iterator[Knob]:
    """Of the whole left side, and of each term."""
    sides = strong_form(problem)
    slips = theory_slips(case)

    def whole(value: float) -> Problem:
        return with_equations(problem, [_number(value) * side for side in sides.values()])

    terms = [(f, term) for f, side in sides.items() for term in sp.Add.make_args(side)]
    for field, term in (own for own in terms if strains_in(own[1])):

        def model(value: float, field: str = field, term: Expr = term) -> Problem:
            changed = sides | {field: sides[field] + (_number(value) - 1) * term}
            return with_equations(problem, changed.values())

        name = f"the term {_named(term, problem)}"
        yield Knob(
            "", 1.0, model, f"if {name} had a factor {{}}", True, (*slips, *_gamma_slips(term))
        )
        yield Knob("", "", partial(_negated, model), f"if {name} had the wrong sign")
    yield Knob("", 1.0, whole, "{} times the equation", True, slips)
    if terms[1:]:
        yield Knob("", "", partial(_negated, whole), "if the load had the wrong sign")


def _swapped_sides(problem: Problem, nodes: list[Expr]) -> Iterator[Knob]:
    mirrors = _MIRRORED | {right: left for left, right in _MIRRORED.items()}
    in_space = [n for n in nodes if n.func in mirrors and not operators.acts_in_time(n)]
    swapped = {node: mirrors[node.func](*node.args) for node in in_space}
    if swapped:
        yield Knob("", "", partial(_changed, problem, swapped), "if left and right were swapped")


def _other_laplacians(problem: Problem, nodes: list[Expr]) -> Iterator[Knob]:
    own = [node for node in nodes if isinstance(node, operators.fractional_laplacian)]
    for variant, other in operators.LAPLACIANS.items():
        changes = {node: other(*node.args) for node in own if node.func is not other}
        if changes and (is_box(problem.domain) or variant in ("zero", "whole")):
            words = f"if it had the {variant} fractional Laplacian, {_LAPLACIANS[variant]}"
            yield Knob("", "", partial(_changed, problem, changes), words)


def equation_knobs(case: Case) -> Iterator[Knob]:
    """Each one's model is a problem. Of those that do the same, the first is the better name."""
    problem = parts_of(case).problem
    found = {node for side in strong_form(problem).values() for node in side.atoms(*_FRACTIONAL)}
    nodes = sorted(found, key=sp.default_sort_key)
    yield from constant_knobs(case)
    yield from _orders(problem, nodes)
    yield from _swapped_sides(problem, nodes)
    yield from _other_laplacians(problem, nodes)
    yield from _factors(case, problem)
