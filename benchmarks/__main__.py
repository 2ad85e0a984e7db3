"""Print the table of docs/reference/performance.md. The exit code is 1 if a ratio misses its target.

``trust SEED`` prints the table of truth against verdict in docs/explanation/method.md. ``trust`` alone does the
same for the runs that the estimator was built on, as a test of regression.
"""

import sys

from benchmarks import (
    commands,
    equations,
    everyday,
    failures,
    loads,
    operators,
    plates,
    solver,
    structures,
    theories,
)
from benchmarks.trust import score

_ALL = {
    f.__name__: f
    for f in (
        solver.uniform,
        solver.graded,
        loads.digits,
        loads.doubles,
        commands.startup,
        commands.paper,
        commands.scaling,
        commands.long_files,
        theories.failing,
        failures.failures,
        theories.theories,
        theories.examples,
        theories.modes,
        plates.plates,
        plates.million,
        structures.structures,
        everyday.plate_modes,
        everyday.triangles,
        everyday.singular_ends,
        everyday.long_products,
        equations.equation_digits,
        equations.equation_arrays,
        equations.laplacian,
        equations.clouds,
        operators.operators,
        operators.free_faces,
    )
}


def main(names: list[str]) -> int:
    if names == ["trust"]:
        return int(not score.report(score.all_runs(None)))
    if len(names) == 2 and names[0] == "trust" and names[1].isdecimal():
        return int(not score.report(score.all_runs(int(names[1]))))
    if unknown := set(names) - set(_ALL):
        print(
            f"Unknown benchmark {unknown.pop()}: use trust, trust SEED, or {', '.join(_ALL)}",
            file=sys.stderr,
        )
        return 2
    print("| work | baseline | ratio | target | measured |\n|---|---|---|---|---|")
    missed = False
    for name in names or _ALL:
        for row in _ALL[name]():
            missed |= row.ratio > row.target
            print(
                f"| {row.work} | {row.baseline} | {row.ratio:.2g} | ≤ {row.target:g} | "
                f"{row.detail} |",
                flush=True,
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
