"""Progress of long loops. The library is silent; the command line installs a display."""

from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

display: ContextVar[Callable[[Sequence[Any], str], Iterable[Any]] | None] = ContextVar(
    "display", default=None
)


def track(items: Sequence[T], description: str) -> Iterable[T]:
    """Go through `items`, showing progress if a display is installed."""
    show = display.get()
    return show(items, description) if show else items
