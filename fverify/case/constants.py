"""The constants of a theory: given, worked out from the section, or at their defaults."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from fverify.case.schema import CaseFile, ModelSection
from fverify.case.theory import operators_called, require_free
from fverify.domain.base import Domain
from fverify.errors import InputError, naming, suggestion
from fverify.expression.balls import sign_of, to_float
from fverify.expression.field import Field
from fverify.expression.numbers import positive
from fverify.expression.parser import expression
from fverify.expression.steps import Steps
from fverify.expression.switches import evaluable
from fverify.expression.symbols import Expr, x
from fverify.theory.catalogue import Formula, Theory
from fverify.theory.language import average_names, derivative_names

_SECTION = ("E", "density", "width", "height")
_POINTS = 20_000
"""Among so many points the extremes of a constant that varies with several coordinates are sought."""
_LARGEST = 1e60
_WIDEST_RATIO = 1e14
"""Beyond these, products of constants leave double precision, or lose all digits of the least."""


class Given(NamedTuple):
    """A constant's `value`, and the `key` that sets it."""

    key: str
    value: Formula


def _users_words(keys: CaseFile) -> set[str]:
    """The names in the formulas that a case adds to a theory."""
    section = keys.model
    formulas = [section.weak, section.inertia, section.prestress, *section.where.values()]
    formulas += [text for p in section.point for text in (p.at, p.energy, p.inertia)]
    formulas += [*section.constants.values(), *(section.domain or {}).values()]
    formulas += (
        keys.kernel.model_dump(exclude={"type", "normalise"}).values() if keys.kernel else []
    )
    return set(re.findall(r"[A-Za-z]\w*", " ".join(str(f) for f in formulas if f is not None)))


def _known(theory: Theory) -> dict[str, str]:
    """The names of a theory's constants, by their spelling in lower case."""
    known = {name.lower(): name for name in (*theory.constants, *theory.derived)}
    if theory.section:
        known |= {name.lower(): name for name in ("nu", *_SECTION)} | {"thickness": "height"}
    return known


def _is_used(name: str, keys: CaseFile, theory: Theory) -> bool:
    is_known = keys.model.theory == "custom" or name.lower() in _known(theory)
    return is_known or name in _users_words(keys)


def used_constants(keys: CaseFile, theory: Theory, **changes: object) -> dict[str, Formula]:
    """Those of ``model.constants`` that the theory has, or that a formula uses after some `changes` to the model."""
    keys = keys.model_copy(update={"model": keys.model.model_copy(update=changes)})
    return {n: value for n, value in keys.model.constants.items() if _is_used(n, keys, theory)}


def given_constants(case: CaseFile, theory: Theory) -> dict[str, Given]:
    """Each constant that the case sets."""
    section = case.model
    keys = {f"constants.{name}": (name, value) for name, value in section.constants.items()}
    keys |= {name: (name, getattr(section, name)) for name in ("EI", "EA", "nu", *_SECTION)}
    keys["stiffness"] = next(iter(theory.constants), "stiffness"), section.stiffness
    if theory.equation or "rho" in theory.constants:
        keys["density"] = "rho", section.density
    found: dict[str, Given] = {}
    for key, (name, value) in keys.items():
        if value is None:
            continue
        if not _is_used(name, case, theory):
            raise InputError(
                f"model.{key}: a {section.theory} has no such constant, and no formula in [model] or [kernel] uses it: "
                f"{suggestion(name, [*theory.constants, *theory.derived])}"
            )
        name = name if section.theory == "custom" else _known(theory).get(name.lower(), name)
        if name in found:
            raise InputError(f"model.{key}: {found[name].key} sets {name} too: remove one")
        found[name] = Given(f"model.{key}", value)
    if "c" in theory.derived and "c" in found and {"E", "kappa"} & set(found):
        raise InputError(
            "model.constants.c: it takes the place of the modulus: give one of the two"
        )
    return found


def _with_defaults(theory: Theory, given: Mapping[str, Given]) -> dict[str, Given]:
    defaults = {n: Given(n, value) for n, value in theory.constants.items() if n not in given}
    return defaults | dict(given)


def plain_numbers(theory: Theory, given: Mapping[str, Given]) -> dict[str, Expr]:
    """The constants that need no length and no coordinate. The domain and the kernel may use these."""
    names = {name: sp.Symbol(name) for name in (*theory.constants, *given)}
    for name, (_, value) in _with_defaults(theory, given).items():
        is_from_section = (
            name in theory.section and name not in given and set(given) & set(_SECTION)
        )
        with suppress(InputError):
            names[name] = names[name] if is_from_section else expression(value, names)
    return {name: value for name, value in names.items() if not value.free_symbols}


def _extremes(value: Expr, domain: Domain) -> tuple[float, float]:
    """The least and the greatest. A function of one coordinate is also checked for poles."""
    if not value.free_symbols:
        return to_float(value), to_float(value)
    if len(value.free_symbols) == 1:
        span = domain.span(*value.free_symbols)
        along = Field(value.xreplace({span.symbol: x + span.low}), span.length)
        along.require_derivative(0)
        return along.range
    points = domain.grid(round(_POINTS ** (1 / len(domain.spans))))
    values = Steps(evaluable(value), domain.symbols)(*points)
    return float(values.min()), float(values.max())


def _require_positive(value: Expr, domain: Domain, *, or_zero: bool = False) -> None:
    low, high = _extremes(value, domain)
    is_positive = low > max(1 / _LARGEST, high / _WIDEST_RATIO) or (or_zero and low >= 0)
    if not (is_positive and high < _LARGEST):
        raise InputError(
            f"it runs from {low:.6g} to {high:.6g}: keep it positive and finite over the domain"
        )


def _require_poisson_ratio(nu: Expr, domain: Domain) -> None:
    low, high = map(sp.Rational, _extremes(nu, domain)) if nu.free_symbols else (nu, nu)
    if not sign_of(low + 1) > 0 >= sign_of(2 * high - 1):
        raise InputError("it is out of range: give a number with -1 < nu <= 0.5")


def _section_sizes(
    given: Mapping[str, Given], domain: Domain, names: Mapping[str, Expr]
) -> dict[str, Expr]:
    sizes: dict[str, Expr] = {}
    for name in (name for name in _SECTION if name in given):
        key, value = given[name]
        with naming(key):
            sizes[name] = expression(value, {**names, **sizes})
            if sizes[name].free_symbols:
                _require_positive(sizes[name], domain)
        if not sizes[name].free_symbols:
            positive(key, value, {**names, **sizes})
    return sizes


def _from_section(
    theory: Theory, given: Mapping[str, Given], domain: Domain, names: Mapping[str, Expr]
) -> dict[str, Given]:
    """The theory's constants that are given, and those that follow from the sizes among the `names`."""
    with naming("model.nu"):
        nu = expression(given["nu"].value if "nu" in given else "0.3", names)
        _require_poisson_ratio(nu, domain)
    of_section = {*_SECTION, "nu"} - set(theory.constants)
    found = {name: value for name, value in given.items() if name not in of_section}
    for name, formula in theory.section.items():
        needs = [word for word in _SECTION if re.search(rf"\b{word}\b", formula)]
        leads = name == next(iter(theory.constants))
        is_begun = leads and set(needs) & set(names) and "density" not in names
        if needs[0] not in names and not is_begun:
            continue
        if set(needs) - set(names) or (leads and name in given):
            raise InputError(
                f"model.stiffness: give either {name}, or all of {', '.join(needs[:-1])} and "
                f"{needs[-1]}"
            )
        found.setdefault(name, Given(f"model.{needs[0]}", expression(formula, {**names, "nu": nu})))
    return found


def taken_names(theory: Theory, domain: Domain, section: ModelSection) -> set[str]:
    """What no constant and no named part may be called."""
    taken = {*domain.names, *derivative_names(theory.fields, domain.names)}
    if operators_called(theory) & {"bonds", "memory"}:
        taken.add("r")
    if not theory.equation:
        taken |= {*average_names(domain), *(["test"] if theory.weak is not None else [])}
    return taken if section.domain and section.length is None else taken | {"L"}


def build_constants(
    keys: CaseFile,
    theory: Theory,
    domain: Domain,
    offered: Mapping[str, Expr],
    warnings: list[str],
) -> tuple[dict[str, Expr], dict[str, Expr]]:
    """The constants, and the section's sizes. Each may use the coordinates, what is `offered`, and those before it."""
    section = keys.model
    given = given_constants(keys, theory)
    names = {**offered, **domain.coordinates}
    sizes = _section_sizes(given, domain, names) if theory.section else {}
    names |= sizes
    if theory.section:
        given = _from_section(theory, given, domain, names)
    if missing := [n for n, value in theory.constants.items() if n not in given and value == ""]:
        raise InputError(
            f"model.constants.{missing[0]}: it is missing: a {section.theory} needs it, as in "
            f"constants = {{ {missing[0]} = 100 }}, or else E and the section's size"
        )
    taken = taken_names(theory, domain, section)
    constants: dict[str, Expr] = {}
    for name, (key, value) in _with_defaults(theory, given).items():
        require_free(key, name, taken)
        with naming(key):
            constants[name] = expression(value, names | constants, warnings)
            if theory.section and name in theory.constants and name != "nu":
                _require_positive(constants[name], domain, or_zero=theory.constants[name] == 0)
            elif name == "nu" and "nu" in theory.constants and not theory.equation:
                _require_poisson_ratio(constants[name], domain)
            elif not theory.equation:
                _extremes(constants[name], domain)
    return constants, sizes
