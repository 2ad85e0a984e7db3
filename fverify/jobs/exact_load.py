"""The exact load as a solver or a notebook uses it."""

from fverify.case.case import CaseLike, read_case
from fverify.runs.given import ExactLoad


def exact_load(case: CaseLike) -> ExactLoad:
    """The exact solution and load of a case, as fast functions of NumPy arrays."""
    return ExactLoad(read_case(case))
