"""The key model.point: springs, masses and supports at single places."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import sympy as sp

from fverify.case.schema import PointTermSection
from fverify.errors import InputError, naming
from fverify.expression.balls import sign_of
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr
from fverify.theory.catalogue import Formula
from fverify.theory.form import WeakForm
from fverify.theory.problem import Dirichlet, PointTerm, Problem
from fverify.theory.strain import Strain, is_strain

Reader = Callable[[str, Formula], Expr]
"""From a key of the model and its text to an expression in the strains."""


def _place(given: Formula, problem: Problem, numbers: Mapping[str, Expr]) -> tuple[Expr, ...]:
    spans = problem.domain.space
    items = given if isinstance(given, list) else [given]
    with naming("model.point.at"):
        if len(items) != len(spans):
            raise InputError(f"give [{', '.join(span.name for span in spans)}]")
        at = tuple(expression(item, numbers) for item in items)
        for span, along in zip(spans, at, strict=True):
            span.require_inside(along)
    return at


def _end(at: tuple[Expr, ...], problem: Problem) -> int | None:
    """Of a line, if the place is one."""
    span, *others = problem.domain.space
    ends = (k for k, end in enumerate((span.low, span.high)) if not sign_of(at[0] - end))
    return None if others else next(ends, None)


def _require_point_value(q: Strain, at: tuple[Expr, ...], problem: Problem) -> None:
    if q != q.plain or max(q.derivative) >= problem.orders[q.field]:
        raise InputError(
            f"model.point: {q.name} has no value at one point: use the fields, and plain "
            "derivatives below the energy's highest"
        )
    if _end(at, problem) is None and not problem.has_point_value(q):
        raise InputError(
            f"model.point: a force on {q.name} at one point has unbounded energy in this model, so a "
            "spring, a mass or a support there holds less and less as the mesh is refined: spread "
            "it over a region, as a term of the energy whose constant varies"
        )


def _term(
    section: PointTermSection, at: tuple[Expr, ...], problem: Problem, read: Reader
) -> PointTerm:
    place = dict(zip(problem.domain.places, at, strict=True))

    def form(key: str) -> WeakForm | None:
        if (text := getattr(section, key)) is None:
            return None
        energy = read(f"point.{key}", text).xreplace(place)
        with naming(f"model.point.{key}"):
            return WeakForm.of_energy(energy)

    internal = form("energy") or WeakForm((), sp.S.Zero)
    inertia = form("inertia")
    if inertia and not inertia.is_linear:
        raise InputError(
            "model.point.inertia: it must be quadratic in the fields: remove the other terms"
        )
    held = [read("point.holds", text) for text in section.holds]
    if not all(map(is_strain, held)):
        raise InputError('model.point.holds: list fields or their derivatives, as in holds = ["w"]')
    holds = tuple(map(Strain.of, held))
    if not (used := [*internal.tests, *(inertia.tests if inertia else ()), *holds]):
        raise InputError("model.point: it does nothing: give it an energy, an inertia or holds")
    for q in used:
        _require_point_value(q, at, problem)
    return PointTerm(at, internal, inertia, holds)


def _is_held(q: Strain, at: tuple[Expr, ...], problem: Problem) -> bool:
    """Whether a side's support holds it already."""
    return any(
        (c.field, c.derivative) == (q.field, q.derivative[c.axis])
        and not sign_of(at[c.axis] - c.position(problem.domain))
        for c in problem.dirichlet
    )


def with_points(
    problem: Problem, sections: list[PointTermSection], read: Reader, numbers: Mapping[str, Expr]
) -> Problem:
    """What is held at the end of a line becomes that end's condition."""
    if sections and not problem.domain.sides:
        raise InputError("model.point: it is for a line or a box: remove the key")
    for section in sections:
        at = _place(section.at, problem, numbers)
        term = _term(section, at, problem, read)
        holds = [q for q in dict.fromkeys(term.holds) if (at, q) not in problem.pins]
        holds = [q for q in holds if not _is_held(q, at, problem)]
        if (end := _end(at, problem)) is not None:
            conditions = [Dirichlet(end, q.field, *q.derivative) for q in holds]
            problem = replace(problem, dirichlet=(*problem.dirichlet, *conditions))
            holds = []
        problem = replace(problem, points=(*problem.points, term._replace(holds=tuple(holds))))
    return problem
