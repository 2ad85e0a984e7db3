"""Symbolic proofs that an element's shape functions are sound."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import sympy as sp

from fverify.case.element import Shapes, complete_degree, interpolation_error, nodal_value, size_of
from fverify.expression.symbols import Expr, h, xi


@dataclass(frozen=True)
class Proof:
    """One property. `residual` is the size of its worst defect at h = 1/3, and 0 if it is proved."""

    name: str
    residual: float
    detail: str

    @property
    def holds(self) -> bool:
        return self.residual == 0


def _values(
    name: str, shapes: Shapes, places: list[tuple[int, Expr]], success: str
) -> tuple[Proof, set[int]]:
    """Whether each shape has the value 1 at its own unknown and 0 at the other `places`."""
    faults = []
    for (index, f), place in product(enumerate(shapes.functions), places):
        found = nodal_value(f, *place)
        wanted = int(place == shapes.dofs[index])
        if size := size_of(found - wanted):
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
        [[nodal_value(xi**k, *dof).subs(h, 1) for k in range(count)] for dof in shapes.dofs]
    )
    if not known and matrix.det() != 0:
        dual = sp.Matrix([[xi**k for k in range(count)]]) * matrix.inv()
        known = {
            i
            for i, f in enumerate(shapes.functions)
            if size_of(f - dual[i] * h ** shapes.dofs[i][0])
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
    rigid = max(size_of(interpolation_error(shapes, power)) for power in range(order))
    patch = size_of(interpolation_error(shapes, order))
    complete = complete_degree(shapes)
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
