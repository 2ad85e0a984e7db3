"""The stiffness that a lattice really has, over the continuum's."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import sympy as sp

from fverify.exact.integrals.classical import Classical, Probe, Shape, parabola
from fverify.exact.integrals.lattice import Lattice
from fverify.exact.integrals.neighbours import SUB_CELLS, VOLUMES, Rule, counted_shares
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.symbols import Expr
from fverify.progress import track
from fverify.theory.operators import moment
from fverify.theory.variation import is_mechanical

_WAVENUMBER = 4
_TABULATED = ("full", "partial", "extended partial")


class Stiffness(NamedTuple):
    """By the probe's name: in the `bulk`, and in the first layer of points at a free `surface` across x."""

    volumes: str
    moments: str
    neighbours: int
    bulk: dict[str, float]
    surface: dict[str, float]


def _along_surface(classical: Classical) -> list[Probe]:
    problem = classical.problem
    if problem.domain.dimension == 1:
        return []
    field = problem.fields[int(is_mechanical(problem))]
    return [Probe(f"{classical.probes[0].name} along it", field, 1)]


def _moments(classical: Classical) -> list[str]:
    return ["exact", "summed"] if classical.linear.residual.has(moment) else ["exact"]


def _ratios(
    classical: Classical, lattice: Lattice, probes: Sequence[Probe], shape: Shape = parabola
) -> dict[str, float]:
    centre = [np.array([to_float(own)]) for own in classical.linear.domain.centre]
    found = {}
    for probe in probes:
        (load,) = lattice.load(probe.field, probe.fields(classical.linear, shape), centre)
        found[probe.name] = float(load / (classical.response(probe, shape) or np.nan))
    return found


def compliance_errors(classical: Classical, spacings: Sequence[float]) -> list[Array]:
    """For each usual lattice, the share by which it yields too much: by spacing, and then by probe.

    The field is a wave as long as the usual manufactured ones, as a rule may be exact on parabolas.
    """

    def wave(distance: Expr) -> Expr:
        return sp.cos(_WAVENUMBER * distance / classical.linear.domain.width)

    found = []
    rules: list[Rule] = [
        *VOLUMES.values(),
        *(partial(counted_shares, count) for count in SUB_CELLS),
    ]
    for kind, volumes in product(_moments(classical), rules):
        lattices = [Lattice(classical.linear, h, volumes, kind == "summed") for h in spacings]
        if not all(own.count for own in lattices):
            continue
        ratios = np.array(
            [[*_ratios(classical, own, classical.probes, wave).values()] for own in lattices]
        )
        if (ratios > 0).all():
            found.append(1 / ratios - 1)
    return found


def lattice_stiffness(classical: Classical, spacing: float) -> list[Stiffness]:
    """A stiffness is the load at the apex of a parabolic field, per unit of its curvature."""
    linear = classical.linear
    ratios = partial(_ratios, classical)

    def half_space(points: Sequence[Array]) -> Array:
        return points[0] > to_float(linear.domain.centre[0]) - spacing / 2

    rows = []
    for kind, volumes in track(list(product(_moments(classical), _TABULATED)), "Summing"):
        bulk = Lattice(linear, spacing, VOLUMES[volumes], kind == "summed")
        surface = Lattice(linear, spacing, VOLUMES[volumes], kind == "summed", half_space)
        at_surface = ratios(surface, [*classical.probes, *_along_surface(classical)])
        rows.append(
            Stiffness(volumes, kind, bulk.count, ratios(bulk, classical.probes), at_surface)
        )
    return rows
