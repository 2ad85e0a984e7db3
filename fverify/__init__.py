"""Verification of fractional-order and nonlocal finite elements against exact solutions.

The names in `__all__` are the public interface; the modules behind them are private. They are
imported when first used, so that the command line starts quickly.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "case.case": ("Case", "read_case"),
    "case.discretisation": ("CustomElement",),
    "case.source": ("examples",),
    "errors": ("InputError", "NoClosedForm", "PrecisionError"),
    "continuum": ("Continuum",),
    "export.languages": ("export",),
    "loads": ("load",),
    "operators": ("adjoint", "apply", "average", "riesz_caputo", "riesz_rl"),
    "paper.audit": ("paper",),
    "verification.checking": ("check",),
    "verification.exact_load": ("ExactLoad", "exact_load"),
    "verification.grading": ("grade",),
    "verification.grid_convergence": ("gci",),
    "verification.solving": ("solve",),
    "verification.study": ("assert_verified", "verify"),
    "verification.sweeping": ("sweep",),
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
    "paper",
    "read_case",
    "riesz_caputo",
    "riesz_rl",
    "solve",
    "sweep",
    "verify",
]

if TYPE_CHECKING:
    from fverify.case.case import Case, read_case
    from fverify.case.discretisation import CustomElement
    from fverify.case.source import examples
    from fverify.continuum import Continuum
    from fverify.errors import InputError, NoClosedForm, PrecisionError
    from fverify.export.languages import export
    from fverify.loads import load
    from fverify.operators import adjoint, apply, average, riesz_caputo, riesz_rl
    from fverify.paper.audit import paper
    from fverify.verification.checking import check
    from fverify.verification.exact_load import ExactLoad, exact_load
    from fverify.verification.grading import grade
    from fverify.verification.grid_convergence import gci
    from fverify.verification.solving import solve
    from fverify.verification.study import assert_verified, verify
    from fverify.verification.sweeping import sweep


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"fverify.{home}"), name)
        raise AttributeError(f"module 'fverify' has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        """Importing the folders `export` and `paper` must not hide the functions of those names."""
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return [*__all__, "__version__"]


sys.modules[__name__].__class__ = _Package
