"""A `grade` that fails, and so seeks the cause, against the plainest `verify`."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, require, timed
from benchmarks.trust import lattices, plates, steppers
from benchmarks.trust.draws import Listed
from benchmarks.trust.runs import Fault, Study


def _seconds(code: int, *words: object) -> float:
    line = [sys.executable, "-m", "fverify", *map(str, words)]
    seconds, done = timed(partial(subprocess.run, line, capture_output=True))
    require(abs(done.returncode - code), 0, "the exit code's error")
    return seconds


def _graded(study: Study, fault: Fault) -> float:
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "case.toml")
        case.write_text(study.case.to_toml())
        files = [Path(folder, f"n{n}.csv") for n in study.meshes]
        for n, file in zip(study.meshes, files, strict=True):
            columns = study.solve(n, fault)
            np.savetxt(
                file, np.transpose([*columns.values()]), "%.12g", ",", header=",".join(columns)
            )
        return _seconds(1, "grade", case, *files)


def failures() -> Iterator[Row]:
    peer = _seconds(0, "verify", "clamped")
    solid = lattices.Code("state-based", 2, 0.25, sums_moments=True)
    studies = {
        "a Mindlin plate": (plates.mindlin(Listed("mindlin 1")), {"shear": 0.2}),
        "two-sided diffusion in time": (steppers.two_sided(Listed("two_sided 1")), {"order": 0.2}),
        "a state-based lattice": (lattices.steady_study(Listed(""), solid, 4), {"dilatation": 0.2}),
    }
    for name, (study, fault) in studies.items():
        seconds = _graded(study, fault)
        yield Row(
            f"a failing `grade` of {name}",
            "`verify clamped`",
            seconds / peer,
            3,
            f"{seconds:.2g} s",
        )
