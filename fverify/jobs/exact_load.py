"""The exact load as a solver or a notebook uses it."""

from fverify.case.case import CaseLike, read_case
from fverify.runs.given import ExactLoad


def exact_load(case: CaseLike) -> ExactLoad:
    """The exact solution and load of a case, as fast functions of NumPy arrays.

    Examples
    --------
    >>> case = {"model": {"equation": "u_t + u", "domain": {"t": [0, 1]}}, "manufactured": {"field": "t^2"}}
    >>> fverify.exact_load(case).load([0.5, 1.0]).tolist()
    [1.25, 3.0]
    """
    return ExactLoad(read_case(case))
