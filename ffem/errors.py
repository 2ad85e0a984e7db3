"""What ffem raises and warns of."""

import math


class InputError(ValueError):
    """The problem, mesh, kernel or element cannot be used as given."""


class SolveError(RuntimeError):
    """The equations were set up but no trustworthy solution was found."""


class ModelWarning(UserWarning):
    """The model can be solved, but refinement may not converge."""


def require_positive(name: str, value: float, *, infinite: bool = False) -> None:
    """Refuse zero, negative numbers and NaN, and infinity unless it is allowed."""
    if not value > 0 or (math.isinf(value) and not infinite):
        raise InputError(f"{name} is {value}: give a positive number")
