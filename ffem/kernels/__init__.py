"""Weights of the nonlocal average, one family a file."""

from importlib import import_module
from typing import Any


def family(name: str) -> Any:
    """The kernel class that the file of this name defines."""
    module = import_module(f"{__name__}.{name.replace('-', '_')}")
    return next(
        c for c in vars(module).values() if isinstance(c, type) and c.__module__ == module.__name__
    )
