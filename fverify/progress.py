"""Progress of long loops. The library is silent; the command line installs a display."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Any, TypeVar

T = TypeVar("T")

display: ContextVar[Callable[[Sequence[Any], str], Iterable[Any]] | None] = ContextVar(
    "display", default=None
)


def track(items: Sequence[T], description: str) -> Iterable[T]:
    """Go through `items`, showing progress if a display is installed."""
    show = display.get()
    return show(items, description) if show else items


@contextmanager
def gauge(description: str) -> Iterator[Callable[[float], None]]:
    """For work of unknown length: a function that takes the share that is done."""
    steps = iter(track(range(100), description))
    shown = 0

    def advance(share: float) -> None:
        nonlocal shown
        for _ in islice(steps, max(int(100 * share) - shown, 0)):
            shown += 1

    try:
        yield advance
    finally:
        getattr(steps, "close", lambda: None)()
