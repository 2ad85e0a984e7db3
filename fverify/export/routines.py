"""Formulas, and the sums and series in them, as routines that any language can write."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from string import Template
from typing import Any

import numpy as np
import sympy as sp

from fverify.errors import InputError
from fverify.exact.integrals import cubature
from fverify.exact.integrals.sums import MOST_BOXES, Sum
from fverify.expression.steps import Steps, operands
from fverify.expression.symbols import (
    Atan2,
    Call,
    Expr,
    HeldPower,
    IfPositive,
    Maximum,
    Minimum,
    Size,
    Special,
)

CUBATURE_CONSTANTS = {
    "ACCURACY": cubature.ACCURACY,
    "TOLERANCE": cubature.TOLERANCE,
    "NOISE_FACTOR": float(cubature.NOISE_FACTOR),
}

_TERMS_A_LINE = 4
"""Fortran limits the length of a line."""

_SAME_EVERYWHERE = (sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.exp, sp.log, sp.erf)
_INVERSES = (sp.asin, sp.acos, sp.atan, sp.asinh)
_OPERATIONS: Mapping[Any, str] = {
    **{
        function: function.__name__
        for function in (*_SAME_EVERYWHERE, *_INVERSES, sp.erfc, sp.gamma, sp.cot)
    },
    sp.Abs: "abs",
    sp.sign: "sign",
    sp.Max: "max",
    sp.Min: "min",
    Size: "abs",
    Maximum: "max",
    Minimum: "min",
    sp.Add: "add",
    sp.Mul: "times",
    sp.Pow: "power",
    HeldPower: "power",
    Atan2: "bearing",
    IfPositive: "chosen",
}
_FOLDED = ("add", "times", "max", "min")


def sources(functions: Sequence[Steps]) -> list[Any]:
    """All that the functions call, each before its first use. A sum's three functions are among them."""
    found: dict[Any, None] = {}

    def visit(steps: Steps) -> None:
        for node in steps.operations:
            if isinstance(node, Call | Special):
                add(node.source if isinstance(node, Call) else node.routine)

    def add(source: Any) -> None:
        if source in found:
            return
        if isinstance(source, Steps):
            visit(source)
        for function in source.plan[:3] if isinstance(source, Sum) else ():
            add(function)
        found[source] = None

    for function in functions:
        visit(function)
    return list(found)


@dataclass(frozen=True)
class Dialect:
    """How a language writes things. `forms` are by operation, and `plain` is that of all other functions."""

    plain: str
    forms: Mapping[str, str]
    number: Callable[[float], str]
    nan: str

    def _constant(self, value: float) -> str:
        if np.isnan(value):
            return self.nan
        if np.isinf(value):
            raise InputError("a constant of the load is beyond double precision: rescale the case")
        return f"({self.number(value)})" if value < 0 else self.number(value)

    def cubature(self, template: str) -> str:
        """A language's adaptive quadrature, with the constants put in."""
        numbers = {name: self.number(value) for name, value in CUBATURE_CONSTANTS.items()}
        return Template(template).substitute(numbers, MOST_BOXES=MOST_BOXES)

    def _written(self, operation: str, *parts: str) -> str:
        if operation in self.forms:
            return self.forms[operation].format(*parts)
        return self.plain.format(operation, ", ".join(parts))

    def _lines(
        self, node: Expr, parts: list[str], own: str, names: Mapping[Any, str]
    ) -> Iterator[str]:
        if isinstance(node, Call):
            yield f"{names[node.source]}({', '.join(parts)})"
        elif isinstance(node, Special):
            yield f"{names[node.routine]}({parts[-1]})"
        elif node.is_Pow and node.exp.is_Integer:
            yield self._written("whole power", parts[0], f"({node.exp})")
        elif node.func not in _OPERATIONS:
            raise InputError(f"{node.func} cannot be exported: use exact_load, or load --nodal")
        elif (operation := _OPERATIONS[node.func]) not in _FOLDED:
            yield self._written(operation, *parts)
        else:
            while len(parts) > 1:
                yield reduce(lambda a, b: self._written(operation, a, b), parts[:_TERMS_A_LINE])
                parts = [own, *parts[_TERMS_A_LINE:]]

    def body(
        self, steps: Steps, arguments: Sequence[str], names: Mapping[Any, str]
    ) -> tuple[list[tuple[str, str]], str]:
        """The assignments, and the result. `names` are those of the `sources`."""
        texts = dict(zip(steps.symbols, arguments, strict=True))
        texts |= {node: self._constant(value) for node, value in steps.constants.items()}
        assignments = []
        for number, node in enumerate(steps.operations, 1):
            texts[node] = own = f"v{number}"
            parts = [texts[part] for part in operands(node)]
            assignments += [(own, line) for line in self._lines(node, parts, own, names)]
        return assignments, texts[steps.expr]


def numbered(count: int) -> list[str]:
    """Names for arguments."""
    return [f"a{k}" for k in range(1, count + 1)]
