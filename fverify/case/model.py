"""The [model] section: the theory, its energies and its supports."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fverify.case.schema import ModelSection
from fverify.errors import InputError, naming, suggestion
from fverify.expression.functions import FUNCTIONS
from fverify.expression.numbers import finite, positive
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr
from fverify.theory.catalogue import Theory, theories
from fverify.theory.form import WeakForm
from fverify.theory.kernel import Kernel
from fverify.theory.problem import Dirichlet, Problem
from fverify.theory.strain import COORDINATES, Strain, vocabulary

_TAKEN = {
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
    *FUNCTIONS,
} - {"gamma"}
_SAME = {"fixed": "clamped", "clamped": "fixed", "simply-supported": "pinned", "hinged": "pinned"}


def theory_of(section: ModelSection) -> Theory:
    """The built-in theory, or the case's own. That is a plate if it has two lengths, or uses y."""
    if section.structure != "custom":
        if section.energy is not None or section.fields is not None:
            raise InputError(
                'model.energy: energy and fields are for a theory of your own: add structure = "custom"'
            )
        return theories()[section.structure]
    if section.energy is None or section.fields is None:
        raise InputError(
            'model.energy: a custom structure needs fields and energy, as in fields = ["w"]'
        )
    fields = [name.strip() for name in section.fields]
    lower = [name.lower() for name in fields]
    for name in fields:
        twice = lower.count(name.lower()) > 1 or re.sub(r"_[xy]+$", " ", name) in [
            f"{f} " for f in fields
        ]
        if twice or name.lower() in _TAKEN or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,15}", name):
            raise InputError(
                f"model.fields: {name[:40]!r} is taken, or is not a short name of letters and "
                "digits: choose another"
            )
    uses_y = re.search(rf"\b([AD][xy]\s*\(|({'|'.join(fields)})_x*y)", str(section.energy))
    return Theory(
        fields, section.energy, axes=2 if isinstance(section.length, list) or uses_y else 1
    )


def lengths_of(section: ModelSection, axes: int) -> tuple[Expr, ...]:
    """One length on a plate means a square."""
    given = (
        section.length
        if isinstance(section.length, list)
        else [1 if section.length is None else section.length] * axes
    )
    if len(given) != axes:
        raise InputError(f"model.length: give {('one length', 'the two sides, [a, b]')[axes - 1]}")
    return tuple(positive("model.length", value, {}) for value in given)


def _own_supports(orders: Mapping[str, int], axes: int) -> dict[str, list[str]]:
    """For a custom theory: a pin holds the displacements, and a guide all else."""
    across = "_n" if axes == 2 else "'"
    every = [
        name + (across + across[-1] * (n - 1)) * bool(n)
        for name, order in orders.items()
        for n in range(order)
    ]
    moving = [name for name in orders if name in ("u", "v", "w")] or [next(iter(orders))]
    return {
        "clamped": every,
        "pinned": moving,
        "guided": [n for n in every if n not in moving],
        "free": [],
    }


def _condition(text: Any, side: int, problem: Problem) -> Dirichlet:
    axis, name = side // 2, str(text).strip().replace("′", "'").replace("″", "''")
    if problem.axes == 2 and name not in problem.fields:
        letters = {"n": "xy"[axis], "t": "yx"[axis]}
        name = re.sub(r"(?<=_)(n+|t)$", lambda m: letters[m[0][0]] * len(m[0]), name)
    known = {
        n: Strain.of(s)
        for n, s in vocabulary(problem.fields, problem.axes, []).items()
        if "|" in getattr(s, "name", "")
    }
    allowed = {
        n: q
        for n, q in known.items()
        if sum(q.derivative) == q.derivative[axis] < problem.orders[q.field]
    }
    if name not in allowed:
        raise InputError(
            f"model.supports: the {problem.domain.sides[side]} support cannot hold {name[:40]!r}: use "
            f"{', '.join(dict.fromkeys(q.name for q in allowed.values()))}"
        )
    return side, allowed[name].field, allowed[name].derivative[axis]


def _held(section: ModelSection, theory: Theory, problem: Problem) -> tuple[Dirichlet, ...]:
    named, count = theory.supports or _own_supports(problem.orders, problem.axes), 2 * problem.axes
    given = section.supports or ["clamped"] * count
    if len(given) != count:
        raise InputError(
            f"model.supports: give {count} supports: {', '.join(problem.domain.sides)}"
        )
    held = []
    for side, support in enumerate(given):
        if not isinstance(support, list):
            name = re.sub("[_ ]", "-", str(support).strip().lower())
            if (support := named.get(name, named.get(_SAME.get(name, "")))) is None:
                raise InputError(
                    f"model.supports: {name[:40]} does not suit a {section.structure}: "
                    f"{suggestion(name, named).rstrip('?')}, or list what it holds"
                )
        held += [_condition(text, side, problem) for text in support]
    return tuple(dict.fromkeys(held))


def build_model(
    section: ModelSection,
    theory: Theory,
    kernels: tuple[Kernel, ...],
    names: Mapping[str, Expr],
    warnings: list[str],
) -> Problem:
    """`names` hold the constants, as values or as symbols."""
    once, energies = section.formulation == "eringen", dict[str, Any]()
    for key in ("energy", "inertia", "prestress"):
        own = getattr(section, key)
        if (text := getattr(theory, key) if own is None else own) is not None:
            with naming(f"model.{key}"):
                found = WeakForm.read(text, theory.fields, theory.axes, names, warnings)
                if theory.axes == 2 and (found.energy.has(*COORDINATES) or not found.is_quadratic):
                    raise InputError(
                        "a plate's must be quadratic, with constant coefficients: linearise it, "
                        "and leave out x and y"
                    )
                if key != "energy" and not found.is_quadratic:
                    raise InputError("it must be quadratic in the fields: remove the other terms")
            energies[key] = found.local() if once and key == "prestress" and own is None else found
    energy = energies.pop("energy")
    if unused := [name for name in theory.fields if all(q.field != name for q in energy.trials)]:
        raise InputError(
            f"model.energy: it never uses the field {unused[0]}: add a term in it, or remove it "
            "from model.fields"
        )
    if once and (section.structure == "custom" or not energy.is_quadratic):
        raise InputError(
            "model.formulation: eringen is for the built-in quadratic theories: remove the key"
        )
    factors = {}
    for key, needs in (("frequency", "inertia"), ("compression", "prestress")):
        finite(
            f"model.{key}",
            getattr(section, key),
            {}
            if getattr(section, key) == 0
            else {n: v if v.is_number else v**0 for n, v in names.items()},
        )
        factors[key] = expression(getattr(section, key), names)
        if factors[key] != 0 and needs not in energies:
            raise InputError(f"model.{key}: this theory has no {needs}: give one in model.{needs}")
    problem = Problem(
        kernels,
        tuple(theory.fields),
        energy.averaged_once() if once else energy,
        (),
        not once,
        **energies,
        **factors,
    )
    for key, other in energies.items():
        if high := [q for q in other.trials if max(q.derivative) > problem.orders[q.field]]:
            raise InputError(
                f"model.{key}: {high[0].name} is a higher derivative than the energy has: remove it"
            )
    return replace(problem, dirichlet=_held(section, theory, problem))
