"""Everything that a case file says, checked and exact."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp

from fverify.case.auto_field import auto_fields
from fverify.case.constants import build_constants, given_constants, plain_numbers
from fverify.case.discretisation import Discretisation, build_discretisation
from fverify.case.domain import build_domain
from fverify.case.kernels import build_nonlocality
from fverify.case.loading import Loading, build_fields, build_loading
from fverify.case.model import Statement
from fverify.case.schema import CaseFile
from fverify.case.theory import theory_of
from fverify.domain.base import Domain
from fverify.errors import InputError, naming
from fverify.expression.arguments import Dependent
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr, r
from fverify.lazy import lazy
from fverify.theory.catalogue import Theory
from fverify.theory.problem import Problem
from fverify.theory.rigid import rigid_motions
from fverify.theory.strong import split_by_engine, strong_form


@dataclass(frozen=True)
class Parts:
    """What the rest of the package reads from a case.

    Attributes
    ----------
    names
        The numbers that it defines, and the section's sizes.
    constants
        Those of the model, which may vary.
    fields
        The manufactured solution, if there is one.
    notes
        Warnings on how it was read.
    chosen
        The text of the fields, if the case left them to be chosen.
    """

    keys: CaseFile
    statement: Statement
    problem: Problem
    names: Mapping[str, Expr]
    constants: Mapping[str, Expr]
    fields: Mapping[str, Expr] | None
    loading: Loading | None
    discretisation: Discretisation
    notes: tuple[str, ...]
    chosen: Mapping[str, str] | None = None

    @property
    def theory(self) -> Theory:
        return self.statement.theory

    @property
    def domain(self) -> Domain:
        return self.problem.domain

    @property
    def reactions(self) -> bool:
        """Whether nodal loads and exports hold the supports' reactions."""
        return self.keys.manufactured is None or self.keys.manufactured.reactions

    @property
    def manufactured(self) -> Mapping[str, Expr]:
        if self.fields is None:
            raise InputError(
                'manufactured.field: this needs a field: add [manufactured] with field = "auto", or a formula'
            )
        return self.fields

    @lazy
    def typed(self) -> dict[str, dict[str, Expr]]:
        return self.statement.as_typed()

    @property
    def structure(self) -> Problem:
        """The problem as ffem takes it: with the domain's lower corner at the origin."""
        problem = self.problem
        if problem.has_elements:
            return problem.from_origin
        reason = "it has only derivatives and averages, on a line or a box"
        if problem.is_strong:
            reason = "this is an equation, and ffem solves energies and weak forms only"
        elif problem.domain.time:
            reason = "the domain has t, and ffem does not step in time"
        raise InputError(
            f"model: ffem cannot solve it: {reason}. Use your own solver, with load or export "
            "for its load, and grade or verify --run for its results"
        )

    def require_supported(self) -> None:
        """Refuse a steady structure that has no unique response to a load."""
        problem = self.problem
        is_static = problem.has_elements and problem.frequency == 0
        if is_static and rigid_motions(problem.from_origin, classical=True):
            raise InputError(
                f"model.supports: with these supports the {self.keys.model.theory} structure "
                "can move rigidly, so it has no unique solution: hold more, as by clamping an end"
            )

    def stated_with(self, symbols: Mapping[str, Expr]) -> Statement:
        """The model with some names or constants left as symbols."""
        values = {**self.statement.values, **symbols}
        dependent = Dependent.of(self.statement.values)
        for name, given in given_constants(self.keys, self.theory).items():
            if name in self.constants and name not in symbols:
                names = values | self.domain.coordinates
                values[name] = expression(given.value, names, dependent=dependent)
        return replace(self.statement, values=values, warnings=[], original=self.statement)

    @property
    def in_symbols(self) -> Problem:
        """For display: the problem with each constant as a symbol."""
        return self.stated_with({name: sp.Symbol(name) for name in self.constants}).problem()


def field_names(statement: Statement) -> dict[str, Expr]:
    """What a field or a load may use: the coordinates, the numbers and constants, and the plain named parts."""
    domain = statement.domain
    values = {name: value for name, value in statement.values.items() if not value.has(r)}
    return values | statement.plain_parts | domain.coordinates


def build_parts(keys: CaseFile) -> Parts:
    warnings: list[str] = []
    theory = theory_of(keys)
    given = given_constants(keys, theory)
    numbers = plain_numbers(theory, given)
    domain = build_domain(keys.model, theory, numbers)
    users_names = [*given, *theory.where, *theory.fields]
    nonlocality = build_nonlocality(keys, theory, domain, numbers, users_names, warnings)
    constants, sizes = build_constants(keys, theory, domain, nonlocality.names, warnings)
    offered = {
        name: value for name, value in nonlocality.names.items() if name not in theory.fields
    }
    values = offered | sizes | constants
    statement = Statement(keys.model, theory, domain, nonlocality, values, warnings)
    problem = statement.problem()
    with naming("model"):
        strong_form(split_by_engine(problem).general)

    names = {name: value for name, value in values.items() if not value.free_symbols} | sizes
    if problem.kernels and not problem.is_strong:  # ffem is given the kernel's own numbers
        names |= {name: value for name, value in nonlocality.names.items() if value.is_number}
    discretisation = build_discretisation(keys.discretisation, problem, theory.degree, names)
    known = field_names(statement)
    field = keys.manufactured.field if keys.manufactured else None
    is_auto = isinstance(field, str) and field.strip().lower() == "auto" and field not in known
    chosen = auto_fields(problem) if is_auto else None
    fields = None if field is None else build_fields(chosen or field, problem, known, warnings)
    loading = build_loading(keys.load, problem, known, warnings) if keys.load else None
    notes = tuple(dict.fromkeys(warnings))
    return Parts(
        keys, statement, problem, names, constants, fields, loading, discretisation, notes, chosen
    )
