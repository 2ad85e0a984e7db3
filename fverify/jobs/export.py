"""`export`: a case's exact solution and load, in another language."""

from importlib import import_module

from fverify.case.case import CaseLike, equation_of, read_case
from fverify.errors import InputError, suggestion
from fverify.views.exported import energy_content
from fverify.views.exported_equation import equation_content

_LANGUAGES = ("c", "fortran", "matlab", "python", "latex", "csv")


def export(case: CaseLike, to: str, name: str = "fverify_load") -> str:
    """One self-contained file in ``c``, ``fortran``, ``matlab``, ``python``, ``latex`` or ``csv``.

    `name` is that of the MATLAB function, which must be the file's.
    """
    language = str(to).strip().lower()
    if language not in _LANGUAGES:
        raise InputError(f"to: {language[:40]!r} is unknown: {suggestion(language, _LANGUAGES)}")

    case = read_case(case)
    problem = equation_of(case)
    content = equation_content(case, problem, name) if problem else energy_content(case, name)
    return str(import_module(f"fverify.export.{language}").source(content))
