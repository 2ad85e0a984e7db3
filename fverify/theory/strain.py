"""Generalised strains: the derivatives and averages of fields, of which stresses are functions."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import sympy as sp

from fverify.expression.symbols import Expr

T = TypeVar("T")

MOST_ORDER = 3
"""The highest derivative for which there are elements."""


class Strain(NamedTuple):
    """One derivative of one field, averaged or not along each axis of space."""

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
        orders = tuple(int(n) for n in derivative.split(",") if n)
        return cls(field, orders, tuple(flag == "1" for flag in averaged))

    @property
    def symbol(self) -> Expr:
        derivative = ",".join(map(str, self.derivative))
        averaged = "".join(str(int(flag)) for flag in self.averaged)
        return sp.Symbol(f"{self.field}|{derivative}|{averaged}", real=True)

    @property
    def plain(self) -> "Strain":
        """The same derivative, not averaged."""
        return Strain.local(self.field, *self.derivative)

    @property
    def is_field(self) -> bool:
        """Whether it is the field itself."""
        return not any(self.derivative) and not any(self.averaged)

    def along(self, places: Sequence[Expr]) -> list[Expr]:
        """Each coordinate of space, as often as the field is differentiated along it."""
        return [place for place, n in zip(places, self.derivative, strict=True) for _ in range(n)]

    def differentiated(self, axis: int, times: int = 1) -> "Strain":
        return self._replace(derivative=put(self.derivative, axis, self.derivative[axis] + times))

    def with_average(self, axis: int, averaged: bool = True) -> "Strain":
        return self._replace(averaged=put(self.averaged, axis, averaged))

    @property
    def name(self) -> str:
        """As it is typed: ``w''``, ``D(w')``, ``A(w)`` or ``Dx(w_y)``."""
        has_one_axis = len(self.derivative) == 1
        if any(self.averaged):
            axis = self.averaged.index(True)
            times = min(self.derivative[axis], 1)
            inner = self.differentiated(axis, -times).with_average(axis, False)
            letter = "" if has_one_axis else "xyz"[axis]
            return f"{'AD'[times]}{letter}({inner.name})"
        if has_one_axis:
            return self.field + "'" * self.derivative[0]
        letters = "".join(axis * n for axis, n in zip("xyz", self.derivative, strict=False))
        return f"{self.field}_{letters}" if letters else self.field


def put(items: tuple[T, ...], index: int, item: T) -> tuple[T, ...]:
    """A tuple with one item replaced."""
    return (*items[:index], item, *items[index + 1 :])


def is_strain(expr: Expr) -> bool:
    return bool(expr.is_Symbol and "|" in expr.name)


def strains_in(expr: Expr) -> list[Strain]:
    return sorted(Strain.of(symbol) for symbol in expr.free_symbols if is_strain(symbol))


def readable(expr: Expr) -> Expr:
    """The expression with each strain under its typed name."""
    return expr.xreplace({q.symbol: sp.Symbol(q.name) for q in strains_in(expr)})
