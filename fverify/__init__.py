"""Verification of fractional-order and nonlocal finite elements against exact solutions.

The names in `__all__` are the public interface; the modules behind them are private. They are
imported when first used, so that the command line starts quickly.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from fverify.version import VERSION

__version__ = VERSION

_HOMES = {
    "case.case": ("Case", "read_case"),
    "case.element": ("CustomElement",),
    "case.source": ("examples",),
    "errors": ("InputError", "NoClosedForm", "PrecisionError"),
    "jobs.continuum": ("Continuum",),
    "jobs.export": ("export",),
    "jobs.load": ("load",),
    "jobs.apply": ("adjoint", "apply", "average", "riesz_caputo", "riesz_rl"),
    "paper.audit": ("paper",),
    "jobs.check": ("check",),
    "jobs.exact_load": ("exact_load",),
    "runs.given": ("ExactLoad",),
    "jobs.grade": ("grade",),
    "jobs.modes": ("modes",),
    "jobs.theory": ("theory",),
    "jobs.gci": ("gci",),
    "jobs.solve": ("solve",),
    "jobs.verify": ("assert_verified", "verify"),
    "jobs.sweep": ("sweep",),
}
__all__ = [
    "Case",
    "Continuum",
    "CustomElement",
    "ExactLoad",
    "InputError",
    "NoClosedForm",
    "PrecisionError",
    "adjoint",
    "apply",
    "assert_verified",
    "average",
    "check",
    "exact_load",
    "examples",
    "export",
    "gci",
    "grade",
    "load",
    "modes",
    "paper",
    "read_case",
    "riesz_caputo",
    "riesz_rl",
    "solve",
    "sweep",
    "theory",
    "verify",
]

if TYPE_CHECKING:
    from fverify.case.case import Case, read_case
    from fverify.case.element import CustomElement
    from fverify.case.source import examples
    from fverify.errors import InputError, NoClosedForm, PrecisionError
    from fverify.jobs.apply import adjoint, apply, average, riesz_caputo, riesz_rl
    from fverify.jobs.check import check
    from fverify.jobs.continuum import Continuum
    from fverify.jobs.exact_load import exact_load
    from fverify.jobs.export import export
    from fverify.jobs.gci import gci
    from fverify.jobs.grade import grade
    from fverify.jobs.load import load
    from fverify.jobs.modes import modes
    from fverify.jobs.solve import solve
    from fverify.jobs.sweep import sweep
    from fverify.jobs.theory import theory
    from fverify.jobs.verify import assert_verified, verify
    from fverify.paper.audit import paper
    from fverify.runs.given import ExactLoad


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"fverify.{home}"), name)
        raise AttributeError(f"module 'fverify' has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        """Importing a folder such as `export` must not hide the function of that name."""
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return [*__all__, "__version__"]


sys.modules[__name__].__class__ = _Package
