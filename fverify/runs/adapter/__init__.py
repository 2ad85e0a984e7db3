"""The one package that turns a case into calls of ffem."""

from dataclasses import replace

from fverify.case.parts import Parts
from fverify.runs.adapter.base import Ffem
from fverify.runs.adapter.box import BoxFfem
from fverify.runs.adapter.line import LineFfem


def ffem_for(parts: Parts, kernel: object = None) -> Ffem:
    """ffem set up for a case. `kernel` is a user's own `ffem.Kernel`, in place of the case's."""
    return (LineFfem if parts.structure.axes == 1 else BoxFfem)(parts, kernel)


def exact_ffem(parts: Parts) -> Ffem:
    """ffem for a case, integrating exactly."""
    return ffem_for(replace(parts, discretisation=replace(parts.discretisation, published=False)))
