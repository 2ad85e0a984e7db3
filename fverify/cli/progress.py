"""Progress on standard error."""

import sys
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

from fverify.progress import display

_QUIET_SECONDS = 1.0
"""A command that is done by then shows nothing."""

_LOG_SECONDS = 5.0
"""A log gets at most one line in this time."""


class Display:
    """On a terminal, one bar for the whole command. It pulses while the work has no known length."""

    def __init__(self) -> None:
        self._state: dict[str, Any] = {"description": "Working", "done": 0, "total": None}
        self._finished = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def __enter__(self) -> "Display":
        self._outer = display.set(self._track)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
        display.reset(self._outer)

    def close(self) -> None:
        """Clear the bar, so that results can be printed."""
        self._finished.set()
        self._thread.join()

    def _track(self, items: Sequence[Any], description: str) -> Iterator[Any]:
        """Only the outermost loop is shown."""
        idle = self._state
        display.set(None)
        try:
            for done, item in enumerate(items):
                self._state = {"description": description, "done": done, "total": len(items)}
                yield item
        finally:
            self._state = idle
            display.set(None if self._finished.is_set() else self._track)

    def _show(self) -> None:
        started = time.monotonic()
        if self._finished.wait(_QUIET_SECONDS):
            return
        from rich.console import Console

        console = Console(stderr=True)
        if not console.is_terminal:
            self._log()
            return

        from rich.progress import BarColumn, Progress

        columns = ("{task.description}", BarColumn(), "{task.fields[seconds]:.0f} s")
        options: dict[str, Any] = {"redirect_stdout": False, "redirect_stderr": False}
        with Progress(*columns, console=console, transient=True, **options) as bar:
            bar.add_task("", seconds=0)
            (task,) = bar.tasks
            while not self._finished.wait(0.1):
                task.description, task.completed, task.total = self._state.values()
                task.fields["seconds"] = time.monotonic() - started

    def _log(self) -> None:
        logged = None
        while not self._finished.wait(_LOG_SECONDS):
            state = self._state
            if state["total"] and state != logged:
                print("{description}: {done} of {total}".format(**state), file=sys.stderr)
                logged = state
