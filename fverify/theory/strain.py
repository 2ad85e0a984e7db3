"""Measures, of which every energy is a function, and the language in which they are typed."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import sympy as sp

from fverify.errors import InputError
from fverify.expression.symbols import Expr, x, y

MOST_ORDER = 3
COORDINATES = (x, y)


class Strain(NamedTuple):
    """One derivative of one field, averaged or not along each axis."""

    field: str
    derivative: tuple[int, ...]
    averaged: tuple[bool, ...]

    @classmethod
    def local(cls, field: str, *derivative: int) -> "Strain":
        return cls(field, derivative, (False,) * len(derivative))

    @classmethod
    def of(cls, symbol: Expr) -> "Strain":
        """The inverse of `symbol`."""
        field, derivative, averaged = symbol.name.split("|")
        return cls(field, tuple(map(int, derivative)), tuple(c == "1" for c in averaged))

    @property
    def symbol(self) -> Expr:
        parts = ("".join(str(int(n)) for n in part) for part in (self.derivative, self.averaged))
        return sp.Symbol("|".join([self.field, *parts]), real=True)

    @property
    def plain(self) -> "Strain":
        """The same derivative, not averaged."""
        return Strain.local(self.field, *self.derivative)

    @property
    def name(self) -> str:
        """As it is typed: ``w''``, ``D(w')``, ``A(w)`` or ``Dx(w_y)``."""
        axes = [""] if len(self.derivative) == 1 else ["x", "y"]
        for axis, letter in enumerate(axes):
            if self.averaged[axis]:
                lower = min(self.derivative[axis], 1)
                inner = Strain(
                    self.field,
                    put(self.derivative, axis, self.derivative[axis] - lower),
                    put(self.averaged, axis, False),
                )
                return f"{'AD'[lower]}{letter}({inner.name})"
        if len(axes) == 1:
            return self.field + "'" * self.derivative[0]
        return f"{self.field}_{'x' * self.derivative[0]}{'y' * self.derivative[1]}".removesuffix(
            "_"
        )


def put(items: tuple[Any, ...], index: int, item: Any) -> tuple[Any, ...]:
    """A tuple with one item replaced."""
    return (*items[:index], item, *items[index + 1 :])


def strains_in(expr: Expr) -> list[Strain]:
    return sorted(Strain.of(s) for s in expr.free_symbols if "|" in s.name)


def readable(expr: Expr) -> Expr:
    """The expression with each measure under its typed name."""
    return expr.xreplace({q.symbol: sp.Symbol(q.name) for q in strains_in(expr)})


def _average(
    name: str, axes: tuple[int, ...], times: int, seen: list[Strain], argument: Expr
) -> Expr:
    strains, total = strains_in(argument), sp.S.Zero
    if any(q.averaged[axis] for q in strains for axis in axes):
        raise InputError(
            f"in {name}({readable(argument)}) an average holds another, and they do not nest: use "
            "a plain derivative inside"
        )
    factors = [sp.diff(argument, q.symbol) for q in strains]
    rest = argument.xreplace({q.symbol: 0 for q in strains})
    if rest != 0 or any(strains_in(factor) or factor.has(*COORDINATES) for factor in factors):
        raise InputError(
            f"{name}({readable(argument)}) is not linear: an average takes a sum of fields and "
            "their derivatives with constant factors, so move powers, products and coefficients "
            "outside it"
        )
    for q, factor in zip(strains, factors, strict=True):
        for axis in axes:
            q = Strain(
                q.field,
                put(q.derivative, axis, q.derivative[axis] + times),
                put(q.averaged, axis, True),
            )
        seen.append(q)
        total += factor * q.symbol
    return total


def vocabulary(fields: Sequence[str], axes: int, seen: list[Strain]) -> Mapping[str, Any]:
    """The parser's names for derivatives and averages. Averages are listed in `seen` as they are read."""
    names: dict[str, Any] = {c.name: c for c in COORDINATES[:axes]}
    for field in fields:
        for letters in (w for n in range(1, 9 // axes + 1) for w in product("xy"[:axes], repeat=n)):
            q = Strain.local(field, *(letters.count(c) for c in "xy"[:axes]))
            names[q.name] = names[f"{field}_{''.join(letters)}"] = q.symbol
    names |= {field: Strain.local(field, *[0] * axes).symbol for field in fields}
    along = {"": (0,)} if axes == 1 else {"x": (0,), "y": (1,)}
    for (suffix, axis), times in product(along.items(), (0, 1)):
        names["AD"[times] + suffix] = partial(_average, "AD"[times] + suffix, axis, times, seen)
    return names
