"""Nonlocal plates against scikit-fem's classical ones, with the same elements."""

from collections.abc import Iterator
from functools import partial

import fverify
from benchmarks.measure import Row, command, in_new_process, output_of, require, timed

_LOADED = "--set load.distributed=1 --at 0.5,0.5"
# The example, its settings, its elements, the converged value from tests/reference, and the target.
_CASES = (
    ("kirchhoff", "kernel.horizon=0.1", 128, 1.310564e-03, 0.25),
    ("plane-stress", "kernel.horizon=0.1", 256, 1.025885e-01, 0.5),
    ("radial", "kernel.scale=0.1", 256, 1.2325e-01, 2),
)


def plates() -> Iterator[Row]:
    peers: dict[int, float] = {}
    for name, setting, elements, value, target in _CASES:
        if elements not in peers:
            peers[elements], text = output_of(
                "-m", "benchmarks.classical", name, str(elements), repeats=1
            )
            require(
                abs(float(text) / {128: 1.265319e-03, 256: 1.022533e-01}[elements] - 1),
                1e-3,
                "the peer's error",
            )
        seconds, found = command(
            f"solve {name} --set {setting} --set discretisation.elements={elements} {_LOADED}", 1
        )
        error = require(abs(found["displacement"][0] / value - 1), 3e-4, "error")
        yield Row(
            f"`solve {name}`, {elements}² elements",
            "scikit-fem's classical plate",
            seconds / peers[elements],
            target,
            f"{seconds:.2g} s, {error}",
        )


def _kirchhoff(elements: int) -> float:
    settings = {"kernel.horizon": 0.1, "load.distributed": 1, "discretisation.elements": elements}
    seconds, result = timed(
        partial(fverify.solve, fverify.read_case("kirchhoff", settings), [0.5, 0.5]), 1
    )
    require(abs(result.displacement[0] / _CASES[0][3] - 1), 1e-4, "error")
    return seconds


def million() -> Iterator[Row]:
    (small, _), (large, memory) = (in_new_process(_kirchhoff, elements) for elements in (251, 502))
    yield Row("a plate with 10⁶ unknowns", "our 250,000", large / small, 8, f"{large:.2g} s")
    yield Row("its peak memory", "2 GB", memory / 2e9, 1, f"{memory / 1e6:.0f} MB")
