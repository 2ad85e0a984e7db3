"""A case: everything that a case file says, checked and exact."""

from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

import sympy as sp

from fverify.case.constants import used_constants
from fverify.case.parts import Parts, build_parts
from fverify.case.schema import validate
from fverify.case.source import load_source, overridden, to_toml
from fverify.errors import InputError
from fverify.expression.balls import LOCK
from fverify.expression.symbols import Expr, t
from fverify.theory.strain import Strain


class Case:
    """A checked, unchangeable case. Make one with `read_case`.

    Examples
    --------
    >>> case = fverify.read_case("clamped").replace({"title": "My beam"})
    >>> case.title
    'My beam'
    """

    def __init__(self, data: Mapping[str, Any]) -> None:
        self._data = overridden(dict(data), {})
        keys = validate(self._data)
        with LOCK:
            self._parts = build_parts(keys)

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

    Examples
    --------
    >>> case = fverify.read_case("clamped", {"kernel.alpha": 0.7})
    >>> "alpha = 0.7" in case.to_toml()
    True
    """
    if isinstance(source, Case):
        return source.replace(settings) if settings else source
    if not isinstance(source, str | PathLike | Mapping):
        raise InputError("the case must be a path, an example's name, a dictionary or a Case")
    data = dict(source) if isinstance(source, Mapping) else load_source(fspath(source))
    return Case(overridden(data, settings or {}))


def with_element(case: CaseLike, element: Any) -> Case:
    """The case, with any object that has `shapes` and `dofs` as its element."""
    if element is None:
        return read_case(case)
    if not all(
        isinstance(getattr(element, name, None), list | tuple) for name in ("shapes", "dofs")
    ):
        raise InputError(
            "element: give an object with the lists shapes and dofs, such as fverify.CustomElement"
        )
    keys = {"element": "custom", "shapes": element.shapes, "dofs": element.dofs}
    return read_case(case, {f"discretisation.{key}": value for key, value in keys.items()})


def parts_of(case: Case) -> Parts:
    """The inside of a case. For this package only."""
    return case._parts


def _stiffness(case: Case) -> set[tuple[Strain, Expr]]:
    """The internal terms that do not depend on time."""
    terms = parts_of(case).problem.internal.terms
    parts = [(q, part) for q, stress in terms for part in sp.Add.make_args(sp.expand_mul(stress))]
    return {(q, part) for q, part in parts if not part.has(t)}


def at_rest(case: Case, *, required: bool = True) -> tuple[Case, list[str]]:
    """The structure without its time, for what does not depend on the motion; and notes on what that leaves out.

    If there is none and it is not `required`, the case stays as it is.
    """
    parts = parts_of(case)
    if parts.problem.is_strong or not parts.domain.time:
        return case, []
    space = {key: ends for key, ends in (parts.keys.model.domain or {}).items() if key != "t"}
    settings: dict[str, Any] = {"model.domain": space or None, "manufactured": None}
    has_rates = parts.problem.internal.has(t)
    if has_rates and parts.theory.energy is not None:
        settings["model.weak"] = None
        settings["model.constants"] = used_constants(parts.keys, parts.theory, weak=None)
    try:
        resting = case.replace(settings)
    except InputError:
        resting = case
    if resting is case or _stiffness(resting) != _stiffness(case):
        if not required:
            return case, []
        raise InputError(
            "model: this needs the structure at rest, and its terms depend on t: state the whole "
            "stiffness as an energy that does not, and keep model.weak for the damping"
        )
    return resting, ["The terms of model.weak depend on time, and were left out."] * has_rates
