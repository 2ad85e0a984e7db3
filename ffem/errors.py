"""What ffem raises and warns of."""

import math


class InputError(ValueError):
    """The problem, mesh, kernel or element cannot be used as given.

    Examples
    --------
    >>> try:
    ...     ffem.Mesh([0.0, 1.0, 0.5])
    ... except ffem.InputError:
    ...     print("refused")
    refused
    """


class SolveError(RuntimeError):
    """The equations were set up but no trustworthy solution was found.

    Examples
    --------
    >>> try:
    ...     solution = ffem.solve(ffem.Beam(ffem.PowerLaw(0.8, horizon=0.1)), ffem.Mesh.uniform(4))
    ... except ffem.SolveError as error:
    ...     print(error)
    """


class ModelWarning(UserWarning):
    """The model can be solved, but refinement may not converge.

    Examples
    --------
    To stop at such a model:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ffem.ModelWarning)
    ...     solution = ffem.solve(ffem.Beam(ffem.PowerLaw(0.8, horizon=0.1)), ffem.Mesh.uniform(4))
    """


def require_positive(name: str, value: float, *, infinite: bool = False) -> None:
    """Refuse zero, negative numbers and NaN, and infinity unless it is allowed."""
    if not value > 0 or (math.isinf(value) and not infinite):
        raise InputError(f"{name} is {value}: give a positive number")
