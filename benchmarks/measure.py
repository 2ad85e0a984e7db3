"""Timing, and the row that each benchmark reports."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple


class Row(NamedTuple):
    """It holds if `ratio` is at most `target`."""

    work: str
    baseline: str
    ratio: float
    target: float
    detail: str


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The best time of several runs, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def _with_peak(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result = work(*arguments)
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def in_new_process(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and the whole process's peak memory in bytes."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def require(error: float, limit: float, what: str) -> str:
    """A time counts only if its result is right."""
    if not error <= limit:
        raise SystemExit(f"{what} is {error:.1e}, above {limit:.0e}")
    return f"{what} {error:.0e}"
