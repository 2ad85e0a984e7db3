"""Solvers: whatever gives a run for a count of elements."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np

from fverify.case.case import Case, at_rest, parts_of, read_case
from fverify.errors import InputError
from fverify.exact.manufactured import manufactured
from fverify.expression.doubles import Array
from fverify.results.layout import Layout
from fverify.results.run import Run
from fverify.runs.adapter import ffem_for
from fverify.runs.command import Program
from fverify.runs.files import run_in
from fverify.runs.function import approximation_of, run_of
from fverify.runs.given import ExactLoad

UsersFunction = Callable[[Any, ExactLoad], Any]
"""From the nodes and the exact load to the results."""


class Solver(Protocol):
    is_parallel: ClassVar[bool]
    """Whether several meshes may be run side by side."""

    def run(self, count: int) -> Run:
        """On the case's mesh of so many elements along each axis, and as many steps in time."""


def nodes_of(case: Case, count: int) -> list[Array]:
    """The case's nodes along each coordinate."""
    parts = parts_of(case)
    domain = parts.domain
    even = domain.even_nodes(count)
    if parts.discretisation.is_uniform:
        return even
    space = domain.positions(ffem_for(parts_of(at_rest(case)[0])).nodes(count))
    ends = [
        (span.ends[0], line[1:-1], span.ends[1])
        for span, line in zip(domain.space, space, strict=True)
    ]
    return [*map(np.hstack, ends), *even[domain.dimension :]]


@dataclass(frozen=True)
class FfemSolver:
    """ffem under the exact load of the `case`. It solves the `changed` case, perhaps with a user's `kernel`."""

    case: Case
    changed: Case
    kernel: object = None
    is_parallel: ClassVar[bool] = True

    @classmethod
    def of(cls, case: Case, settings: Mapping[str, Any] | None, kernel: object) -> "FfemSolver":
        changed = read_case(case, settings)
        ours, theirs = (parts_of(one).structure for one in (case, changed))
        if (theirs.lengths, theirs.orders) != (ours.lengths, ours.orders):
            raise InputError(
                "solver_settings: the solver must keep the case's fields, derivatives and length"
            )
        ffem = ffem_for(parts_of(changed), kernel)
        finest = parts_of(case).discretisation.elements[-1]
        ffem.system(ffem.nodes(finest))  # too large a mesh is refused before any work
        return cls(case, changed, kernel)

    @property
    def integrates_exactly(self) -> bool:
        is_published = parts_of(self.changed).discretisation.published
        return not is_published and not getattr(self.kernel, "quadrature", None)

    def run(self, count: int) -> Run:
        ffem = ffem_for(parts_of(self.changed), self.kernel)
        nodes = ffem.nodes(count)
        solution = ffem.manufactured(nodes, manufactured(self.case).tables)
        is_galerkin = self.integrates_exactly and self.kernel is None and self.changed is self.case
        found = approximation_of(solution, nodes, parts_of(self.case))
        return Run(f"ffem, for n = {count}", solution=found, count=count, is_galerkin=is_galerkin)


@dataclass(frozen=True)
class FunctionSolver:
    """The user's function. Its nodal loads leave the supports' reactions out."""

    case: Case
    function: UsersFunction
    is_parallel: ClassVar[bool] = True

    def run(self, count: int) -> Run:
        nodes = nodes_of(self.case, count)
        load = ExactLoad(self.case.replace({"manufactured.reactions": False}))
        copies = tuple(line.copy() for line in nodes)
        result = self.function(copies if nodes[1:] else copies[0], load)
        run = run_of(result, nodes, parts_of(self.case), f"solver, for n = {count}")
        return replace(run, count=count, had_reactions=load._gave_reactions)


@dataclass(frozen=True)
class CommandSolver:
    """The user's program. Its files go to the folder `scratch`, and `loads` saves ``{loads}`` to a path."""

    case: Case
    program: Program
    loads: Callable[[int, Sequence[Path]], None]
    layout: Layout
    scratch: Path
    is_parallel: ClassVar[bool] = False

    def run(self, count: int) -> Run:
        parts = parts_of(self.case)
        folder = self.scratch / str(count)
        folder.mkdir()
        loads = folder / "loads.csv"
        if self.program.uses("loads"):
            self.loads(count, self.program.load_files(loads))
        path = self.program.run(count, loads, folder)
        run = run_in(path, self.case, self.layout)
        assert run.reading
        had_reactions = parts.reactions and not self.program.uses("loads")
        reading = replace(run.reading, file=path.name)
        return replace(
            run, source=path.name, reading=reading, count=count, had_reactions=had_reactions
        )
