"""The key model.supports: the Dirichlet conditions on each side."""

import re
from collections.abc import Mapping, Sequence

from fverify.case.schema import ModelSection
from fverify.errors import InputError, suggestion
from fverify.theory.catalogue import Theory
from fverify.theory.language import derivative_names
from fverify.theory.problem import Dirichlet, Problem

_SAME = {"fixed": "clamped", "clamped": "fixed", "simply-supported": "pinned", "hinged": "pinned"}


def _usual_supports(orders: Mapping[str, int]) -> dict[str, list[str]]:
    """For a custom theory: a pin holds the displacements, and a guide all else."""
    every = [
        f"{name}_{'n' * n}" if n else name for name, order in orders.items() for n in range(order)
    ]
    displacements = [name for name in orders if name in ("u", "v", "w")] or [next(iter(orders))]
    others = [name for name in every if name not in displacements]
    return {"clamped": every, "pinned": displacements, "guided": others, "free": []}


def _condition(text: object, side: int, problem: Problem) -> Dirichlet:
    """``_n`` is across the side, and on a plate ``_t`` is along it."""
    axes = problem.domain.names[: problem.axes]
    across = axes[side // 2]
    name = str(text).strip().replace("′", "'").replace("″", "''")
    if name not in problem.fields:
        letters = {"n": across, "t": axes[::-1][side // 2] if axes[1:] else "t"}
        name = re.sub(r"(?<=_)(n+|t)$", lambda m: letters[m[0][0]] * len(m[0]), name)
    allowed = {
        key: Dirichlet(side, field, len(along))
        for key, (field, along) in derivative_names(problem.fields, axes).items()
        if set(along) <= {across} and len(along) < problem.orders[field]
    }
    if name not in allowed:
        choices = dict.fromkeys(c.strain(problem.axes).name for c in allowed.values())
        raise InputError(
            f"model.supports: the {problem.domain.sides[side]} support cannot hold "
            f"{name[:40]!r}: use {', '.join(choices)}"
        )
    return allowed[name]


def _held_by(support: object, named: Mapping[str, Sequence[str]], theory: str) -> Sequence[object]:
    if isinstance(support, list):
        return support
    name = re.sub("[_ ]", "-", str(support).strip().lower())
    held = named.get(name, named.get(_SAME.get(name, "")))
    if held is None:
        raise InputError(
            f"model.supports: {name[:40]} does not suit a {theory}: "
            f"{suggestion(name, named).rstrip('?')}, or list what it holds"
        )
    return held


def build_dirichlet(
    section: ModelSection, theory: Theory, problem: Problem
) -> tuple[Dirichlet, ...]:
    """By default a structure is clamped, and equations state no conditions."""
    sides = problem.domain.sides
    if section.supports and not sides:
        raise InputError(
            "model.supports: they are for a line, a rectangle or a box: remove the key"
        )
    default: str | list[str] = [] if problem.is_strong else "clamped"
    supports = section.supports or [default] * len(sides)
    if isinstance(supports, str):
        supports = [supports] * len(sides)
    if len(supports) != len(sides):
        raise InputError(
            f"model.supports: give {len(sides)} supports: {', '.join(sides)}; or one word for all"
        )
    named = theory.supports or _usual_supports(problem.orders)
    conditions = [
        _condition(text, side, problem)
        for side, support in enumerate(supports)
        for text in _held_by(support, named, section.theory)
    ]
    return tuple(dict.fromkeys(conditions))
