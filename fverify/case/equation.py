"""A case whose model is an equation."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from fverify.case.domain import COORDINATES, build_domain
from fverify.case.kernels import build_bonds, build_kernels
from fverify.case.schema import CaseFile, ModelSection
from fverify.domain.base import Domain
from fverify.errors import InputError, naming, suggestion
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr, r, x
from fverify.theory import operators
from fverify.theory.catalogue import BondTheory, bond_theories
from fverify.theory.equation import Equation, derivatives, unknown

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,30}")
_OWN_KEYS = {"structure", "fields", "equation", "domain", "where", "exterior", "constants"}
_CONSTANT_KEYS = {"E": "E", "nu": "nu", "density": "rho"}
"""Keys of [model] that are another way to give a constant."""

_MESHES = (8, 16, 32, 64)


@dataclass(frozen=True)
class EquationParts:
    """What the rest of the package reads from a case of an equation.

    `names` are the numbers that it defines, and `constants` those of the model. `typed` is each
    equation and each named part, with every name left as it was typed.
    """

    keys: CaseFile
    theory: BondTheory | None
    equation: Equation
    names: Mapping[str, Expr]
    constants: Mapping[str, Expr]
    typed: Mapping[str, Mapping[str, Expr]]
    fields: Mapping[str, Expr] | None
    notes: tuple[str, ...]

    @property
    def domain(self) -> Domain:
        return self.equation.domain

    @property
    def main(self) -> str:
        """The field that is meant where none is named."""
        return self.equation.fields[0]

    @property
    def elements(self) -> tuple[int, ...]:
        """The counts of a study."""
        return tuple(sorted(set(self.keys.discretisation.elements or _MESHES)))

    @property
    def manufactured(self) -> Mapping[str, Expr]:
        if self.fields is None:
            raise InputError(
                'manufactured.field: this needs a field: add [manufactured] with field = "..."'
            )
        return self.fields


def _require_own_keys(keys: CaseFile) -> None:
    problem = keys.model
    others = [f"model.{key}" for key in problem.model_fields_set - _OWN_KEYS - set(_CONSTANT_KEYS)]
    others += [
        f"discretisation.{key}" for key in keys.discretisation.model_fields_set - {"elements"}
    ]
    if others or keys.load:
        raise InputError(
            f"{min(others, default='load')}: it is for an energy, and this model is an equation: "
            "remove it. An equation has model.domain and model.constants"
        )
    if (
        problem.equation is not None
        and "structure" in problem.model_fields_set
        and problem.structure != "custom"
    ):
        raise InputError(f"model.equation: {problem.structure} has its own: remove one of the two")


def _require_free(key: str, name: str, taken: Any) -> None:
    if name in taken or name in ("pi", "r") or not _NAME.fullmatch(name):
        raise InputError(
            f"{key}: {name[:40]!r} is taken, or is not a name of letters and digits: choose another"
        )


def _texts(section: ModelSection, theory: BondTheory | None, domain: Domain) -> dict[str, Any]:
    """The equation of each field."""
    if theory:
        if domain.names[: domain.dimension] != tuple("xyz"[: domain.dimension or 1]):
            raise InputError(
                "model.domain: this theory needs x, or x and y, or all three: give them"
            )
        return dict(list(theory.equation.items())[: domain.dimension])

    given = section.equation
    fields = [
        name.strip() for name in section.fields or (given if isinstance(given, dict) else "u")
    ]
    if not isinstance(given, dict):
        given = dict(zip(fields, given if isinstance(given, list) else [given], strict=False))
    if not fields or sorted(given) != sorted(fields):
        raise InputError(
            'model.equation: give one for each field, as in equation = { u = "...", v = "..." }'
        )
    for name, text in given.items():
        if isinstance(text, str) and re.search(r"(?<![<>])=", text):
            raise InputError(
                "model.equation: it has an = sign: give the left side alone. The load is its value"
            )
        _require_free(
            "model.fields",
            name,
            [*domain.names, *derivatives(sorted(set(fields) - {name}), domain.names)],
        )
    return {name: given[name] for name in fields}


def _given_constants(section: ModelSection, theory: BondTheory | None) -> dict[str, Any]:
    given = dict(section.constants)
    for key, name in _CONSTANT_KEYS.items():
        if getattr(section, key) is not None:
            if name in given:
                raise InputError(f"model.{key}: constants.{name} sets it too: remove one")
            given[name] = getattr(section, key)
    if theory is None:
        return given

    known = [*theory.constants, *theory.derived]
    if "c" in given and {"E", "kappa"} & set(given):
        raise InputError(
            "model.constants.c: it takes the place of the modulus: give one of the two"
        )
    if others := [name for name in given if name not in known]:
        raise InputError(
            f"model.constants.{others[0]}: {section.structure} has no such constant: "
            f"{suggestion(others[0], known)}"
        )
    return {**theory.constants, **given}


def _constants(
    given: Mapping[str, Any], coordinates: Mapping[str, Expr], warnings: list[str]
) -> dict[str, Expr]:
    """Each may use those before it, and the coordinates."""
    found: dict[str, Expr] = {}
    for name, value in given.items():
        _require_free("model.constants", name, coordinates)
        with naming(f"model.constants.{name}"):
            found[name] = expression(value, {**coordinates, **found}, warnings)
    return found


def _unknowns(fields: list[str], theory: BondTheory | None, domain: Domain) -> dict[str, Expr]:
    """The fields and their derivatives. A theory's fields and coordinates that the domain lacks are zero."""
    names = {name: unknown(*meaning) for name, meaning in derivatives(fields, domain.names).items()}
    if theory is None:
        return names
    absent = [*derivatives(list(theory.equation), "t"), *"xyz"]
    return {name: sp.S.Zero for name in absent if name not in domain.names} | names


def _read(key: str, text: Any, names: Mapping[str, Any], warnings: list[str]) -> Expr:
    try:
        with naming(key):
            return expression(text, names, warnings)
    except InputError as error:
        found = re.search(r"unknown symbol '(?:\w+_)?([xyzt]+)'", str(error))
        lacking = [letter for letter in found[1] if letter not in names] if found else []
        if lacking:
            raise InputError(
                f"{key}: {lacking[-1]} is no coordinate of the domain: add it to model.domain, or leave it out"
            ) from None
        raise


def _sides(
    texts: Mapping[str, Any],
    parts: Mapping[str, Any],
    names: Mapping[str, Any],
    warnings: list[str],
) -> tuple[Expr, ...]:
    known = dict(names)
    for name, text in parts.items():
        known[name] = _read(f"model.where.{name}", text, known, warnings)
    sides = tuple(_read("model.equation", text, known, warnings) for text in texts.values())
    with naming("model.equation"):
        for side in sides:
            operators.require_nesting(side)
    return sides


def _as_typed(
    texts: Mapping[str, Any], parts: Mapping[str, Any], names: Mapping[str, Any]
) -> dict[str, dict[str, Expr]]:
    known, found = dict(names), {}
    for name, text in parts.items():
        found[name] = expression(text, known)
        known[name] = sp.Symbol(name) if found[name] != 0 else sp.S.Zero
    return {
        "equations": {name: expression(text, known) for name, text in texts.items()},
        "where": {name: part for name, part in found.items() if part != 0},
    }


def _fields(
    given: Any, fields: list[str], names: Mapping[str, Expr], warnings: list[str]
) -> dict[str, Expr]:
    if not isinstance(given, dict):
        given = dict(zip(fields, given if isinstance(given, list) else [given], strict=False))
    if sorted(given) != sorted(fields):
        example = ", ".join(f'{name} = "..."' for name in fields)
        raise InputError(
            f"manufactured.field: give one for each field, as in field = {{ {example} }}"
        )
    return {name: _read("manufactured.field", given[name], names, warnings) for name in fields}


def _exterior(section: ModelSection, equation: Equation) -> str:
    if equation.has(operators.bonds):
        return section.exterior or "field"
    default = "zero" if equation.has(operators.fractional_laplacian) else "none"
    if section.exterior not in (None, default):
        raise InputError("model.exterior: it is for bonds, and this equation has none: remove it")
    return default


def _line_kernel(keys: CaseFile, domain: Domain) -> tuple[Any, dict[str, Expr]]:
    if domain.places != (x,):
        raise InputError(
            "model.equation: A, D and riesz_rl are for a line along x: give such a domain"
        )
    if not keys.kernel.model_fields_set:
        raise InputError("kernel: A, D and riesz_rl need one: add [kernel], with alpha and horizon")
    (kernel,), names = build_kernels(keys.kernel, (domain.space[0].length,))
    return kernel, names


def build_problem(keys: CaseFile) -> EquationParts:
    _require_own_keys(keys)
    section, warnings = keys.model, list[str]()
    theory = bond_theories().get(section.structure)
    coordinates = {name: c for name, c in COORDINATES.items() if name in (section.domain or {})}
    constants = _constants(_given_constants(section, theory), coordinates, warnings)
    numbers = {name: value for name, value in constants.items() if not value.free_symbols}
    domain = build_domain(section.domain, numbers)
    texts = _texts(section, theory, domain)
    unknowns = _unknowns(list(texts), theory, domain)
    built_in = {**theory.derived, **theory.where} if theory else {}
    parts = {name: text for name, text in built_in.items() if name not in constants}
    parts |= section.where
    for name in constants:
        _require_free("model.constants", name, unknowns)
    for name in section.where:
        _require_free("model.where", name, [*unknowns, *constants, *coordinates])

    written = " ".join(map(str, [*texts.values(), *parts.values()]))
    own = {*constants, *parts, *unknowns}
    uses = set(re.findall(r"(\w+)\s*[(\[]", written)) - own
    bonds = kernel = None
    offered: dict[str, Expr] = {}
    if uses & {"A", "D", "riesz_rl"}:
        kernel, offered = _line_kernel(keys, domain)
    if uses & {"bonds", "moment"}:
        bonds = build_bonds(keys.kernel, domain, numbers)
        offered |= {"k": bonds.profile, "delta": bonds.horizon, "d": sp.Integer(domain.dimension)}
    if keys.kernel.model_fields_set and not (bonds or kernel):
        warnings.append("[kernel] is not used: the equation has no bonds, A, D or riesz_rl.")

    language = {**operators.vocabulary(domain.symbols), **coordinates, "r": r, **unknowns}
    valued = {name: value for name, value in offered.items() if name not in own} | constants
    sides = _sides(texts, parts, language | valued, warnings)
    typed = _as_typed(texts, parts, language | {name: sp.Symbol(name) for name in valued})
    equation = Equation(tuple(texts), sides, domain, "none", bonds, kernel)
    equation = replace(equation, exterior=_exterior(section, equation))

    names = {name: value for name, value in valued.items() if not value.has(r)}
    fields = None
    if keys.manufactured:
        fields = _fields(keys.manufactured.field, list(texts), names | coordinates, warnings)
    numbers = {name: value for name, value in names.items() if not value.free_symbols}
    return EquationParts(
        keys, theory, equation, numbers, constants, typed, fields, tuple(dict.fromkeys(warnings))
    )


def theory_value(problem: EquationParts, text: str) -> Expr:
    """A formula of a theory's file, in the case's numbers."""
    return expression(text, {**operators.vocabulary(problem.domain.symbols), **problem.names})
