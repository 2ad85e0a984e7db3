"""Timing, and the row that each benchmark reports."""

import json
import multiprocessing
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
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


def with_peak(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result, status = work(*arguments), Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage starts from the parent's peak
        return result, 1024 * float(status.read_text().split("VmHWM:")[1].split()[0])
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def in_new_process(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and the whole process's peak memory in bytes."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(with_peak, work, *arguments).result()


def require(error: float, limit: float, what: str) -> str:
    """A time counts only if its result is right."""
    if not error <= limit:
        raise SystemExit(f"{what} is {error:.1e}, above {limit:.0e}")
    return f"{what} {error:.0e}"


def process(*arguments: str, repeats: int = 3) -> float:
    """The time of a Python process that must exit with 0, which for `verify` is a pass."""
    return output_of(*arguments, repeats=repeats)[0]


def output_of(*arguments: str, repeats: int = 3) -> tuple[float, str]:
    """The time of a Python process, and what it printed."""
    return timed(
        partial(
            subprocess.check_output,
            [sys.executable, *arguments],
            text=True,
            stderr=subprocess.DEVNULL,
        ),
        repeats,
    )


def command(line: str, repeats: int = 3) -> tuple[float, Any]:
    """The time of a whole fverify command, and its JSON."""
    seconds, text = output_of("-m", "fverify", *line.split(), "--json", repeats=repeats)
    return seconds, json.loads(text)
