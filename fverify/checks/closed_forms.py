"""Our operators against published closed forms, at the orders of the user's equation."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from fverify.checks.properties import Check, finite
from fverify.domain.base import Domain
from fverify.domain.shapes import domain_of
from fverify.domain.span import Span
from fverify.exact.integrals.load import integral_load
from fverify.expression.numbers import shown
from fverify.expression.steps import Steps
from fverify.expression.symbols import Expr, as_typed, x
from fverify.theory import operators
from fverify.theory.form import WeakForm
from fverify.theory.language import unknown
from fverify.theory.problem import Problem

_TEN_DIGITS = 1e-10
_POINTS = 5
_SINES = 28
"""So many terms of a series in 4⁻ⁿ reach a double's precision."""


def _against(name: str, domain: Domain, side: Expr, field: Expr, load: Expr, detail: str) -> Check:
    exterior = "zero" if side.has(operators.fractional_laplacian) else "none"
    form = WeakForm.of_equations({"u": side}, domain.dimension)
    solution = integral_load(Problem(domain, ("u",), form, exterior=exterior), (field,))
    points = domain.scattered(_POINTS)
    expected = Steps(load, domain.symbols)(*points)
    gap = np.abs(solution.direct_loads["u"](*points) - expected).max()
    return Check(name, finite(gap / np.abs(expected).max()), _TEN_DIGITS, detail)


def _on_ball(s: Expr, places: tuple[Expr, ...]) -> Iterator[Check]:
    """Getoor (1961) for the power s, and Dyda (2012) for s + 1."""
    ball = domain_of([Span(place, -sp.S.One, sp.S.One) for place in places], None, "ball")
    half = sp.Rational(len(places), 2)
    squared = sum(place**2 for place in places)
    constant = 4**s * sp.gamma(1 + s) * sp.gamma(half + s) / sp.gamma(half)
    side = operators.fractional_laplacian(unknown("u", "", ball), s)
    cases = {
        "Getoor": (s, constant),
        "Dyda": (s + 1, constant * (s + 1) * (1 - (1 + s / half) * squared)),
    }
    for author, (power, load) in cases.items():
        detail = f"the load of (1 - |x|^2)^{shown(power)} on the unit ball against its closed form"
        name = f"{author}, s = {shown(s)}"
        yield _against(name, ball, side, (1 - squared) ** power, load, detail)


def _on_line(node: operators.fractional_laplacian) -> Check:
    """A Lorentzian for the whole line. Else Poisson's kernel, whose nth sine has the coefficient 4⁻ⁿ."""
    s = node.args[1]
    line = domain_of([Span(x, sp.S.Zero, sp.S.One)], None, "box")
    if node.variant == "whole":
        field = 1 / (1 + x**2)
        load = sp.gamma(1 + 2 * s) * sp.cos((1 + 2 * s) * sp.atan(x)) * field ** (s + sp.S.Half)
    else:
        k = sp.pi if node.variant == "spectral" else 2 * sp.pi
        field = 4 * sp.sin(k * x) / (17 - 8 * sp.cos(k * x))
        load = sum((n * k) ** (2 * s) * sp.sin(n * k * x) / 4**n for n in range(1, _SINES))
    name = f"{node.variant} Laplacian, s = {shown(s)}"
    detail = f"the load of {as_typed(field)} on a line against its closed form"
    return _against(name, line, node.func(unknown("u", "", line), s), field, load, detail)


def _power_rule(node: operators.OneSided, span: Span) -> Check:
    """The power is above the order, so that Caputo's and Riemann and Liouville's operators agree on it."""
    order = node.args[2]
    power = sp.ceiling(order) + sp.Rational(1, 3)
    lowered = power + (order if isinstance(node, operators.integral) else -order)
    distance = node.side * (span.end(node.side) - span.symbol)
    load = sp.gamma(power + 1) / sp.gamma(lowered + 1) * distance**lowered
    domain = Domain((span,))
    side = node.func(unknown("u", "", domain), *node.args[1:])
    name = f"power rule, {node.func} of order {shown(order)} in {span.name}"
    detail = f"on the power {power} of the distance from the end"
    return _against(name, domain, side, distance**power, load, detail)


def _parts(node: operators.OneSided) -> list[operators.OneSided]:
    if isinstance(node, operators.riesz):
        kinds = (operators.riemann_liouville, operators.right_riemann_liouville)
        return [kind(*node.args) for kind in kinds]
    return [] if isinstance(node, operators.memory) else [node]


def closed_form_checks(problem: Problem) -> list[Check]:
    nodes = sorted(problem.residual.atoms(operators.Operator), key=str)
    checks: list[Check] = []
    for node in (node for node in nodes if node.args[-1].is_number):
        if node.func is operators.fractional_laplacian:
            checks += _on_ball(node.args[1], problem.domain.places)
        elif isinstance(node, operators.fractional_laplacian):
            checks.append(_on_line(node))
        if isinstance(node, operators.OneSided):
            checks += [_power_rule(own, problem.domain.span(node.args[1])) for own in _parts(node)]
    return list({check.name: check for check in checks}.values())
