"""Problems that follow from another: its bonds alone, what is left without them, and its linear part."""

from dataclasses import replace

import sympy as sp

from fverify.expression.symbols import Expr, r
from fverify.theory.operators import Operator, bonds, there
from fverify.theory.problem import Problem
from fverify.theory.strain import is_strain, strains_in
from fverify.theory.strong import strong_form, with_equations


def without_bonds(problem: Problem) -> Problem:
    sides = strong_form(problem).values()
    return with_equations(
        problem, [s.xreplace(dict.fromkeys(s.atoms(bonds), sp.S.Zero)) for s in sides]
    )


def bonds_alone(problem: Problem) -> Problem:
    """What the bonds add to each load, far from any surface."""
    others = strong_form(without_bonds(problem))
    sides = [whole - others[name] for name, whole in strong_form(problem).items()]
    return replace(with_equations(problem, sides), exterior="field")


def is_mechanical(problem: Problem) -> bool:
    """Whether the fields are a displacement: one for each axis, with bonds that know their direction."""
    places = problem.domain.places
    far_ends = [node.args[0] for node in problem.residual.atoms(there)]
    has_direction = any(places[0] in sp.Add.make_args(own) for own in far_ends)
    return len(problem.fields) == len(places) and has_direction


def linearised(problem: Problem) -> Problem:
    """For small fields."""
    squared = sp.Add(*((there(place) - place) ** 2 for place in problem.domain.places))

    def variation(expr: Expr) -> tuple[Expr, Expr]:
        """Its value where all fields are zero, and its part that is linear in them."""
        if is_strain(expr):
            return sp.S.Zero, expr
        if not strains_in(expr):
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

    return with_equations(problem, [variation(side)[1] for side in strong_form(problem).values()])
