"""An element that is given by its shape functions."""

import re
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from fverify.case.schema import MOST_DEGREE, DiscretisationSection
from fverify.errors import InputError, naming
from fverify.expression.balls import to_float
from fverify.expression.numbers import points
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr, h, xi
from fverify.expression.zeros import degree_bound

_DOF = re.compile(r"\s*[A-Za-z]\s*('{0,4})\s*\((.+)\)\s*")


@dataclass(frozen=True)
class CustomElement:
    """An element given by its shape functions.

    Parameters
    ----------
    shapes
        Polynomials in ``xi``, which runs from 0 to 1, and the element size ``h``; text or SymPy.
    dofs
        What each shape multiplies, such as ``"w(0)"`` or ``"w'(1)"``. Primes are derivatives in x.

    Wherever an element is taken, any object with these two attributes will do.

    Examples
    --------
    >>> linear = fverify.CustomElement(shapes=["1 - xi", "xi"], dofs=["u(0)", "u(1)"])
    >>> fverify.check("bar", element=linear).verdict
    'pass'
    """

    shapes: tuple[Expr, ...]
    dofs: tuple[str, ...]


@dataclass(frozen=True)
class Shapes:
    """A custom element once it is read: `dofs` are pairs of a derivative's order and a place."""

    functions: tuple[Expr, ...]
    dofs: tuple[tuple[int, Expr], ...]
    labels: tuple[str, ...]

    @property
    def degree(self) -> int:
        return max(int(sp.degree(f, xi)) for f in self.functions if f != 0)


def build_shapes(section: DiscretisationSection) -> Shapes:
    if section.shapes is None or section.dofs is None or len(section.shapes) != len(section.dofs):
        raise InputError(
            "discretisation.shapes: a custom element needs shapes, and as many dofs: give both"
        )
    functions = []
    dofs = []
    for number, (shape, label) in enumerate(zip(section.shapes, section.dofs, strict=True), 1):
        with naming(f"discretisation.shapes, number {number}"):
            functions.append(expression(shape, {"xi": xi, "h": h}))
            if not functions[-1].is_polynomial(xi) or degree_bound(functions[-1], xi) > MOST_DEGREE:
                raise InputError(f"give a polynomial in xi of degree {MOST_DEGREE} or less")
        match = _DOF.fullmatch(label.replace("′", "'").replace("’", "'").replace("″", "''"))
        if not match:
            raise InputError(
                f"discretisation.dofs: {label[:40]!r} is not understood: write w(0), w'(1/2) or "
                "u(1)"
            )
        dofs.append((len(match[1]), points("discretisation.dofs", [match[2]], sp.S.One, {})[0]))
    ends = [sorted(n for n, at in dofs if at == end) for end in (0, 1)]
    if len(set(dofs)) < len(dofs) or ends[0] != ends[1] or not any(f != 0 for f in functions):
        raise InputError(
            "discretisation.dofs: give distinct ones, the same at xi = 0 and xi = 1, with shapes"
        )
    return Shapes(tuple(functions), tuple(dofs), tuple(label.strip() for label in section.dofs))


def nodal_value(function: Expr, derivative: int, at: Expr) -> Expr:
    """A derivative in x, at a place of the element."""
    return sp.diff(function, xi, derivative).subs(xi, at) / h**derivative


def size_of(defect: Expr) -> float:
    """0 for an expression in xi and h that vanishes identically, and otherwise a measure of it."""
    if (defect := sp.expand(defect)) == 0 or sp.simplify(defect) == 0:
        return 0.0
    samples = [defect.subs({h: sp.Rational(1, 3), xi: sp.Rational(k, 7)}) for k in range(8)]
    return max((abs(to_float(s)) for s in samples if s.is_finite), default=0.0) or 1.0


def interpolation_error(shapes: Shapes, power: int) -> Expr:
    """The interpolant of x^power, less x^power."""
    field = (h * xi) ** power
    return (
        sum(
            nodal_value(field, *dof) * f
            for dof, f in zip(shapes.dofs, shapes.functions, strict=True)
        )
        - field
    )


@lru_cache(maxsize=32)
def complete_degree(shapes: Shapes) -> int:
    """The degree up to which the element reproduces every polynomial; −1 if not even constants."""
    return (
        next(
            power
            for power in range(shapes.degree + 2)
            if size_of(interpolation_error(shapes, power))
        )
        - 1
    )
