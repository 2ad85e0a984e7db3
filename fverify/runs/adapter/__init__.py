"""The one package that turns a case into calls of ffem."""

from typing import Any

from fverify.case.case import Parts
from fverify.runs.adapter.base import Ffem
from fverify.runs.adapter.line import LineFfem
from fverify.runs.adapter.plate import PlateFfem


def ffem_for(parts: Parts, kernel: Any = None) -> Ffem:
    """ffem set up for a case. `kernel` is a user's own `ffem.Kernel`, in place of the case's."""
    return (LineFfem, PlateFfem)[parts.problem.axes - 1](parts, kernel)
