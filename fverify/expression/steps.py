"""An expression as a list of steps, in which each distinct part is computed once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from fverify.expression import doubles
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.symbols import Call, Expr
from fverify.lazy import lazy


def operands(node: Expr) -> tuple[Expr, ...]:
    """The parts of a node that are numbers."""
    return tuple(node.args[1:] if isinstance(node, Call) else node.args)


@dataclass(frozen=True)
class Steps:
    """`expr` as a function of `symbols`. Call it with arrays, which are broadcast."""

    expr: Expr
    symbols: tuple[Expr, ...]

    @lazy
    def needs(self) -> dict[Expr, frozenset[Expr]]:
        """Each part, after its own parts, with the symbols that it depends on. Constants are left whole."""
        found: dict[Expr, frozenset[Expr]] = {s: frozenset([s]) for s in self.symbols}
        varying: dict[Expr, bool] = {}

        def varies(node: Expr) -> bool:
            if node not in varying:
                varying[node] = (
                    node in found or isinstance(node, Call) or any(map(varies, node.args))
                )
            return varying[node]

        def visit(node: Expr) -> frozenset[Expr]:
            if node not in found:
                parts = operands(node) if varies(node) else ()
                found[node] = frozenset().union(*map(visit, parts))
            return found[node]

        visit(self.expr)
        return found

    @lazy
    def constants(self) -> dict[Expr, float]:
        return {
            node: np.nan if node is sp.nan else to_float(node)
            for node, symbols in self.needs.items()
            if not symbols and not isinstance(node, Call)
        }

    @lazy
    def operations(self) -> list[Expr]:
        """The parts that are neither symbols nor constants, in an order in which they can be computed."""
        return [n for n in self.needs if n not in self.constants and n not in self.symbols]

    @lazy
    def _program(self) -> list[tuple[Callable[..., Any], list[int], list[int]]]:
        """For each operation: its function, its operands' slots, and the slots that are then done with."""
        slots = {n: k for k, n in enumerate([*self.symbols, *self.constants, *self.operations])}
        last_use = {part: node for node in self.operations for part in operands(node)}
        return [
            (
                node.source if isinstance(node, Call) else doubles.operation(node),
                [slots[part] for part in operands(node)],
                [slots[part] for part in operands(node) if last_use[part] is node],
            )
            for node in self.operations
        ]

    def __call__(self, *arguments: Any) -> Array:
        values: list[Any] = [*arguments, *self.constants.values()]
        with np.errstate(all="ignore"):
            for function, slots, finished in self._program:
                values.append(function(*[values[slot] for slot in slots]))
                for slot in finished:
                    values[slot] = None
        result = (
            arguments[self.symbols.index(self.expr)] if self.expr in self.symbols else values[-1]
        )
        return np.broadcast_to(result, np.broadcast_shapes(*map(np.shape, arguments)))


def in_batches(function: Callable[..., Array], arguments: Sequence[Any], size: int) -> Array:
    """A function of flat arrays, applied to so many points at a time that its work stays in the cache."""
    arrays = np.broadcast_arrays(*(np.asarray(own, dtype=float) for own in arguments))
    flat = [own.ravel() for own in arrays]
    result = np.empty(len(flat[0]))
    for first in range(0, len(result), size):
        batch = slice(first, first + size)
        result[batch] = function(*(own[batch] for own in flat))
    return result.reshape(arrays[0].shape)[()]
