"""Result files as nodal values."""

from fverify.norms.approximation import NodalValues
from fverify.results.nodal import ResultFile
from fverify.results.quantities import nodal_unknowns
from fverify.theory.problem import Problem


def nodal_values(file: ResultFile, problem: Problem, *, rounded_x: bool) -> dict[str, NodalValues]:
    axes, found = [file.columns[axis] for axis in "xy"[: problem.axes]], {}
    # Fewer digits mean round coordinates, which are exact.
    blurred = [axis for axis in axes if rounded_x and axis.digits >= 4]
    for name in problem.fields:
        own = {
            n: file.columns[q.key]
            for (f, n), q in nodal_unknowns(problem.orders, problem.axes).items()
            if f == name and q.key in file.columns
        }
        found[name] = NodalValues(
            tuple(axis.values for axis in axes),
            {n: column.values for n, column in own.items()},
            {n: column.uncertainty for n, column in own.items()},
            min(column.digits for column in (*own.values(), *blurred)),
            any(column.single for column in own.values()),
            blur=sum(axis.uncertainty for axis in blurred),
        )
    return found
