"""Equations that follow from another: its bonds alone, what is left without them, and its linear part."""

from dataclasses import replace

import sympy as sp

from fverify.expression.symbols import Expr, r
from fverify.theory.equation import Equation
from fverify.theory.operators import Operator, bonds, there


def without_bonds(equation: Equation) -> Equation:
    sides = [side.xreplace(dict.fromkeys(side.atoms(bonds), sp.S.Zero)) for side in equation.sides]
    return replace(equation, sides=tuple(sides))


def bonds_alone(equation: Equation) -> Equation:
    """What the bonds add to each load, far from any surface."""
    others = without_bonds(equation).sides
    sides = tuple(whole - rest for whole, rest in zip(equation.sides, others, strict=True))
    return replace(equation, sides=sides, exterior="field")


def is_mechanical(equation: Equation) -> bool:
    """Whether the fields are a displacement: one for each axis, with bonds that know their direction."""
    places = equation.domain.places
    far_ends = [node.args[0] for side in equation.sides for node in side.atoms(there)]
    has_direction = any(places[0] in sp.Add.make_args(own) for own in far_ends)
    return len(equation.fields) == len(places) and has_direction


def linearised(equation: Equation) -> Equation:
    """For small fields."""
    squared = sp.Add(*((there(place) - place) ** 2 for place in equation.domain.places))

    def variation(expr: Expr) -> tuple[Expr, Expr]:
        """Its value where all fields are zero, and its part that is linear in them."""
        if expr in equation.unknowns:
            return sp.S.Zero, expr
        if expr.free_symbols.isdisjoint(equation.unknowns):
            return expr.xreplace({squared: r**2}), sp.S.Zero
        if isinstance(expr, Operator):
            rest, change = (
                expr.func(part, *expr.args[1:]) if part != 0 else part
                for part in variation(expr.args[0])
            )
            return rest, change

        parts = {sp.Dummy(real=True): variation(argument) for argument in expr.args}
        fixed = {name: rest for name, (rest, change) in parts.items() if change == 0}
        at_rest = {name: rest for name, (rest, _) in parts.items()}
        shape = expr.func(*parts).xreplace(fixed)
        terms = [shape.diff(name).xreplace(at_rest) * own for name, (_, own) in parts.items()]
        return shape.xreplace(at_rest).xreplace({squared: r**2}), sp.Add(*terms)

    return replace(equation, sides=tuple(variation(side)[1] for side in equation.sides))
