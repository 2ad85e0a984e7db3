"""Finite elements for fractional-order and nonlocal bars and beams.

The names in `__all__` are the public interface; the modules behind them are private.
"""

from ffem.elements.base import Element
from ffem.elements.hermite import Hermite
from ffem.elements.lagrange import Lagrange
from ffem.errors import InputError, ModelWarning, SolveError
from ffem.kernels.base import Kernel
from ffem.kernels.custom import CustomKernel
from ffem.kernels.decaying import Exponential, Gaussian, Tempered
from ffem.kernels.power_law import PowerLaw
from ffem.loads import Distributed, IntegratedLoad, PointLoad, WeakLoad
from ffem.mesh import Mesh
from ffem.problem import Bar, Beam, Rectangle, Support
from ffem.solution import Solution
from ffem.solver import System, solve

__all__ = [
    "Bar",
    "Beam",
    "CustomKernel",
    "Distributed",
    "Element",
    "Exponential",
    "Gaussian",
    "Hermite",
    "InputError",
    "IntegratedLoad",
    "Kernel",
    "Lagrange",
    "Mesh",
    "ModelWarning",
    "PointLoad",
    "PowerLaw",
    "Rectangle",
    "Solution",
    "SolveError",
    "Support",
    "System",
    "Tempered",
    "WeakLoad",
    "solve",
]
