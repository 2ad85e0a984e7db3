"""Coupled and nonlinear theories, modes and verdicts, against the plain beam."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import ffem
import fverify
from benchmarks.measure import Row, command, in_new_process, require, timed

# Clamped, with α = 0.8 and l_f = 0.1, from tests/reference.
_MODELS: dict[str, tuple[dict[str, Any], float, float]] = {
    "beam": ({}, 384, 1.0377113),
    "thick Timoshenko": ({"structure": "timoshenko", "constants": {"kGA": 350}}, 1, 3.09257234e-03),
    "thin Timoshenko": (
        {"structure": "timoshenko", "constants": {"kGA": 3.5e6}},
        1,
        2.73280392e-03,
    ),
    "von Kármán": ({"structure": "von-karman", "constants": {"EA": 1200}}, 100, 1.2650933e-01),
}


def _case(name: str, elements: int) -> Any:
    model, load, _ = _MODELS[name]
    return fverify.read_case(
        "vibration", {"model": model, "load.distributed": load, "discretisation.elements": elements}
    )


def _solve(name: str, elements: int) -> tuple[float, str]:
    seconds, result = timed(partial(fverify.solve, _case(name, elements), 0.5), 2)
    return seconds, require(
        abs(result.displacement[0] / _MODELS[name][2] - 1), 0.5 / elements, "error"
    )


def theories() -> Iterator[Row]:
    for name, elements, target in (
        ("thick Timoshenko", 10**5, 5),
        ("thin Timoshenko", 10**5, 5),
        ("von Kármán", 10**4, 30),
    ):
        ((seconds, error), memory), ((peer, _), _) = (
            in_new_process(_solve, own, elements) for own in (name, "beam")
        )
        yield Row(
            f"{name}, {elements:,} elements",
            "our beam",
            seconds / peer,
            target,
            f"{seconds:.2g} s, {error}",
        )
        yield Row("its peak memory", "1 GB", memory / 1e9, 1, f"{memory / 1e6:.0f} MB")


def examples() -> Iterator[Row]:
    peer = command("verify clamped")[0]
    lines = dict.fromkeys(("verify timoshenko", "verify von-karman", "verify custom-theory"), 2)
    lines |= dict.fromkeys(
        ("verify kirchhoff", "verify mindlin", "verify plane-stress", "verify radial"), 3
    )
    for line, target in (lines | {"modes vibration": 1}).items():
        seconds = command(line)[0]
        yield Row(
            f"`fverify {line}`", "`verify clamped`", seconds / peer, target, f"{seconds:.2g} s"
        )


def _modes(elements: int) -> None:
    fverify.modes(_case("beam", elements), 10)


def modes() -> Iterator[Row]:
    mesh = "vibration --set discretisation.elements=10000 --set load.distributed=1"
    peer, (seconds, found) = command(f"solve {mesh}")[0], command(f"modes {mesh} --count 10")
    error = require(abs(found["values"][0] / 21.9432609 - 1), 2e-6, "error")
    yield Row(
        "ten modes of 10⁴ elements",
        "the static `solve`",
        seconds / peer,
        10,
        f"{seconds:.2g} s, {error}",
    )
    small, large = (in_new_process(_modes, elements)[1] for elements in (10**4, 4 * 10**4))
    yield Row("peak memory for 4·10⁴", "our 10⁴", large / small, 4, f"{large / 1e6:.0f} MB")


def failing() -> Iterator[Row]:
    """A fail also fits the case's keys to the results."""
    times = []
    for alpha in (0.7, 0.72):
        with tempfile.TemporaryDirectory() as folder:
            for elements in (20, 40, 80, 160):
                case = fverify.read_case("asymmetric", {"discretisation.elements": elements})
                x, load = np.linspace(0, 1, elements + 1), fverify.exact_load(case)
                beam = ffem.Beam(
                    ffem.PowerLaw(alpha, horizon=0.137),
                    supports=("clamped", "pinned"),
                    loads=[ffem.IntegratedLoad(load.moments)],
                )
                found = ffem.solve(beam, ffem.Mesh(x))
                np.savetxt(
                    Path(folder) / f"{elements}.txt",
                    np.column_stack([x, found.displacement(x), found.slope(x)]),
                )
            line = [
                sys.executable,
                "-m",
                "fverify",
                "grade",
                "asymmetric",
                *map(str, Path(folder).iterdir()),
            ]
            seconds, done = timed(partial(subprocess.run, line, capture_output=True))
        require(abs(done.returncode - (alpha != 0.7)), 0, "the exit code's error")
        times.append(seconds)
    yield Row("a failing `grade`", "a passing one", times[1] / times[0], 3, f"{times[1]:.2g} s")
