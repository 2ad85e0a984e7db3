"""A name with a bracket right after it: a function with its arguments, as in ``u(t)``, or a product."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp

from fverify.errors import InputError
from fverify.expression.symbols import Expr

_COORDINATES = frozenset("xyztr")


class Token(NamedTuple):
    """A number, a name or a sign. It `touches` the one before it if there is no space between them."""

    kind: str | None
    text: str
    touches: bool = False


class Dependent(NamedTuple):
    """The names that stand for functions, each with its `coordinates`. Some are `fields`, or hold one.

    `shifted` takes such a field to the point at which some coordinates have other values.
    """

    coordinates: Mapping[str, frozenset[str]]
    fields: Collection[str] = ()
    shifted: Callable[[Expr, Mapping[str, Expr]], Expr] | None = None

    @classmethod
    def of(cls, names: Mapping[str, Any]) -> "Dependent":
        """The constants that vary."""
        formulas = {name: f for name, f in names.items() if isinstance(f, sp.Expr)}
        used = {name: {s.name for s in f.free_symbols} for name, f in formulas.items()}
        return cls(
            {
                name: _COORDINATES & own
                for name, own in used.items()
                if own & _COORDINATES and name not in own
            }
        )


def _arguments(tokens: Sequence[Token]) -> list[list[Token]] | None:
    """What the first bracket holds, split at its commas. It is `None` if that never closes."""
    arguments: list[list[Token]] = [[]]
    depth = 0
    for token in tokens[1:]:
        depth += (token.text in ("(", "[", "{")) - (token.text in (")", "]", "}"))
        if depth < 0:
            return arguments if all(arguments) else None
        if token.text == "," and not depth:
            arguments.append([])
        else:
            arguments[-1].append(token)
    return None


def bound_name(following: Sequence[Token]) -> str | None:
    """The second argument in the `following` bracket, if it is one name."""
    second = (_arguments(following) or [])[1:2]
    return second[0][0].text if second and [t.kind for t in second[0]] == ["name"] else None


def _is_a_place(argument: Sequence[Token]) -> bool:
    return all(token.kind != "name" or token.text == "L" for token in argument)


def _require_no_place(name: str, typed: str, arguments: list[list[Token]]) -> None:
    if any(map(_is_a_place, arguments)):
        raise InputError(
            f"{typed} is the value at a point, which a formula for the whole domain cannot hold. "
            f"State a spring, a mass or a support under model.point. For a product, write {name} * (...)"
        )


def replaced_coordinates(
    name: str, following: Sequence[Token], dependent: Dependent, warnings: list[str]
) -> list[str]:
    """The coordinate that starts each argument in the `following` bracket. There are none in a product."""
    if name in _COORDINATES or following[0].text != "(" or not following[0].touches:
        return []
    arguments = _arguments(following)
    if arguments is None:
        return []

    words = {token.text for argument in arguments for token in argument}
    starts = [argument[0].text for argument in arguments]
    length = sum(map(len, arguments)) + len(arguments) + 1
    typed = name + "".join(" " * (not token.touches) + token.text for token in following[:length])
    own = dependent.coordinates.get(name, frozenset())
    are_coordinates = words <= _COORDINATES and all(len(argument) == 1 for argument in arguments)
    is_shifted = name in dependent.fields and set(starts) <= own
    holds_field = bool(words & set(dependent.fields))
    if holds_field and not is_shifted:
        return []
    if are_coordinates and words & own:
        return starts
    if name in dependent.fields and not holds_field:
        _require_no_place(name, typed[:60], arguments)
        if len(set(starts)) < len(starts) and is_shifted:
            raise InputError(
                f"{typed[:60]} replaces a coordinate twice: start each argument with its own"
            )
        if is_shifted:
            return starts
    if own or are_coordinates:
        warnings.append(
            f"{typed[:60]} is read as a product, and not as a function of its argument. To confirm "
            f"that, write {name} * (...)."
        )
    return []
