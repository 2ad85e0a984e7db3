"""Everything that is recomputed, gathered by name."""

from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import product
from typing import Any

from fverify.jobs.check import check
from fverify.paper import as_written, printed, runs
from fverify.runs.workers import raised, run_all

PARAMETERS = ((0.8, 0.1), (0.9, 0.05), (0.7, 0.2))
"""The orders and horizons at which the validations are repeated. The first is the main one."""
ERINGEN_MESHES = ((25, "uniform"), (100, "uniform"), (400, "uniform"), (100, "4"))
P_DEGREES = (3, 4, 5, 6, 7)


@dataclass(frozen=True)
class Findings:
    """The result of each run, by its function and arguments."""

    results: dict[tuple[Any, ...], Any]

    def __call__(self, function: Any, *arguments: Any) -> Any:
        return self.results[function.__name__, *arguments]

    def table2(self) -> list[dict[str, Any]]:
        """Each printed entry, with the published scheme's value and the converged one."""
        rows = []
        for (horizon, per_horizon), by_nodes in printed.TABLE_2.items():
            for nodes, values in zip((2, 3), by_nodes, strict=True):
                for alpha, value in zip(printed.ALPHAS, values, strict=True):
                    limit = self(runs.converged, "clamped", alpha, horizon)
                    computed = self(
                        runs.on_mesh,
                        alpha,
                        horizon,
                        round(per_horizon / horizon),
                        2 * nodes - 1,
                        "published",
                    )
                    rows.append(
                        {
                            "horizon": horizon,
                            "per_horizon": per_horizon,
                            "nodes": nodes,
                            "alpha": alpha,
                            "printed": value,
                            "computed": computed,
                            "converged": limit.value,
                            "converged_error": limit.error,
                        }
                    )
        return rows


def theorems() -> dict[str, str]:
    """The verdict of each check, for the paper's main parameters."""
    return {
        line.name: line.verdict for line in check(runs.validation_case(1, *PARAMETERS[0])).checks
    }


def _tasks() -> list[tuple[Any, ...]]:
    main = PARAMETERS[0]
    tasks: list[tuple[Any, ...]] = [
        (theorems,),
        *((as_written.deflection, *main, 10, reading) for reading in (False, True)),
    ]
    for (horizon, per_horizon), alpha, degree in product(printed.TABLE_2, printed.ALPHAS, (3, 5)):
        tasks.append(
            (runs.on_mesh, alpha, horizon, round(per_horizon / horizon), degree, "published")
        )
    tasks += [
        (runs.converged, *point) for point in product(runs.BEAMS, printed.ALPHAS, printed.HORIZONS)
    ]
    tasks += [
        (runs.on_mesh, *main, n, degree, "exact")
        for n, degree in product((20, 50, 100, 200), (3, 5))
    ]
    tasks += [(runs.on_mesh, *main, 20, degree, "exact") for degree in P_DEGREES]
    tasks += [(runs.with_printed_load, 1, *parameters, 1) for parameters in PARAMETERS]
    tasks += [(runs.with_printed_load, 2, *main, sign) for sign in (1, -1)]
    tasks += [(runs.with_exact_load, number, *main) for number in (1, 2)]
    tasks += [
        (runs.eringen_tip, ratio, *mesh) for ratio, mesh in product(printed.TABLE_1, ERINGEN_MESHES)
    ]
    return list(dict.fromkeys(tasks))


def _call(function: Any, *arguments: Any) -> Any:
    return function(*arguments)


def compute(executor: Executor | None) -> Findings:
    tasks = _tasks()
    outcomes = raised(run_all(_call, tasks, "Recomputing the paper", executor))
    return Findings(
        {
            (task[0].__name__, *task[1:]): outcome
            for task, outcome in zip(tasks, outcomes, strict=True)
        }
    )
