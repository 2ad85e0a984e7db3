"""SIGTERM and SIGHUP as an orderly exit, so that a running program and its files are cleared away."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_SHELLS_OFFSET = 128
"""A shell reports an end by a signal as this plus the signal's number."""


@contextmanager
def signals_as_exit() -> Iterator[None]:
    """A signal that is ignored, as under ``nohup``, or that the caller handles, is left as it is."""
    is_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in _ENDING if is_main and signal.getsignal(number) is signal.SIG_DFL]

    def leave(number: int, _: object) -> None:
        for other in taken:  # a second signal must not stop the clearing
            signal.signal(other, signal.SIG_IGN)
        raise SystemExit(_SHELLS_OFFSET + number)

    for number in taken:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
