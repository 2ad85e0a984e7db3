"""Independent tasks, run in turn or on an executor, with the same results either way."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import ContextDecorator, ExitStack, contextmanager
from typing import Any, TypeVar

from fverify.errors import InputError
from fverify.progress import track

T = TypeVar("T")
Outcome = Any
"""A task's result, or the exception that stopped it."""


class _OneThread(ContextDecorator):
    """BLAS rounds differently on different numbers of threads, and is slow on cores that others use.

    The limit is process-wide, so the first to enter sets it and the last to leave lifts it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._undo = ExitStack()

    def __enter__(self) -> None:
        import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
        from threadpoolctl import threadpool_limits

        with self._lock:
            self._users += 1
            if self._users == 1:
                self._undo.enter_context(threadpool_limits(1))

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


one_thread = _OneThread()


def _attempt(function: Callable[..., Any], arguments: Sequence[Any]) -> Outcome:
    try:
        with one_thread:
            return function(*arguments)
    except Exception as error:
        return error


def run_all(
    function: Callable[..., Any],
    tasks: Sequence[Sequence[Any]],
    description: str,
    executor: Executor | None,
) -> list[Outcome]:
    """The outcome of each task, in order. One that fails does not lose the others."""
    with one_thread:
        if executor is None:
            return [_attempt(function, task) for task in track(tasks, description)]
        futures = [executor.submit(_attempt, function, task) for task in tasks]
        try:
            return [future.exception() or future.result() for future in track(futures, description)]
        finally:
            for future in futures:
                future.cancel()


def raised(outcomes: list[Outcome]) -> list[Any]:
    """The results, unless a task failed."""
    for outcome in outcomes:
        if isinstance(outcome, BaseException):
            raise outcome
    return outcomes


def run_each(
    function: Callable[..., T],
    tasks: Sequence[Sequence[Any]],
    description: str,
    executor: Executor | None,
) -> list[T]:
    """The result of each task, in order. The first error is raised."""
    if executor is not None:
        return raised(run_all(function, tasks, description, executor))
    with one_thread:
        return [function(*task) for task in track(tasks, description)]


def _start_worker() -> None:
    """Interrupts are the parent's to handle. However the parent ends, the worker follows."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def follow() -> None:
        assert parent
        parent.join()
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


class _Pool(ProcessPoolExecutor):
    """A pool that an interrupt stops without a traceback."""

    def submit(self, function: Callable[..., Any], /, *given: Any, **named: Any) -> Future[Any]:
        """A worker that this starts inherits a blocked interrupt, so it cannot get one while it imports."""
        mask = getattr(signal, "pthread_sigmask", lambda *_: ())
        before = mask(getattr(signal, "SIG_BLOCK", 0), {signal.SIGINT})
        try:
            future = super().submit(function, *given, **named)
        finally:
            mask(getattr(signal, "SIG_SETMASK", 0), before)
        # Workers are ended instead. Python 3.11 stumbles over cancelled tasks when they are.
        future.cancel = lambda: False  # type: ignore[method-assign]
        return future


@contextmanager
def processes(jobs: int) -> Iterator[Executor | None]:
    """A pool of so many processes, which an interrupt stops at once; none for one job."""
    if not 1 <= jobs <= 256:
        raise InputError(f"--jobs is {jobs}: give a number from 1 to 256")
    if jobs == 1:
        yield None
        return
    context = multiprocessing.get_context("spawn")
    with _Pool(jobs, context, _start_worker) as pool:
        try:
            yield pool
        except BaseException:
            for worker in multiprocessing.active_children():
                worker.terminate()
            raise
