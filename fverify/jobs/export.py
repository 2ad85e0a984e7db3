"""`export`: a case's exact solution and load, in another language."""

from importlib import import_module

from fverify.case.case import CaseLike, read_case
from fverify.errors import InputError, suggestion
from fverify.jobs.load import load_formulas
from fverify.views.exported import content_of

_LANGUAGES = ("c", "fortran", "matlab", "python", "latex", "csv")


def export(case: CaseLike, to: str, name: str = "fverify_load") -> str:
    """One self-contained file in ``c``, ``fortran``, ``matlab``, ``python``, ``latex`` or ``csv``.

    `name` is that of the MATLAB function, which must be the file's.

    Examples
    --------
    >>> "double fv_load_u(double x, double t)" in fverify.export("subdiffusion", "c")
    True
    """
    language = str(to).strip().lower()
    if language not in _LANGUAGES:
        raise InputError(f"to: {language[:40]!r} is unknown: {suggestion(language, _LANGUAGES)}")

    case = read_case(case)
    content = content_of(case, name, lambda: load_formulas(case)._equations())
    return str(import_module(f"fverify.export.{language}").source(content))
