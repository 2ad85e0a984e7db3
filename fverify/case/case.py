"""A case: everything that a case file says, checked and exact."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any

from fverify.case.discretisation import Discretisation, build_discretisation
from fverify.case.kernels import build_kernel, unused_keys
from fverify.case.schema import CaseFile, LoadSection, ModelSection, validate
from fverify.case.source import load_source, overridden, to_toml
from fverify.errors import InputError, naming
from fverify.expression.balls import to_float
from fverify.expression.field import Field
from fverify.expression.numbers import finite, points, positive
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr, x
from fverify.theory.model import HELD, Model


@dataclass(frozen=True)
class Loading:
    """An ordinary load. Each of `points` is a place, a force and a moment."""

    distributed: Field
    points: tuple[tuple[float, float, float], ...]


@dataclass(frozen=True)
class Parts:
    """What the rest of the package reads from a case. `names` are the symbols that it defines."""

    keys: CaseFile
    names: dict[str, Expr]
    model: Model
    field: Field | None
    loading: Loading | None
    discretisation: Discretisation
    notes: tuple[str, ...]

    @property
    def length(self) -> float:
        return to_float(self.model.kernel.length)

    @property
    def manufactured(self) -> Field:
        if self.field is None:
            raise InputError(
                'manufactured.field: this needs a field: add [manufactured] with field = "..."'
            )
        return self.field


class Case:
    """A checked, unchangeable case. Make one with `read_case`."""

    def __init__(self, data: Mapping[str, Any]) -> None:
        self._data = overridden(dict(data), {})
        self._parts = _build(validate(self._data))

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


def parts_of(case: Case) -> Parts:
    """The inside of a case, for this package only."""
    return case._parts


def _stiffness(section: ModelSection, order: int, names: dict[str, Expr]) -> Field:
    given = {key: getattr(section, key) for key in ("E", "width", "height")}
    if any(value is not None for value in given.values()):
        if section.stiffness is not None or any(value is None for value in given.values()):
            raise InputError(
                "model.stiffness: give either stiffness, or all of E, width and height"
            )
        names |= {key: positive(f"model.{key}", value, names) for key, value in given.items()}
        area = names["width"] * names["height"]
        return Field(names["E"] * area * (names["height"] ** 2 / 12) ** (order - 1), names["L"])
    with naming("model.stiffness"):
        value = 1 if section.stiffness is None else section.stiffness
        stiffness = Field(expression(value, names | {"x": x}), names["L"])
        stiffness.require_derivative(0)
        low, high = stiffness.range
        if not (low > max(1e-60, 1e-14 * high) and high < 1e60):
            raise InputError(
                f"it runs from {low:.6g} to {high:.6g}: keep it positive and finite along the "
                "length"
            )
    return stiffness


def _supports(section: ModelSection, order: int) -> tuple[str, str]:
    allowed = (("fixed", "free"), ("clamped", "pinned", "guided", "free"))[order - 1]
    left, right = section.supports or (allowed[0], allowed[0])
    if wrong := [support for support in (left, right) if support not in allowed]:
        raise InputError(
            f"model.supports: {wrong[0]} does not suit a {section.structure}: use "
            f"{', '.join(allowed)}"
        )
    held = HELD[left] + HELD[right]
    if len(held) < order or 0 not in held:
        raise InputError(
            f"model.supports: a {left}-{right} {section.structure} can move rigidly, so it has no "
            f"unique solution: make one end {allowed[0]}"
        )
    return left, right


def _loading(section: LoadSection, order: int, names: dict[str, Expr]) -> Loading:
    with naming("load.distributed"):
        distributed = Field(expression(section.distributed, names | {"x": x}), names["L"])
        distributed.require_derivative(0)
        if any(piece.exponent(end) <= -1 + 1e-9 for piece in distributed.pieces for end in (0, 1)):
            raise InputError("its total is infinite: move its pole outside 0 <= x <= L")
    loads = []
    for point in section.point:
        at = to_float(points("load.point.at", [point.at], names["L"], names)[0])
        loads.append(
            (
                at,
                finite("load.point.force", point.force, names),
                finite("load.point.moment", point.moment, names),
            )
        )
        if order == 1 and loads[-1][2]:
            raise InputError("load.point.moment: a bar carries no moment: remove it, or use a beam")
    return Loading(distributed, tuple(loads))


def _build(keys: CaseFile) -> Parts:
    if keys.manufactured is None and keys.load is None:
        raise InputError("manufactured: the case has neither [manufactured] nor [load]: add one")
    order = 1 if keys.model.structure == "bar" else 2
    length = positive("model.length", keys.model.length, {})
    supports = _supports(keys.model, order)
    kernel, names = build_kernel(keys.kernel, length)
    discretisation = build_discretisation(keys.discretisation, order, names)
    model = Model(
        kernel,
        order,
        _stiffness(keys.model, order, names),
        supports,
        keys.model.formulation == "fractional",
    )
    field = None
    if keys.manufactured is not None:
        with naming("manufactured.field"):
            field = Field(expression(keys.manufactured.field, names | {"x": x}), length)
            field.require_derivative(order, energy=True)
    loading = None if keys.load is None else _loading(keys.load, order, names)
    notes = [
        f"kernel.{key} is not used by a {keys.kernel.type} kernel."
        for key in unused_keys(keys.kernel)
    ]
    return Parts(keys, names, model, field, loading, discretisation, tuple(notes))
