"""The one package that turns a case into calls of ffem."""

from dataclasses import replace

from fverify.case.parts import Parts
from fverify.runs.adapter.base import Ffem
from fverify.runs.adapter.line import LineFfem
from fverify.runs.adapter.plate import PlateFfem


def ffem_for(parts: Parts, kernel: object = None) -> Ffem:
    """ffem set up for a case. `kernel` is a user's own `ffem.Kernel`, in place of the case's."""
    return (LineFfem, PlateFfem)[parts.structure.axes - 1](parts, kernel)


def exact_ffem(parts: Parts) -> Ffem:
    """ffem for a case, integrating exactly."""
    return ffem_for(replace(parts, discretisation=replace(parts.discretisation, published=False)))
