"""The [model] section as a problem. Energies, weak forms and equations differ here, and nowhere after."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from fverify.case.constants import taken_names
from fverify.case.kernels import Nonlocality
from fverify.case.point_terms import with_points
from fverify.case.schema import ModelSection
from fverify.case.supports import build_dirichlet
from fverify.case.theory import require_free
from fverify.domain.base import Domain
from fverify.errors import InputError, naming
from fverify.expression.arguments import Dependent
from fverify.expression.functions import FUNCTIONS
from fverify.expression.numbers import finite
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr, t
from fverify.lazy import lazy
from fverify.theory import operators
from fverify.theory.catalogue import Formula, Theory, theories
from fverify.theory.form import WeakForm
from fverify.theory.language import Language, Names, derivative_names, test
from fverify.theory.problem import Problem
from fverify.theory.strain import strains_in


def read_formula(
    key: str, text: Formula, names: Names, warnings: list[str], dependent: Dependent | None = None
) -> Expr:
    """With advice for a coordinate that the domain lacks."""
    try:
        with naming(key):
            return expression(text, names, warnings, dependent)
    except InputError as error:
        found = re.search(r"unknown symbol '(?:\w+_)?([xyzt]+)'", str(error))
        lacking = [letter for letter in found[1] if letter not in names] if found else []
        if found and lacking:
            raise InputError(
                f"{key}: {found[0]}: {lacking[-1]} is no coordinate of the domain: add it to "
                "model.domain, or leave it out"
            ) from None
        raise


@dataclass(frozen=True)
class Statement:
    """A theory on a domain, with the `values` of its names. Warnings on how it is read are added to `warnings`.

    If some values are symbols, the `original` is the same with their formulas.
    """

    section: ModelSection
    theory: Theory
    domain: Domain
    nonlocality: Nonlocality
    values: Mapping[str, Expr]
    warnings: list[str]
    original: "Statement | None" = None

    @lazy
    def _language(self) -> Language:
        return Language(self.theory.fields, self.domain)

    @property
    def _parts(self) -> dict[str, Formula]:
        derived = {
            name: text for name, text in self.theory.derived.items() if name not in self.values
        }
        return derived | dict(self.theory.where)

    @property
    def _absent(self) -> Names:
        """The fields and coordinates of a built-in equation that the domain lacks are zero."""
        if self.section.theory == "custom" or not self.theory.equation:
            return {}
        names = [*derivative_names(theories()[self.section.theory].fields, "t"), *"xyz"]
        return dict.fromkeys((name for name in names if "'" not in name), sp.S.Zero)

    def _dependent_among(self, names: Names) -> Dependent:
        if self.original:
            return self.original._dependent
        formulas = {name: f for name, f in names.items() if isinstance(f, sp.Expr)}
        fields = {
            name: frozenset(self.domain.names) for name, f in formulas.items() if strains_in(f)
        }
        shifted = partial(operators.shifted.at, self.domain.coordinates)
        return Dependent({**Dependent.of(names).coordinates, **fields}, set(fields), shifted)

    @lazy
    def _dependent(self) -> Dependent:
        return self._dependent_among(self.names)

    @lazy
    def names(self) -> Names:
        """All that its formulas may use, the named parts among them."""
        names = self._absent | self._language.names() | dict(self.values)
        taken = taken_names(self.theory, self.domain, self.section)
        for name, text in self._parts.items():
            require_free(
                "model.where", name, taken | set(self.values) - set(self.nonlocality.names)
            )
            names[name] = read_formula(
                f"model.where.{name}", text, names, self.warnings, self._dependent_among(names)
            )
        return names

    @property
    def plain_parts(self) -> dict[str, Expr]:
        """The named parts that are functions of the coordinates alone."""
        parts = {name: self.names[name] for name in self._parts}
        return {
            name: part
            for name, part in parts.items()
            if part.free_symbols <= set(self.domain.symbols) and not part.has(operators.Operator)
        }

    def as_typed(self) -> dict[str, dict[str, Expr]]:
        """The equations, the weak form and the named parts, with every name left as it was typed."""
        names = self._absent | self._language.as_typed() | {n: sp.Symbol(n) for n in self.values}
        read = partial(expression, names=names, dependent=self._dependent)
        parts = {}
        for name, text in self._parts.items():
            parts[name] = read(text)
            names[name] = sp.Symbol(name) if parts[name] != 0 else sp.S.Zero
        weak = {} if self.theory.weak is None else {"R": self.theory.weak}
        return {
            "equations": {name: read(text) for name, text in self.theory.equation.items()},
            "weak": {name: read(text) for name, text in weak.items()},
            "where": {name: part for name, part in parts.items() if part != 0},
        }

    def _require_declared(self, text: Formula) -> None:
        """An equation that never uses its field u has another name for the unknown."""
        is_default = self.section.theory == "custom" and self.section.fields is None
        parts = " ".join(map(str, [text, *self.theory.where.values()]))
        if not is_default or list(self.theory.fields) != ["u"] or re.search(r"\bu(\b|_)", parts):
            return
        words = re.findall(r"(?<![\w.])([A-Za-z][A-Za-z0-9]*?)(?:_[xyzt]+|'+)?(?![\w'])", str(text))
        known = {*self.names, "pi", "e", "E"}
        if strangers := [w for w in words if w not in known and w.lower() not in FUNCTIONS]:
            name = "y" if "y" in strangers else strangers[0]
            raise InputError(
                f"model.equation: the field is u unless you name another. If {name} is the unknown, "
                f'add fields = ["{name}"]'
            )

    def _read(self, key: str, text: Formula) -> Expr:
        found = read_formula(f"model.{key}", text, self.names, self.warnings, self._dependent)
        with naming(f"model.{key}"):
            operators.require_nesting(found)
            if key != "weak" and found.has(test):
                raise InputError("test(...) is for a weak form: move such terms to model.weak")
        return found

    def _energy(self, key: str) -> WeakForm | None:
        text = getattr(self.theory, key)
        if text is None:
            return None
        energy = self._read(key, text)
        with naming(f"model.{key}"):
            form = WeakForm.of_energy(energy, self._language.seen)
            if key != "energy" and not form.is_linear:
                raise InputError("it must be quadratic in the fields: remove the other terms")
        return form

    @property
    def _averages_once(self) -> bool:
        return self.section.formulation == "eringen"

    def _internal(self) -> WeakForm:
        if self.theory.equation:
            self._require_declared(next(iter(self.theory.equation.values())))
            sides = {
                name: self._read("equation", text) for name, text in self.theory.equation.items()
            }
            return WeakForm.of_equations(sides, self.domain.dimension)
        form = self._energy("energy")
        if self._averages_once:
            if self.section.theory == "custom" or form is None or not form.is_linear:
                raise InputError(
                    "model.formulation: eringen is for the built-in quadratic theories: remove the key"
                )
            form = form.averaged_once()
        if self.theory.weak is not None:
            typed = self._read("weak", self.theory.weak)
            with naming("model.weak"):
                weak = WeakForm.of_tests(typed, self._language.seen)
            form = form.plus(weak) if form else weak
        assert form is not None
        self._require_every_field(form)
        return form

    def _require_every_field(self, form: WeakForm) -> None:
        key = "weak" if self.theory.energy is None else "energy"
        for strains, use in ((form.trials, "uses"), (form.tests, "tests")):
            if unused := [f for f in self.theory.fields if all(q.field != f for q in strains)]:
                raise InputError(
                    f"model.{key}: it never {use} the field {unused[0]}: add a term in it, or "
                    "remove it from model.fields"
                )

    def _factor(self, key: str, needs: str) -> Expr:
        """The frequency or the compression."""
        given = getattr(self.section, key)
        numbers = {
            name: value if value.is_number else sp.S.One for name, value in self.values.items()
        }
        finite(f"model.{key}", given, numbers)
        factor = expression(given, self.values)
        if factor != 0 and getattr(self.theory, needs) is None:
            raise InputError(f"model.{key}: this theory has no {needs}: give one in model.{needs}")
        if factor != 0 and key == "frequency" and t in self.domain.symbols:
            raise InputError(
                "model.frequency: it is for a steady vibration, and the domain has t: remove one"
            )
        return factor

    def _exterior(self, form: WeakForm) -> str:
        if form.has(operators.bonds):
            return self.section.exterior or "field"
        nodes = {n for _, s in form.terms for n in s.atoms(operators.fractional_laplacian)}
        variants = {node.variant for node in nodes}
        default = "zero" if "zero" in variants else "field" if "whole" in variants else "none"
        if self.section.exterior not in (None, default):
            raise InputError("model.exterior: it is for bonds, and this model has none: remove it")
        return default

    def problem(self) -> Problem:
        internal = self._internal()
        prestress = self._energy("prestress")
        if prestress and self._averages_once and self.section.prestress is None:
            prestress = prestress.local()
        problem = Problem(
            self.domain,
            tuple(self.theory.fields),
            internal,
            kernels=self.nonlocality.kernels,
            mixture=self.nonlocality.mixture,
            inertia=self._energy("inertia"),
            prestress=prestress,
            frequency=self._factor("frequency", "inertia"),
            compression=self._factor("compression", "prestress"),
            bonds=self.nonlocality.bonds,
            exterior=self._exterior(internal),
        )
        _require_low_derivatives(problem)
        problem = replace(problem, dirichlet=build_dirichlet(self.section, self.theory, problem))
        values = (self.original or self).values
        numbers = {name: value for name, value in values.items() if not value.free_symbols}
        return with_points(problem, self.section.point, self._read, numbers)


def _require_low_derivatives(problem: Problem) -> None:
    for key, form in (("inertia", problem.inertia), ("prestress", problem.prestress)):
        for q in strains_in(form.energy) if form else ():
            if max(q.derivative, default=0) > problem.orders[q.field]:
                raise InputError(
                    f"model.{key}: {q.name} is a higher derivative than the energy has: remove it"
                )
