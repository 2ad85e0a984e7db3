"""Finite elements for fractional-order and nonlocal structures.

The names in `__all__` are the public interface; the modules behind them are private.
"""

from ffem.box.problem import Box, Density, Pin, Plate, Product
from ffem.box.system import BoxSystem, PlateSystem
from ffem.elements.base import Element
from ffem.elements.hermite import Hermite
from ffem.elements.lagrange import Lagrange
from ffem.energy import Energy, Measure
from ffem.errors import InputError, ModelWarning, SolveError
from ffem.kernels.base import Kernel
from ffem.kernels.custom import CustomKernel
from ffem.kernels.exponential import Exponential
from ffem.kernels.gaussian import Gaussian
from ffem.kernels.power_law import PowerLaw
from ffem.kernels.tempered import Tempered
from ffem.loads import Distributed, IntegratedLoad, PointLoad, WeakLoad
from ffem.mesh import Mesh
from ffem.problem import Bar, Beam, Rectangle, Structure, Support
from ffem.solution import Solution
from ffem.system import System, solve

__all__ = [
    "Bar",
    "Beam",
    "Box",
    "BoxSystem",
    "CustomKernel",
    "Density",
    "Distributed",
    "Element",
    "Energy",
    "Exponential",
    "Gaussian",
    "Hermite",
    "InputError",
    "IntegratedLoad",
    "Kernel",
    "Lagrange",
    "Measure",
    "Mesh",
    "ModelWarning",
    "Pin",
    "Plate",
    "PlateSystem",
    "PointLoad",
    "PowerLaw",
    "Product",
    "Rectangle",
    "Solution",
    "SolveError",
    "Structure",
    "Support",
    "System",
    "Tempered",
    "WeakLoad",
    "solve",
]
