"""Symbolic proofs that an element's shape functions are sound."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from fverify.case.discretisation import Discretisation, Shapes
from fverify.exact.fast.rules import gauss_rule
from fverify.expression.balls import to_float
from fverify.expression.doubles import smooth_function
from fverify.expression.symbols import Expr, h, xi
from fverify.norms.approximation import Function


@dataclass(frozen=True)
class Proof:
    """One property. `residual` is the size of its worst defect at h = 1/3, and 0 if it is proved."""

    name: str
    residual: float
    detail: str

    @property
    def holds(self) -> bool:
        return self.residual == 0


def _unknown(function: Expr, derivative: int, at: Expr) -> Expr:
    """A derivative in x, at a place of the element."""
    return sp.diff(function, xi, derivative).subs(xi, at) / h**derivative


def _size(defect: Expr) -> float:
    """0 for an expression in xi and h that vanishes identically, and otherwise a measure of it."""
    if (defect := sp.expand(defect)) == 0 or sp.simplify(defect) == 0:
        return 0.0
    samples = [defect.subs({h: sp.Rational(1, 3), xi: sp.Rational(k, 7)}) for k in range(8)]
    return max((abs(to_float(s)) for s in samples if s.is_finite), default=0.0) or 1.0


def _defect(shapes: Shapes, power: int) -> Expr:
    """The interpolant of x^power, less x^power."""
    field = (h * xi) ** power
    return (
        sum(_unknown(field, *dof) * f for dof, f in zip(shapes.dofs, shapes.functions, strict=True))
        - field
    )


@lru_cache(maxsize=32)
def complete_degree(shapes: Shapes) -> int:
    """The degree up to which the element reproduces every polynomial; −1 if not even constants."""
    return next(power for power in range(shapes.degree + 2) if _size(_defect(shapes, power))) - 1


def _values(
    name: str, shapes: Shapes, places: list[tuple[int, Expr]], success: str
) -> tuple[Proof, set[int]]:
    """Whether each shape has the value 1 at its own unknown and 0 at the other `places`."""
    faults = []
    for (index, f), place in product(enumerate(shapes.functions), places):
        found, wanted = _unknown(f, *place), int(place == shapes.dofs[index])
        if size := _size(found - wanted):
            what = "value" if place[0] == 0 else f"derivative {place[0]} in x"
            text = (
                f"{_name(shapes, index)} has {what} {sp.simplify(found)} at xi = {place[1]}, and "
                f"should have {wanted}"
            )
            faults.append((size, index, text))
    if not faults:
        return Proof(name, 0.0, success), set()
    return Proof(name, max(faults)[0], "; ".join(text for _, _, text in faults[:3])), {
        i for _, i, _ in faults
    }


def _name(shapes: Shapes, index: int) -> str:
    return f"shape {index + 1} (for {shapes.labels[index]})"


def _suspects(shapes: Shapes, known: set[int]) -> str:
    """The shapes at fault: those that miss their unknowns, or else those that differ from the dual basis."""
    count = len(shapes.dofs)
    matrix = sp.Matrix(
        [[_unknown(xi**k, *dof).subs(h, 1) for k in range(count)] for dof in shapes.dofs]
    )
    if not known and matrix.det() != 0:
        dual = sp.Matrix([[xi**k for k in range(count)]]) * matrix.inv()
        known = {
            i for i, f in enumerate(shapes.functions) if _size(f - dual[i] * h ** shapes.dofs[i][0])
        }
    return "; look at " + ", ".join(_name(shapes, i) for i in sorted(known)) if known else ""


@lru_cache(maxsize=32)
def prove(shapes: Shapes, order: int) -> tuple[Proof, ...]:
    """Interpolation, conformity, rigid motions and the patch test, for a strain of this order."""
    ends = [(n, sp.Integer(end)) for end in (0, 1) for n in range(order)]
    interpolation, wrong = _values(
        "shapes interpolate",
        shapes,
        list(shapes.dofs),
        "each is 1 at its own unknown and 0 at the others",
    )
    conformity, _ = _values("shapes conform", shapes, ends, f"the element is C{order - 1}")
    if not set(ends) <= set(shapes.dofs):
        needed = ", ".join("w" + "'" * n + f"({end})" for n, end in ends)
        conformity = Proof("shapes conform", 1.0, f"neighbours must share the unknowns {needed}")
    rigid = max(_size(_defect(shapes, power)) for power in range(order))
    patch, complete = _size(_defect(shapes, order)), complete_degree(shapes)
    blame = _suspects(shapes, wrong) if rigid or patch else ""
    return (
        interpolation,
        conformity,
        Proof(
            "rigid motions",
            rigid,
            f"a rigid motion is not reproduced{blame}" if rigid else "they are reproduced exactly",
        ),
        Proof(
            "patch test",
            patch,
            f"a constant strain is not reproduced{blame}"
            if patch
            else f"complete degree {complete}",
        ),
    )


def interpolant(plan: Discretisation, norms: Any) -> Function:
    """A function in the elements' space that is near the fields.

    Where the space holds every piecewise polynomial strain, projection gives the sharpest one.
    """
    shapes, model = plan.shapes, norms.load.model
    order = model.orders[model.main]
    if shapes is None or (
        complete_degree(shapes) == plan.degree and sum(at == 0 for _, at in shapes.dofs) == order
    ):
        return {name: norms.interpolant(name, degree) for name, degree in plan.degrees.items()}
    nodes, found = norms.nodes, []
    for k in range(order + 1):
        count = plan.degree + 1 - k
        (t, w), values = gauss_rule(count), np.zeros((len(nodes) - 1, count))
        for (n, at), f in zip(shapes.dofs, shapes.functions, strict=True):
            place = (1 - to_float(at)) * nodes[:-1] + to_float(at) * nodes[1:]
            shape = smooth_function(sp.diff(f, xi, k) / h**k, xi, h)(t, np.diff(nodes)[:, None])
            values += norms.load.derivative(model.main, n)(place)[:, None] * shape
        found.append(
            values
            * w
            @ np.polynomial.legendre.legvander(2 * t - 1, count - 1)
            * (2 * np.arange(count) + 1)
        )
    return {model.main: found}
