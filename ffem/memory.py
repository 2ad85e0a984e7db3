"""How much memory this process may use."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_USABLE = 0.8
"""The rest is left to the interpreter, and to estimates that are low."""
_ASSUMED = 8e9
"""Bytes, where the system does not say."""
_LIMIT_FILES = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}
"""By controller, for versions 2 and 1 of Linux's control groups: their folder, and the limit's file."""


def container_limits(root: Path = Path("/")) -> Iterator[float]:
    """Those of the process's control group and of each group above it."""
    groups = dict.fromkeys(_LIMIT_FILES, "/")
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), path)
    for controller, (folder, name) in _LIMIT_FILES.items():
        own = Path(groups[controller].lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):
                yield float((root / "sys/fs/cgroup" / folder / group / name).read_text())


def _process_limits() -> Iterator[float]:
    """What ``ulimit -v`` and ``ulimit -d`` leave, beside what the libraries have mapped already."""
    try:
        import resource
    except ImportError:
        return
    pages = [0] * 6
    with suppress(OSError):
        pages = list(map(int, Path("/proc/self/statm").read_text().split()))
    for kind, used in ((resource.RLIMIT_AS, pages[0]), (resource.RLIMIT_DATA, pages[5])):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield max(limit - used * resource.getpagesize(), 1)


def available_memory() -> float:
    """Bytes: the least of the machine's, the container's and the process's own limit."""
    try:
        machine = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError):
        machine = _ASSUMED
    return _USABLE * min([machine, *container_limits(), *_process_limits()])
