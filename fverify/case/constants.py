"""The constants of a theory: given, worked out from the section, or at their defaults."""

import re
from collections.abc import Mapping
from typing import Any

from fverify.case.schema import ModelSection
from fverify.errors import InputError, naming, suggestion
from fverify.expression.balls import sign_of
from fverify.expression.field import Field
from fverify.expression.numbers import positive
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr, x, y
from fverify.theory.catalogue import Theory

_SECTION = ("E", "density", "width", "height")


def _given(section: ModelSection, theory: Theory) -> dict[str, tuple[str, Any]]:
    """Each constant that the case sets, with the key that sets it."""
    custom, found = section.structure == "custom", dict[str, tuple[str, Any]]()
    keys = {f"constants.{name}": (name, value) for name, value in section.constants.items()}
    keys |= {name: (name, getattr(section, name)) for name in ("EI", "EA", "nu", *_SECTION)}
    keys["stiffness"] = ("stiffness" if custom else next(iter(theory.constants)), section.stiffness)
    for key, (name, value) in keys.items():
        known = {n.lower(): n for n in (*theory.constants, "nu", *_SECTION)} | {
            "thickness": "height"
        }
        name = name if custom else known.get(name.lower(), name)
        if value is None:
            continue
        if not custom and name not in known.values():
            raise InputError(
                f"model.{key}: a {section.structure} has no such constant: "
                f"{suggestion(name, theory.constants)}"
            )
        if name in found:
            raise InputError(f"model.{key}: {found[name][0]} sets {name} too: remove one")
        found[name] = (f"model.{key}", value)
    return found


def _from_section(
    theory: Theory, given: dict[str, tuple[str, Any]], names: dict[str, Expr]
) -> None:
    """Add the section's sizes to `names`, and the constants that follow from them to `given`."""
    for name in (name for name in _SECTION if name in given):
        key, value = given.pop(name)
        with naming(key):
            size = expression(value, names | {"x": x})
            if size.free_symbols:
                if theory.axes == 2:
                    raise InputError("a plate's constants cannot vary: give a number")
                _require_positive(size, names["L"], or_zero=False)
        names[name] = size if size.free_symbols else positive(key, value, names)
    with naming("model.nu"):
        nu = expression(given["nu"][1] if "nu" in given else "0.3", names)
        if not sign_of(nu + 1) > 0 >= sign_of(2 * nu - 1):
            raise InputError("it is out of range: give a number with -1 < nu <= 0.5")
    if "nu" not in theory.constants:
        given.pop("nu", None)
    for name, formula in theory.section.items():
        needs = [word for word in _SECTION if re.search(rf"\b{word}\b", formula)]
        leads = name == next(iter(theory.constants))
        if needs[0] not in names and not (
            leads and set(needs) & set(names) and "density" not in names
        ):
            continue
        if set(needs) - set(names) or (leads and name in given):
            raise InputError(
                f"model.stiffness: give either {name}, or all of {', '.join(needs[:-1])} and "
                f"{needs[-1]}"
            )
        given.setdefault(name, (f"model.{needs[0]}", expression(formula, names | {"nu": nu})))


def _require_positive(value: Expr, length: Expr, *, or_zero: bool) -> None:
    low, high = Field(value, length).range
    if not ((low > max(1e-60, 1e-14 * high) or (or_zero and low >= 0)) and high < 1e60):
        raise InputError(
            f"it runs from {low:.6g} to {high:.6g}: keep it positive and finite along the length"
        )


def build_constants(
    section: ModelSection, theory: Theory, names: dict[str, Expr], warnings: list[str]
) -> Mapping[str, Expr]:
    """Each may use those before it. The section's sizes are added to `names`."""
    given, built_in = _given(section, theory), section.structure != "custom"
    if built_in:
        _from_section(theory, given, names)
    for name, default in theory.constants.items():
        if name not in given and default == "":
            raise InputError(
                f"model.constants.{name}: it is missing: a {section.structure} needs it, as in "
                f"constants = {{ {name} = 100 }}, or else E and the section's size"
            )
    found: dict[str, Expr] = {}
    defaults = {
        name: (name, value) for name, value in theory.constants.items() if name not in given
    }
    for name, (key, value) in (defaults | given).items():
        with naming(key):
            taken = {
                "x",
                "y",
                "L",
                "pi",
                *theory.fields,
                *(("A", "D") if theory.axes == 1 else ("Ax", "Ay", "Dx", "Dy")),
            }
            if name in taken or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", name):
                raise InputError("this name is taken, or is not letters and digits: choose another")
            found[name] = expression(
                value, names | found | {c.name: c for c in (x, y)[: theory.axes]}, warnings
            )
            if theory.axes == 2 and found[name].free_symbols:
                raise InputError("a plate's constants cannot vary: give a number")
            Field(found[name], names["L"]).require_derivative(0)
            if built_in and name != "nu":
                _require_positive(found[name], names["L"], or_zero=theory.constants[name] == 0)
    return found
