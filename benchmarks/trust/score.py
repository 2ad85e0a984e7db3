"""Write each run's files, grade them with no flag, and count truth against verdict.

The truth is model-labelled, from the fault that was put in and its measured effect.
"""

import math
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import fverify
from benchmarks.trust import lattices, lines, meshfree, operators, others, plates, spectra, steppers
from benchmarks.trust.draws import Fresh, Listed
from benchmarks.trust.runs import Columns, Fault, Study

FAMILIES: dict[str, Callable[[Listed], Study]] = {
    family.__name__: family
    for family in (
        lines.timoshenko,
        lines.eringen,
        lines.fractional,
        lines.collocation,
        plates.plane,
        plates.mindlin,
        plates.kirchhoff,
        plates.nonlocal_membrane,
        spectra.beam_modes,
        spectra.eringen_modes,
        others.splines,
        others.volumes,
        steppers.subdiffusion,
        steppers.oscillator,
        steppers.two_sided,
        meshfree.diffusion,
        meshfree.peridynamics,
        meshfree.laplacian,
        steppers.heat,
        steppers.operator,
        lattices.bond_lists,
        lattices.jittered_points,
        lattices.dynamics,
        lattices.collocated,
        operators.delay,
        operators.distributed_order,
        operators.spectral,
        operators.periodic,
    )
}
_LISTED_STUDIES = 8
_FRESH_STUDIES = 12
"""Of each family. A study gives up to four runs."""
FORBIDDEN = {
    ("right", "fail"),
    ("wrong", "pass"),
    ("unheld", "pass"),
    ("at the sensitivity", "pass"),
}
TRUTHS = ("right", "wrong", "unheld", "slight", "at the sensitivity")
VERDICTS = ("pass", "fail", "inconclusive")

_SURE_SHARE = 0.9
_PLAIN_EFFECT = 3
_LEAST_EFFECT = 1e-5
"""A fault is plain if its effect is this large, and this many times the right twin's error."""


class Run(NamedTuple):
    label: str
    truth: str
    verdict: str
    reason: str


def _graded(study: Study, results: Sequence[Columns], digits: int) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        if "modes" in results[0]:
            table = np.column_stack([study.meshes, [result["modes"] for result in results]])
            np.savetxt(
                Path(folder, "modes.csv"),
                table,
                f"%.{digits}g",
                ",",
                header="elements,mode1,mode2,mode3",
            )
            return fverify.modes(study.case, grade=Path(folder, "modes.csv"))
        for k, columns in enumerate(results):
            np.savetxt(
                Path(folder, f"{k}.csv"),
                np.transpose(list(columns.values())),
                f"%.{digits}g",
                ",",
                header=",".join(columns),
            )
        return fverify.grade(study.case, sorted(Path(folder).iterdir()))


def _exact(study: Study, columns: Columns) -> Columns:
    if "modes" in columns:
        return {"modes": fverify.modes(study.case).values}
    load = fverify.exact_load(study.case)
    at = [np.clip(columns[axis], 0, 1) for axis in "xy" if axis in columns]
    if hasattr(load, "coordinates"):
        at = [columns.get(axis, ends[1]) for axis, ends in load.domain.items()]
    if "load_u" in columns:
        return {"load_u": load.load(*at)}
    return {name: load.displacement(*at, field=name) for name in load.fields}


def _distance(one: Columns, two: Columns, exact: Columns) -> float:
    """The largest relative difference of a field, or of a mode."""
    if "modes" in exact:
        return float(np.abs((one["modes"] - two["modes"]) / exact["modes"]).max())
    return max(
        float(np.linalg.norm(one[name] - two[name]) / np.linalg.norm(own))
        for name, own in exact.items()
    )


def _effect(study: Study, right: Columns, faulty: Columns) -> float:
    """The distance between their errors, since a wrong horizon draws other jittered points."""
    exact, moved = _exact(study, right), _exact(study, faulty)
    back = {name: faulty[name] - moved[name] + own for name, own in exact.items()}
    return _distance(right, back, exact)


def _is_plain_on_one_grid(study: Study, fault: Fault, right: Columns, faulty: Columns) -> bool:
    """A fault at one point vanishes with the spacing."""
    exact = _exact(study, right)
    least = max(_PLAIN_EFFECT * _distance(right, exact, exact), _LEAST_EFFECT)
    return "point" not in fault and _effect(study, right, faulty) >= least


def _truth(study: Study, fault: Fault, right: Sequence[Columns], faulty: Sequence[Columns]) -> str:
    if len(study.meshes) == 1:
        return "wrong" if _is_plain_on_one_grid(study, fault, right[0], faulty[0]) else "slight"
    exact = [_exact(study, columns) for columns in right[-2:]]
    before, effect = (_effect(study, *two) for two in zip(right[-2:], faulty[-2:], strict=True))
    if {"support", "edge"} & set(fault):
        return "unheld" if effect > _LEAST_EFFECT else "slight"
    # The right twin's last error may be small by chance, so the one before it counts too.
    coarser, error = (_distance(own, e, e) for own, e in zip(right[-2:], exact, strict=True))
    if study.is_uneven:
        error = max(error, coarser)
    if effect < max(_PLAIN_EFFECT * error, _LEAST_EFFECT):
        return "slight"
    order = math.log(before / effect) / math.log(study.meshes[-1] / study.meshes[-2])
    return "wrong" if order < study.order - 0.8 else "slight"


def runs_of(family: str, number: int, seed: int | None = None, twins: int = 2) -> list[Run]:
    """A right solver, its faulty `twins`, and a twin that is off by just the sensitivity of a pass.

    Without a `seed`, they are the listed ones of that `number`.
    """
    chance = Listed(f"{family} {number}") if seed is None else Fresh(f"{family} {number} {seed}")
    study = FAMILIES[family](chance)
    digits = chance.choice(study.digits)

    def solved(fault: Fault) -> list[Columns]:
        return [study.solve(elements, fault) for elements in study.meshes]

    def run(truth: str, fault: Fault, result: Any) -> Run:
        return Run(
            f"{family} {number} ({study.name}; {study.meshes}) {fault}",
            truth,
            result.verdict,
            result.reason,
        )

    with threadpool_limits(1):
        right = solved({})
        graded = _graded(study, right, digits)
        runs = [run("right", {}, graded)]
        for name in chance.sample(study.faults, twins):
            fault = {
                name: chance.choice([-1, 1]) * float(f"{10 ** chance.uniform(-2.7, -0.7):.2g}")
            }
            faulty = solved(fault)
            runs.append(
                run(_truth(study, fault, right, faulty), fault, _graded(study, faulty, digits))
            )
        if graded.verdict == "pass":
            off = chance.choice([-1, 1]) * graded.sensitivity
            is_fitted = getattr(graded, "lattice", None) and graded.lattice.decides
            fault = {
                "stiffness" if is_fitted else study.measure: (1 + off) ** 2 - 1
                if "modes" in right[0]
                else off
            }
            runs.append(run("at the sensitivity", fault, _graded(study, solved(fault), digits)))
    return runs


def all_runs(seed: int | None, families: Iterable[str] = FAMILIES) -> list[Run]:
    """Those that a seed draws, or else the listed ones."""
    numbers = range(_LISTED_STUDIES if seed is None else _FRESH_STUDIES)
    tasks = zip(*product(families, numbers, [seed]), strict=True)
    with ProcessPoolExecutor(2) as pool:
        return [run for runs in pool.map(runs_of, *tasks) for run in runs]


def report(runs: Sequence[Run]) -> bool:
    """Print the table, and each run that is not as it should be. The result is whether the targets hold."""
    counts = Counter((run.truth, run.verdict) for run in runs)
    print("| truth | pass | fail | inconclusive |\n|---|---|---|---|")
    for truth in TRUTHS:
        print(f"| {truth} |", *(f"{counts[truth, verdict]} |" for verdict in VERDICTS))
    print(f"\n{len(runs)} runs.")
    for run in runs:
        if (run.truth, run.verdict) in {
            *FORBIDDEN,
            ("right", "inconclusive"),
            ("wrong", "inconclusive"),
        }:
            print(f"{run.truth}, {run.verdict}: {run.label}: {run.reason}")
    shares = [
        counts[truth, verdict] / max(sum(run.truth == truth for run in runs), 1)
        for truth, verdict in (("right", "pass"), ("wrong", "fail"))
    ]
    return min(shares) >= _SURE_SHARE and not FORBIDDEN & set(counts)
