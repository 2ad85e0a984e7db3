"""A name with a bracket right after it: a function with its arguments, as in ``u(t)``, or a product."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp

from fverify.errors import InputError

_COORDINATES = frozenset("xyztr")


class Token(NamedTuple):
    """A number, a name or a sign. It `touches` the one before it if there is no space between them."""

    kind: str | None
    text: str
    touches: bool = False


class Dependent(NamedTuple):
    """The names that stand for functions, each with its `coordinates`. Some are `fields`, or hold one."""

    coordinates: Mapping[str, frozenset[str]]
    fields: Collection[str] = ()

    @classmethod
    def of(cls, names: Mapping[str, Any]) -> "Dependent":
        """The constants that vary."""
        formulas = {name: f for name, f in names.items() if isinstance(f, sp.Expr)}
        used = {name: {str(s) for s in f.free_symbols} for name, f in formulas.items()}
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


def _is_a_place(argument: Sequence[Token]) -> bool:
    return all(token.kind != "name" or token.text == "L" for token in argument)


def _require_own_point(
    name: str, typed: str, arguments: list[list[Token]], own: frozenset[str]
) -> None:
    product = f"For a product, write {name} * (...)"
    if any(map(_is_a_place, arguments)):
        raise InputError(
            f"{typed} is the value at a point, which a formula for the whole domain cannot hold. "
            f"State a spring, a mass or a support under model.point. {product}"
        )
    if all(argument[0].text in own for argument in arguments):
        raise InputError(
            f"{typed} is a field at a shifted argument, as in a delay. That is not supported "
            f"yet: remove it. {product}"
        )


def argument_length(
    name: str, following: Sequence[Token], dependent: Dependent, warnings: list[str]
) -> int:
    """How many of the `following` tokens only list the name's own coordinates. It is 0 for a product."""
    if name in _COORDINATES or following[0].text != "(" or not following[0].touches:
        return 0
    arguments = _arguments(following)
    if arguments is None:
        return 0
    words = {token.text for argument in arguments for token in argument}
    if words & set(dependent.fields):
        return 0

    length = sum(map(len, arguments)) + len(arguments) + 1
    typed = name + "".join(" " * (not token.touches) + token.text for token in following[:length])
    own = dependent.coordinates.get(name, frozenset())
    are_coordinates = words <= _COORDINATES and all(len(argument) == 1 for argument in arguments)
    if are_coordinates and words & own:
        return length
    if name in dependent.fields:
        _require_own_point(name, typed[:60], arguments, own)
    if own or are_coordinates:
        warnings.append(
            f"{typed[:60]} is read as a product, and not as a function of its argument. To confirm "
            f"that, write {name} * (...)."
        )
    return 0
