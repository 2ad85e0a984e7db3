"""The theory that a case names, or states itself as an energy, a weak form or equations."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from fverify.case.schema import CaseFile, ModelSection
from fverify.errors import InputError
from fverify.expression.functions import FUNCTIONS
from fverify.theory.catalogue import Formula, Theory, theories
from fverify.theory.language import derivative_names

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,30}")
_TAKEN_IN_A_FORM = {
    "x",
    "y",
    "l",
    "a",
    "d",
    "ax",
    "ay",
    "dx",
    "dy",
    "pi",
    "e",
    "alpha",
    "l_f",
    "test",
}
"""In any letter case. An equation may use them, as it seldom has an average."""
_EQUATION_KEYS = {
    *("structure", "fields", "equation", "domain", "length", "where", "exterior"),
    *("constants", "E", "nu", "density", "supports"),
}


def require_free(key: str, name: str, taken: Collection[str]) -> None:
    if name in taken or name == "pi" or not _NAME.fullmatch(name):
        raise InputError(
            f"{key}: {name[:40]!r} is taken, or is not a name of letters and digits: choose another"
        )


def by_name(given: Formula, fields: Sequence[str]) -> dict[str, Formula]:
    """A table as it is. A list, or one value, is for the fields in their order."""
    if isinstance(given, dict):
        return given
    return dict(zip(fields, given if isinstance(given, list) else [given], strict=False))


def operators_called(theory: Theory) -> set[str]:
    """The names that stand before a bracket in its formulas."""
    formulas = [theory.energy, theory.weak, *theory.equation.values()]
    formulas += [*theory.derived.values(), *theory.where.values()]
    return set(re.findall(r"(\w+)\s*[(\[]", " ".join(map(str, formulas))))


def _require_equation_keys(keys: CaseFile) -> None:
    others = [f"model.{key}" for key in keys.model.model_fields_set - _EQUATION_KEYS]
    for_elements = keys.discretisation.model_fields_set - {"elements", "points"}
    others += [f"discretisation.{key}" for key in for_elements]
    if others or keys.load:
        raise InputError(
            f"{min(others, default='load')}: it is for an energy or a weak form, and this model is "
            "an equation: remove it. An equation has model.domain and model.constants"
        )


def _equations(section: ModelSection, axes: Sequence[str]) -> Mapping[str, Formula]:
    default = section.equation if isinstance(section.equation, dict) else ["u"]
    fields = [name.strip() for name in section.fields or default]
    given = by_name(section.equation, fields)
    if not fields or sorted(given) != sorted(fields):
        raise InputError(
            'model.equation: give one for each field, as in equation = { u = "...", v = "..." }'
        )
    for name, text in given.items():
        if isinstance(text, str) and re.search(r"(?<![<>])=", text):
            raise InputError(
                "model.equation: it has an = sign: give the left side alone. The load is its value"
            )
        others = derivative_names(sorted(set(fields) - {name}), axes)
        require_free("model.fields", name, [*axes, "r", *others])
    return {name: given[name] for name in fields}


def _fields_of_a_form(section: ModelSection, coordinates: Sequence[str]) -> list[str]:
    key = "weak" if section.energy is None else "energy"
    if section.fields is None or (section.energy is None and section.weak is None):
        raise InputError(
            f'model.{key}: a custom structure needs fields and energy, or fields and weak, as in fields = ["w"]. '
            "To add weak terms to a built-in theory, name it in model.structure"
        )
    fields = [name.strip() for name in section.fields]
    for k, name in enumerate(fields):
        others = fields[:k] + fields[k + 1 :]
        taken = {*_TAKEN_IN_A_FORM, *coordinates, *FUNCTIONS, *map(str.lower, others)} - {"gamma"}
        if key == "energy" and section.weak is None:
            taken.remove("test")
        is_derivative = re.sub(r"_[xyzt]+$", "", name) in others
        require_free("model.fields", name, [name] if name.lower() in taken or is_derivative else [])
    return fields


def _axes_of_a_form(section: ModelSection, fields: Sequence[str], places: Sequence[str]) -> int:
    """Without a domain in space it has an axis for each length, or as far as the last that it uses."""
    if places or (section.domain and section.length is None):
        return len(places)
    if isinstance(section.length, list):
        return min(max(len(section.length), 2), 3)
    written = " ".join(map(str, [section.energy, section.weak, *section.where.values()]))
    names = "|".join(fields)
    if re.search(rf"\b([AD]z\s*\(|({names})_[xy]*z)", written):
        return 3
    return 2 if re.search(rf"\b([AD][xy]\s*\(|({names})_x*y)", written) else 1


def _built_in(section: ModelSection, places: Sequence[str]) -> Theory:
    theory = theories()[section.structure]
    if section.equation is not None:
        raise InputError(f"model.equation: {section.structure} has its own: remove one of the two")
    if not theory.equation and (section.energy is not None or section.fields is not None):
        raise InputError(
            f"model.energy: {section.structure} has its own energy and fields: remove them, or "
            'set structure = "custom". To add terms to it, use model.weak'
        )
    if not theory.equation:
        return theory
    if list(places) != list("xyz"[: len(places) or 1]):
        raise InputError("model.domain: this theory needs x, or x and y, or all three: give them")
    equation = dict(list(theory.equation.items())[: len(places)])
    return replace(theory, fields=list(equation), equation=equation, axes=len(places))


def theory_of(keys: CaseFile) -> Theory:
    section = keys.model
    places = [name for name in "xyz" if name in (section.domain or ())]
    if section.is_equation and not places and section.length is not None:
        places = list("xy" if isinstance(section.length, list) else "x")
    coordinates = places + ["t"] * ("t" in (section.domain or ()))
    if section.is_equation:
        _require_equation_keys(keys)
    if section.theory != "custom":
        theory = _built_in(section, places)
    elif section.equation is not None:
        equation = _equations(section, coordinates)
        theory = Theory(list(equation), equation=equation, axes=len(places))
    else:
        fields = _fields_of_a_form(section, coordinates)
        theory = Theory(fields, section.energy, axes=_axes_of_a_form(section, fields, places))
    return replace(
        theory,
        weak=section.weak,
        inertia=theory.inertia if section.inertia is None else section.inertia,
        prestress=theory.prestress if section.prestress is None else section.prestress,
        where={**theory.where, **section.where},
    )
