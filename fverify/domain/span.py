"""One coordinate's range, and the distances to its ends."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy as sp

from fverify.errors import InputError, naming
from fverify.expression.balls import sign_of, to_float
from fverify.expression.numbers import shown
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr


@dataclass(frozen=True)
class Span:
    """The coordinate `symbol` runs from `low` to `high`."""

    symbol: Expr
    low: Expr
    high: Expr

    @property
    def name(self) -> str:
        return str(self.symbol.name)

    @property
    def length(self) -> Expr:
        return self.high - self.low

    @property
    def share(self) -> Expr:
        """The coordinate, scaled to run from 0 to 1."""
        return (self.symbol - self.low) / self.length

    @property
    def ends(self) -> tuple[float, float]:
        return to_float(self.low), to_float(self.high)

    def end(self, side: int) -> Expr:
        """The lower end for side −1, and the upper for 1."""
        return self.low if side < 0 else self.high

    def distances(
        self, key: str, given: Iterable[object], names: Mapping[str, Expr]
    ) -> list[float]:
        """Points of the span, as they are typed under a key, measured from its lower end."""
        with naming(key):
            points = [expression(item, names) for item in given]
            for point in points:
                self.require_inside(point)
        return [to_float(point - self.low) for point in points]

    def require_inside(self, at: Expr) -> None:
        if sign_of(at - self.low) < 0 or sign_of(at - self.high) > 0:
            raise InputError(
                f"{self.name} = {shown(at)} is outside the domain: use "
                f"{shown(self.low)} <= {self.name} <= {shown(self.high)}"
            )

    def margin(self, side: int) -> Expr:
        """The symbol for the distance to an end. As a symbol it loses no digit near that end."""
        return sp.Symbol(f"{self.name}_{'below' if side < 0 else 'above'}", positive=True)

    @property
    def margins(self) -> dict[Expr, Expr]:
        """What the two margins stand for."""
        return {self.margin(-1): self.symbol - self.low, self.margin(1): self.high - self.symbol}
