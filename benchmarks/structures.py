"""Large deflections and solids, against scikit-fem's classical problems on the same meshes."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import fverify
from benchmarks.measure import Row, output_of, process, require, timed, with_peak

_KERNEL = {"alpha": 0.8, "horizon": 0.2}
_PLATE = {
    "model": {"structure": "von-karman-plate", "constants": {"Et": 10.92}},
    "load": {"distributed": 1000},
    "discretisation": {"degree": {"u": 2, "v": 2, "w": 3}},
}
_SOLID = {
    "model": {"structure": "solid", "E": 2.6, "supports": ["clamped", *["free"] * 5]},
    "load": {"distributed": {"w": 1}},
}
_KINDS = {"plate": (_PLATE, [0.5, 0.5], 0.95177), "solid": (_SOLID, [1, 0.5, 0.5], 1.1350)}
"""The case, the point, and the nonlocal deflection there on layered meshes."""
_EXAMPLES = ("von-karman-plate", "von-karman-mindlin", "solid", "springs", "piezoelectric")


def _deflection(kind: str, elements: int, kernel: dict[str, Any]) -> float:
    case, at, _ = _KINDS[kind]
    settings = {"kernel": kernel, "discretisation.elements": elements}
    return float(fverify.solve(fverify.read_case(case, settings), [at]).displacement[0])


def _ours(kind: str, elements: int) -> tuple[float, float, str]:
    """The time and the memory of a whole process, and its error."""
    seconds, text = output_of("-m", "benchmarks.structures", kind, str(elements), repeats=1)
    found, memory = map(float, text.split())
    return seconds, memory, require(abs(found / _KINDS[kind][2] - 1), 0.01, "error")


def _peer(kind: str, elements: int, solvers: tuple[str, str]) -> tuple[float, str]:
    """The faster of two solvers. The second is stopped once it has taken as long as the first."""
    words = [sys.executable, "-m", "benchmarks.classical_structures", kind, str(elements)]
    first, text = timed(partial(subprocess.check_output, [*words, solvers[0]]), 1)
    require(abs(float(text) / _deflection(kind, elements, {}) - 1), 1e-4, "the peer's difference")
    with suppress(subprocess.TimeoutExpired):
        second = partial(subprocess.check_output, [*words, solvers[1]], timeout=first)
        return timed(second, 1)[0], solvers[1]
    return first, solvers[0]


def structures() -> Iterator[Row]:
    peer, solver = _peer("plate", 64, ("direct", "PyAMG"))
    seconds, memory, error = _ours("plate", 64)
    baseline = f"scikit-fem's classical one, {solver}"
    yield Row(
        "von Kármán plate, 64² elements", baseline, seconds / peer, 1, f"{seconds:.2g} s, {error}"
    )
    yield Row("its peak memory", "2 GB", memory / 2e9, 1, f"{memory / 1e6:.0f} MB")

    peer, solver = _peer("solid", 16, ("PyAMG", "direct"))
    seconds, _, error = _ours("solid", 16)
    baseline = f"scikit-fem's classical one, {solver}"
    yield Row(
        "solid, 16³ quadratic elements", baseline, seconds / peer, 0.1, f"{seconds:.2g} s, {error}"
    )

    clamped = process("-m", "fverify", "verify", "clamped")
    seconds, memory, error = _ours("solid", 32)
    work = "solid, 32³ quadratic elements"
    yield Row(work, "`verify clamped`", seconds / clamped, 15, f"{seconds:.2g} s, {error}")
    yield Row("its peak memory", "2 GB", memory / 2e9, 1, f"{memory / 1e6:.0f} MB")
    for name in _EXAMPLES:
        seconds = process("-m", "fverify", "verify", name)
        yield Row(
            f"`fverify verify {name}`", "`verify clamped`", seconds / clamped, 6, f"{seconds:.2g} s"
        )


if __name__ == "__main__":
    print(*with_peak(_deflection, sys.argv[1], int(sys.argv[2]), _KERNEL))
