"""The stiffness that a lattice really has, over the continuum's."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from fverify.exact.equation.classical import Classical, Probe, parabola
from fverify.exact.equation.lattice import VOLUMES, Lattice
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.progress import track
from fverify.theory.operators import moment
from fverify.theory.variation import is_mechanical


class Stiffness(NamedTuple):
    """By the probe's name: in the `bulk`, and in the first layer of points at a free `surface` across x."""

    volumes: str
    moments: str
    neighbours: int
    bulk: dict[str, float]
    surface: dict[str, float]


def _along_surface(classical: Classical) -> list[Probe]:
    equation = classical.equation
    if equation.domain.dimension == 1:
        return []
    field = equation.fields[int(is_mechanical(equation))]
    return [Probe(f"{classical.probes[0].name} along it", field, 1)]


def lattice_stiffness(classical: Classical, spacing: float) -> list[Stiffness]:
    """A stiffness is the load at the apex of a parabolic field, per unit of its curvature."""
    linear = classical.linear
    centre = [np.array([to_float(own)]) for own in linear.domain.centre]

    def half_space(points: Sequence[Array]) -> Array:
        return points[0] > centre[0] - spacing / 2

    def ratios(lattice: Lattice, probes: Sequence[Probe]) -> dict[str, float]:
        found = {}
        for probe in probes:
            (load,) = lattice.load(probe.field, probe.fields(linear, parabola), centre)
            found[probe.name] = float(load / (classical.response(probe, parabola) or np.nan))
        return found

    rows = []
    moments = ("exact", "summed") if linear.has(moment) else ("exact",)
    for kind, volumes in track(list(product(moments, VOLUMES)), "Summing"):
        bulk = Lattice(linear, spacing, volumes, kind == "summed")
        surface = Lattice(linear, spacing, volumes, kind == "summed", half_space)
        at_surface = ratios(surface, [*classical.probes, *_along_surface(classical)])
        rows.append(
            Stiffness(volumes, kind, bulk.count, ratios(bulk, classical.probes), at_surface)
        )
    return rows
