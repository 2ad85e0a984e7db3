"""A case's exact load in double precision, shared by all who ask."""

from functools import lru_cache
from typing import Any

from fverify.case.case import Case, parts_of
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.plate import PlateLoad
from fverify.theory.problem import Problem


@lru_cache(maxsize=8)
def _tables(problem: Problem, fields: tuple[Any, ...]) -> Any:
    return (FastLoad, PlateLoad)[problem.axes - 1](
        problem, dict(zip(problem.fields, fields, strict=True))
    )


def tables_of(case: Case) -> Any:
    """The case's `FastLoad` or `PlateLoad`, shared by all who ask."""
    parts = parts_of(case)
    return _tables(parts.problem, tuple(parts.manufactured.values()))
