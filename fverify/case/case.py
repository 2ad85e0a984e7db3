"""A case: everything that a case file says, checked and exact."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike, fspath
from typing import Any

from fverify.case.constants import build_constants
from fverify.case.discretisation import Discretisation, build_discretisation
from fverify.case.equation import EquationParts, build_problem
from fverify.case.kernels import build_kernels, mixture, unused_keys
from fverify.case.loading import Loading, Source, build_fields, build_loading
from fverify.case.model import build_model, lengths_of, theory_of
from fverify.case.schema import CaseFile, validate
from fverify.case.source import load_source, overridden, to_toml
from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.expression.balls import LOCK
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr, x
from fverify.theory.catalogue import Theory
from fverify.theory.problem import Problem


@dataclass(frozen=True)
class Parts:
    """What the rest of the package reads from a case. `names` are the symbols that it defines."""

    keys: CaseFile
    theory: Theory
    names: dict[str, Expr]
    constants: Mapping[str, Expr]
    problem: Problem
    fields: Mapping[str, Source] | None
    loading: Loading | None
    discretisation: Discretisation
    notes: tuple[str, ...]

    @property
    def domain(self) -> Domain:
        return self.problem.domain

    @property
    def main(self) -> str:
        return self.problem.main

    @property
    def reactions(self) -> bool:
        """Whether nodal loads and exports hold the supports' reactions."""
        return self.keys.manufactured is None or self.keys.manufactured.reactions

    @property
    def manufactured(self) -> Mapping[str, Any]:
        """Each field's `Source`."""
        if self.fields is None:
            raise InputError(
                'manufactured.field: this needs a field: add [manufactured] with field = "..."'
            )
        return self.fields

    def require_supported(self) -> None:
        """Refuse a structure that has no unique response to a load."""
        if self.problem.frequency == 0 and self.problem.rigid_motions(classical=True):
            raise InputError(
                f"model.supports: with these supports the {self.keys.model.structure} structure "
                "can move rigidly, so it has no unique solution: hold more, as by clamping an end"
            )

    def in_symbols(self, symbols: Mapping[str, Expr]) -> Problem:
        """The model with some names or constants left as symbols."""
        names = self.names | dict(symbols)
        written = self.keys.model.constants | {
            next(iter(self.theory.constants), ""): self.keys.model.stiffness
        }
        for name, value in self.constants.items():
            again = written.get(name) is not None and name not in symbols
            names[name] = (
                expression(written[name], {**self.constants, **names, "x": x})
                if again
                else symbols.get(name, value)
            )
        return build_model(self.keys.model, self.theory, self.problem.kernels, names, [])


class Case:
    """A checked, unchangeable case. Make one with `read_case`."""

    def __init__(self, data: Mapping[str, Any]) -> None:
        self._data = overridden(dict(data), {})
        keys = validate(self._data)
        with LOCK:
            self._parts = build_problem(keys) if keys.model.is_equation else _build(keys)

    @property
    def title(self) -> str:
        """The title, which may be empty."""
        return self._parts.keys.title

    def replace(self, settings: Mapping[str, Any]) -> "Case":
        """A case with some keys changed, as in ``case.replace({"kernel.alpha": 0.7})``."""
        return Case(overridden(self._data, settings))

    def to_toml(self) -> str:
        """The text of a case file that says the same."""
        return to_toml(self._data)

    def __reduce__(self) -> tuple[Any, ...]:
        return Case, (self._data,)

    def __repr__(self) -> str:
        return self.to_toml()


CaseLike = Case | str | PathLike[str] | Mapping[str, Any]


def read_case(source: CaseLike, settings: Mapping[str, Any] | None = None) -> Case:
    """A case from a path, a bundled example's name or a dictionary laid out like a case file.

    `settings` override keys, as ``--set`` does: ``{"kernel.alpha": 0.7}``. `None` removes a key.
    """
    if isinstance(source, Case):
        return source.replace(settings) if settings else source
    if not isinstance(source, str | PathLike | Mapping):
        raise InputError("the case must be a path, an example's name, a dictionary or a Case")
    data = dict(source) if isinstance(source, Mapping) else load_source(fspath(source))
    return Case(overridden(data, settings or {}))


def problem_of(case: Case) -> Parts | EquationParts:
    """The inside of a case, which is an energy's or an equation's. For this package only."""
    return case._parts


def parts_of(case: Case) -> Parts:
    """The inside of a case that has to be an energy's."""
    if isinstance(case._parts, EquationParts):
        raise InputError(
            "model: this is an equation, and ffem solves energies only. Use your own solver, "
            "with load or export for its load, and grade or verify --run for its results"
        )
    return case._parts


def equation_of(case: Case) -> EquationParts | None:
    """The inside of a case, if it is an equation's."""
    return case._parts if isinstance(case._parts, EquationParts) else None


def _build(keys: CaseFile) -> Parts:
    if others := sorted(keys.model.model_fields_set & {"domain", "where", "exterior"}):
        raise InputError(
            f"model.{others[0]}: it is for an equation: add model.equation, or remove it. An "
            "energy has model.length"
        )
    theory, warnings = theory_of(keys.model), list[str]()
    kernels, names = build_kernels(keys.kernel, lengths_of(keys.model, theory.axes))
    constants = build_constants(keys.model, theory, names, warnings)
    problem = build_model(keys.model, theory, kernels, {**names, **constants}, warnings)
    if keys.kernel.radial:
        if theory.axes == 1 or problem.averages_twice:
            raise InputError(
                'kernel.radial: it is for plates in Eringen\'s formulation: set model.formulation = "eringen"'
            )
        problem = replace(problem, mixture=mixture(keys.kernel, kernels[0], names))
    names = {name: value for name, value in constants.items() if value.is_number} | names
    discretisation = build_discretisation(keys.discretisation, problem, theory.degree, names)
    fields = (
        build_fields(keys.manufactured.field, problem, names, warnings)
        if keys.manufactured
        else None
    )
    loading = build_loading(keys.load, problem, names, warnings) if keys.load else None
    warnings += [
        f"kernel.{key} is not used by a {keys.kernel.type} kernel."
        for key in unused_keys(keys.kernel)
    ]
    return Parts(
        keys,
        theory,
        names,
        constants,
        problem,
        fields,
        loading,
        discretisation,
        tuple(dict.fromkeys(warnings)),
    )
