"""A system of equations, described exactly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import sympy as sp

from fverify.domain.base import Domain
from fverify.expression.symbols import Expr
from fverify.lazy import lazy
from fverify.theory import operators
from fverify.theory.kernel import Kernel

_MOST_NAMES = 700
"""Derivatives have names such as ``u_xxt`` up to the order at which there would be more than this."""


@dataclass(frozen=True)
class Bonds:
    """Each point is tied to all within the `horizon`. `profile` is an expression in r."""

    horizon: Expr
    profile: Expr


@dataclass(frozen=True)
class Equation:
    """The load on each of the `fields` is the value of its expression among the `sides`.

    `exterior` says what a field is beyond the domain: its own formula (``field``), ``zero``, or
    nothing (``none``). `kernel` is that of the averages A and D.
    """

    fields: tuple[str, ...]
    sides: tuple[Expr, ...]
    domain: Domain
    exterior: str = "none"
    bonds: Bonds | None = None
    kernel: Kernel | None = None

    @lazy
    def unknowns(self) -> dict[Expr, tuple[str, str]]:
        """The field and the letters of each symbol that stands for a field or its derivative."""
        names = derivatives(self.fields, self.domain.names)
        return {unknown(*meaning): meaning for meaning in set(names.values())}

    def has(self, *kinds: type[operators.Operator]) -> bool:
        return any(side.has(*kinds) for side in self.sides)

    @property
    def collar(self) -> Expr:
        """How far beyond the domain the fields are used."""
        if self.bonds is None or self.exterior != "field":
            return sp.S.Zero
        far_ends = [node for side in self.sides for node in side.atoms(operators.there)]
        nests = any(node.has(operators.bonds) for node in far_ends)
        return self.bonds.horizon * (2 if nests else 1)


def unknown(field: str, letters: str = "") -> Expr:
    """The symbol of a field, or of its derivative along the coordinates that `letters` name."""
    return sp.Symbol(f"{field}_{''.join(sorted(letters, key='xyzt'.index))}" if letters else field)


def derivatives(fields: Sequence[str], coordinates: Sequence[str]) -> Mapping[str, tuple[str, str]]:
    """The field and the letters of each name that may be typed. One coordinate allows primes too."""
    names = {field: (field, "") for field in fields}
    for order in range(1, operators.MOST_DERIVATIVES + 1):
        if len(coordinates) ** order > _MOST_NAMES:
            break
        for field, letters in product(fields, map("".join, product(coordinates, repeat=order))):
            names[f"{field}_{letters}"] = field, letters
            if len(coordinates) == 1:
                names[field + "'" * order] = field, letters
    return names
