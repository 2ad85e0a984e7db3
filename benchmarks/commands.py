"""Whole commands, and how verification scales."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import fverify
from benchmarks.measure import Row, in_new_process, process, require, timed

_WAVE = """
model = { equation = "u_t - u_xx", domain = { x = [0, 1], t = [0, 1] } }
manufactured.field = "sin(3 x - t)"
"""


def startup() -> Iterator[Row]:
    peer, name = (
        process("-c", "import sympy, scipy.linalg, matplotlib.pyplot"),
        "importing SymPy, SciPy and pyplot",
    )
    for command, target in (("verify clamped", 3), ("--help", 0.5)):
        seconds = process("-m", "fverify", *command.split())
        yield Row(f"`fverify {command}`", name, seconds / peer, target, f"{seconds:.2g} s")


def paper() -> Iterator[Row]:
    seconds = process("-m", "fverify", "paper", repeats=1)
    yield Row("`fverify paper`", "one minute", seconds / 60, 1, f"{seconds:.0f} s")


def _verify(elements: int) -> float:
    case = fverify.read_case(
        "bar",
        {
            "discretisation.degree": 1,
            "discretisation.elements": [elements // 4, elements // 2, elements],
        },
    )
    fverify.exact_load(case).flux(0.5)
    seconds, result = timed(partial(fverify.assert_verified, case), 1)
    require(abs(result.energy.rates[-1] - 1.2), 0.01, "the rate's error")
    return seconds


def _write_bar(path: Path, rows: int) -> None:
    x = np.linspace(0, 1, rows + 1)
    np.savetxt(path, np.column_stack([x, np.exp(x) * np.sin(np.pi * x)]), delimiter=",")


def _grade(rows: int) -> float:
    """Grade the interpolant, whose error is known to be the interpolant's."""
    case = fverify.read_case("bar", {"discretisation.degree": 1})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "results.csv"
        _write_bar(path, rows)
        fverify.exact_load(case).resultant(0.5)
        seconds, result = timed(partial(fverify.grade, case, [path]), 1)
    require(
        abs(result.energy.errors[0] / result.interpolant.errors[0] - 1), 1e-3, "the norm's error"
    )
    return seconds


def scaling() -> Iterator[Row]:
    small, large = _verify(10**4), _verify(10**5)
    yield Row("`verify` up to 10⁵ elements", "our 10⁴", large / small, 15, f"{large:.2g} s")
    (small, memory), (large, more) = (in_new_process(_grade, rows) for rows in (10**5, 10**6))
    yield Row("`grade` on 10⁶ rows", "our 10⁵", large / small, 15, f"{large:.2g} s")
    yield Row("its peak memory", "our 10⁵", more / memory, 11, f"{more / 1e6:.0f} MB")


def _write_wave(path: Path, rows: int) -> None:
    x, t = (grid.ravel() for grid in np.meshgrid(*[np.linspace(0, 1, round(rows**0.5))] * 2))
    np.savetxt(path, np.column_stack([x, t, 1.01 * np.sin(3 * x - t)]), header="x t u")


def long_files() -> Iterator[Row]:
    """Whole commands. One mesh gives no verdict, so only the error is looked at."""
    clamped = process("-m", "fverify", "verify", "clamped")
    with tempfile.TemporaryDirectory() as folder:
        wave = Path(folder, "wave.toml")
        wave.write_text(_WAVE)
        path = Path(folder, "results.txt")
        for name, write, case, error in (
            (
                "of a nonlocal bar, with its energy",
                _write_bar,
                "bar --set discretisation.degree=1",
                0,
            ),
            ("in x and t", _write_wave, wave, 0.01),
        ):
            write(path, 10**6)
            words = [
                sys.executable,
                "-m",
                "fverify",
                "grade",
                *str(case).split(),
                str(path),
                "--json",
            ]
            seconds, done = timed(partial(subprocess.run, words, capture_output=True), 3)
            found = json.loads(done.stdout)["norms"]["l2"]["errors"][0]
            require(abs(found - error), 1e-4, "the norm's error")
            work = f"`fverify grade` on 10⁶ rows {name}"
            yield Row(work, "`verify clamped`", seconds / clamped, 4, f"{seconds:.2g} s")
