"""The runs that are in result files: a solver's fields, or an operator's output."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.exact.manufactured import Manufactured, manufactured
from fverify.exact.quantities import Quantity
from fverify.expression.doubles import Array
from fverify.progress import track
from fverify.results.layout import Layout
from fverify.results.meshes.opening import pieces_of
from fverify.results.reader import read_run
from fverify.results.run import Run, load_key

_CLEAR_OF_SINGULARITY = 0.05
"""Beside a singular load no operator converges in the mean. Points this share of the domain away do."""

_PROBES = 50


def _loads(exact: Manufactured, at: Sequence[Array]) -> Array:
    return np.array([exact.on_arrays(Quantity("load", name))(*at) for name in exact.fields])


def _is_singular_at_an_end(exact: Manufactured) -> bool:
    domain = exact.domain
    inside = domain.scattered(_PROBES)
    for axis, span in enumerate(domain.spans):
        for end in span.ends:
            at = np.broadcast_arrays(*inside[:axis], end, *inside[axis + 1 :])
            is_inside = domain.clearance(at) >= 0
            if not np.isfinite(_loads(exact, [along[is_inside] for along in at])).all():
                return True
    return False


def _where_defined(run: Run, exact: Manufactured) -> Run:
    """An operator's output, without the points at which it or the exact load has no value."""
    at = run.points.at
    values = [own.column.values for own in run.fields.values()]
    kept = np.isfinite(np.sum([*values, *_loads(exact, at)], axis=0))
    if _is_singular_at_an_end(exact):
        kept &= exact.domain.clearance_from_start(at) >= _CLEAR_OF_SINGULARITY
        assert run.reading
        run.reading.notes.append(
            "The exact load is singular on the boundary, so points within "
            f"{_CLEAR_OF_SINGULARITY:.0%} of it were not judged."
        )
    if kept.sum() < 2:
        raise InputError(f"{run.source}: the load is defined at too few points: give a finer grid")
    return replace(run, fields={name: own[kept] for name, own in run.fields.items()})


def _expected(case: Case, key: str, at: Sequence[Array]) -> Array | None:
    """The exact values of a field's column, or of its load's."""
    exact = manufactured(case)
    for name in exact.fields:
        if key == name:
            return exact.field_at(name, at)
        if key == load_key(name):
            return exact.on_arrays(Quantity("load", name))(*at)
    return None


def run_in(path: Path, case: Case, layout: Layout) -> Run:
    parts = parts_of(case)
    run = read_run(path, parts.problem, layout, partial(_expected, case))
    run = replace(run, had_reactions=parts.reactions)
    return _where_defined(run, manufactured(case)) if run.is_of_loads else run


def one_a_mesh(paths: Sequence[Path]) -> list[Path]:
    """The pieces of a parallel run count once."""
    firsts = [pieces_of(path)[0] for path in paths]
    return [
        path for k, path in enumerate(firsts) if len(pieces_of(path)) == 1 or path not in firsts[:k]
    ]


def runs_in(paths: Sequence[Path], case: Case, layout: Layout) -> list[Run]:
    runs = [run_in(path, case, layout) for path in track(paths, "Reading")]
    kinds = {run.is_of_loads: run.source for run in runs}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} holds an operator's output, and {kinds[False]} a solution: give files of one kind"
        )
    return runs
