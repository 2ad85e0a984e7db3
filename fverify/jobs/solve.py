"""`solve`: ffem's solution of a case, and the error of each number in it."""

from typing import Any

import numpy as np

from fverify.case.case import CaseLike, parts_of, with_element
from fverify.case.points import points_of
from fverify.errors import InputError
from fverify.exact.stability import model_warnings
from fverify.expression.balls import to_float
from fverify.progress import track
from fverify.runs.adapter import ffem_for
from fverify.runs.adapter.base import Nodes
from fverify.runs.levels import own_level
from fverify.runs.resonance import near_resonance
from fverify.runs.solution import refined, solved_on
from fverify.views.solved import Solved

_POINTS = 11


def solve(case: CaseLike, at: Any = None, *, kernel: Any = None, element: Any = None) -> Solved:
    """Solve for the case's [load], or else its manufactured load, on its last mesh.

    `at` are the points to report: by default eleven along x, through the middle of any other axis. See
    `verify` for the other arguments.

    Examples
    --------
    >>> cantilever = {"model": {"supports": ["clamped", "free"]}, "load": {"distributed": 8}}
    >>> print(f"{fverify.solve(cantilever, at=[1]).displacement[0]:.6f}")  # q L^4 / (8 EI)
    1.000000
    """
    case = with_element(case, element)
    parts = parts_of(case)
    problem = parts.structure
    if parts.loading is None and parts.fields is None:
        raise InputError("load: the case has neither [load] nor [manufactured]: add one")
    parts.require_supported()
    middles = [np.full(_POINTS, length / 2) for length in problem.lengths[1:]]
    points: Nodes = (np.arange(_POINTS) / (_POINTS - 1) * problem.lengths[0], *middles)
    places = parts.domain.positions(points)
    if at is not None:
        exact = points_of(case, at)
        places = tuple(np.array([to_float(c) for c in along]) for along in exact)
        spans = zip(exact, parts.domain.space, strict=True)
        points = tuple(np.array([to_float(c - span.low) for c in along]) for along, span in spans)
    error = None
    mesh = own_level(ffem_for(parts, kernel))
    if parts.discretisation.grading is None:
        mesh, runs, error = refined(case, mesh, points)
    else:
        runs = [solved_on(case, own) for own in track([mesh], "Solving")]
    fields = runs[0].fields(points)
    derived = runs[0].derived(points)
    return Solved(
        places[0],
        fields[problem.main],
        derived["slope"],
        derived["resultant"],
        error,
        len(mesh.nodes[0]) - 1,
        max(mesh.degrees.values()),
        (*parts.notes, *model_warnings(problem), *near_resonance(case), *runs[0].warnings),
        case,
        runs[0].solution,
        fields,
        places[1] if places[1:] else None,
        tuple(runs),
        places[2] if places[2:] else None,
    )
