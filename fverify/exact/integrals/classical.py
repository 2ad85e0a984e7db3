"""The classical equation that a model of bonds tends to, and how far the model is from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from fverify.errors import InputError
from fverify.exact.integrals.load import integral_load
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.symbols import Expr
from fverify.lazy import lazy
from fverify.theory.language import unknown
from fverify.theory.operators import there
from fverify.theory.problem import Problem
from fverify.theory.strong import strong_form, with_equations
from fverify.theory.variation import bonds_alone, is_mechanical, linearised, without_bonds

_AGREEMENT = 1e-8
"""Loads that agree to this share are the same: each is good to ten digits."""

_DIGITS = 12
_POINTS = 300

Shape = Callable[[Expr], Expr]
"""A field, as a function of the distance from the domain's centre."""


class Probe(NamedTuple):
    """A `field` that varies along one `axis`, while the others are zero."""

    name: str
    field: str
    axis: int

    def fields(self, problem: Problem, shape: Shape) -> tuple[Expr, ...]:
        f = shape(problem.domain.offsets[self.axis])
        return tuple(f if name == self.field else sp.S.Zero for name in problem.fields)


def parabola(distance: Expr) -> Expr:
    """The classical load on it is the modulus."""
    return -(distance**2) / 2


def _rms(loads: Array) -> float:
    return float(np.sqrt(np.mean(loads**2)))


def _loads(problem: Problem, fields: tuple[Expr, ...], points: list[Array]) -> Array:
    loads = integral_load(problem, fields).direct_loads
    return np.array([load(*points) for load in loads.values()])


@dataclass(frozen=True)
class Classical:
    """Of an `problem` with bonds. Moduli are for small fields, at the domain's centre."""

    problem: Problem

    @lazy
    def linear(self) -> Problem:
        """The bonds alone."""
        found = linearised(bonds_alone(self.problem))
        if not found.residual.has(there) or found.residual.has(sp.nan, sp.zoo):
            raise InputError("the bonds have no part that is linear in the fields at the far end")
        return found

    @lazy
    def probes(self) -> list[Probe]:
        fields = self.problem.fields
        if is_mechanical(self.problem):
            names = ("longitudinal", "shear")
            return [Probe(name, field, 0) for name, field in zip(names, fields, strict=False)]
        return [Probe(f"kappa of {name}" if fields[1:] else "kappa", name, 0) for name in fields]

    def response(self, probe: Probe, shape: Shape) -> float:
        """The bonds' load on the probe's field."""
        load = integral_load(self.linear, probe.fields(self.linear, shape)).direct_loads[
            probe.field
        ]
        return float(load(*map(to_float, self.linear.domain.centre)))

    def wave_modulus(self, probe: Probe, wavenumber: Expr) -> float:
        """The plane wave's symbol, over the square of its wavenumber."""
        symbol = self.response(probe, lambda distance: sp.cos(wavenumber * distance))
        return symbol / to_float(wavenumber) ** 2

    @lazy
    def moduli(self) -> Mapping[str, float]:
        return {probe.name: self.response(probe, parabola) for probe in self.probes}

    @lazy
    def _terms(self) -> tuple[Expr, ...]:
        """Navier's operator for a displacement, and else the Laplacian."""
        problem = self.problem
        letters = problem.domain.names[: problem.domain.dimension]
        moduli = [sp.Rational(f"{value:.{_DIGITS}g}") for value in self.moduli.values()]
        laplacians = [
            sp.Add(*(unknown(f, a + a, problem.domain) for a in letters)) for f in problem.fields
        ]
        if not is_mechanical(problem):
            return tuple(-own * part for own, part in zip(moduli, laplacians, strict=True))

        longitudinal = moduli[0]
        shear = moduli[-1]
        components = list(zip(problem.fields, letters, strict=True))
        swelling = [
            sp.Add(*(unknown(f, a + b, problem.domain) for f, a in components)) for b in letters
        ]
        return tuple(
            -shear * part - (longitudinal - shear) * own
            for part, own in zip(laplacians, swelling, strict=True)
        )

    @lazy
    def limit(self) -> Problem | None:
        """`None` unless the bonds are linear, isotropic and the same everywhere, as a quadratic field shows."""
        domain = self.problem.domain
        shares = [span.share for span in domain.space]
        fields = tuple(
            sp.expand(
                domain.width * (1 + sum(s / (j + k + 2) for j, s in enumerate(shares))) ** 2 / 8
            )
            for k in range(len(self.problem.fields))
        )
        alone = bonds_alone(self.problem)
        points = domain.scattered(2)
        classical = _loads(with_equations(alone, self._terms), fields, points)
        if not _rms(_loads(alone, fields, points) - classical) <= _AGREEMENT * _rms(classical):
            return None
        rest = strong_form(without_bonds(self.problem)).values()
        return with_equations(alone, map(sp.Add, rest, self._terms))

    def distances(self, fields: tuple[Expr, ...]) -> dict[str, float]:
        """The exact load less the classical one, over the classical one, each as a root mean square."""
        domain = self.problem.domain
        problem = self.problem
        if self.limit is None:
            return {}
        assert problem.bonds
        points = domain.scattered(_POINTS)
        classical = _loads(replace(self.limit, exterior=problem.exterior), fields, points)
        exact = integral_load(problem, fields)
        has_collar = problem.exterior == "field"
        loads = [
            exact.within(exact.for_arrays(side, tabulates=has_collar))
            for side in exact.sides.values()
        ]
        gap = np.array([load(*points) for load in loads]) - classical

        near = np.zeros(len(points[0]), dtype=bool)
        if not has_collar:
            for span, own in zip(domain.space, points, strict=False):
                margin = np.minimum(own - span.ends[0], span.ends[1] - own)
                near |= margin < to_float(problem.bonds.horizon)
        zones = {"bulk": ~near, "surface": near}
        size = _rms(classical)
        return {name: _rms(gap[:, z]) / size for name, z in zones.items() if size and z.any()}


def engineering_moduli(moduli: Mapping[str, float], dimension: int) -> dict[str, float]:
    """Young's modulus and Poisson's ratio, from the moduli of longitudinal and shear waves."""
    if "shear" not in moduli:
        return {"E": moduli["longitudinal"]} if "longitudinal" in moduli else {}
    mu = moduli["shear"]
    lam = moduli["longitudinal"] - 2 * mu
    found = {"lambda": lam, "mu": mu}
    if min(mu, lam + mu) <= 0:
        return found

    solid = {"E": mu * (3 * lam + 2 * mu) / (lam + mu), "nu": lam / (2 * (lam + mu))}
    if dimension == 3:
        return found | solid
    thin = {"E": 4 * mu * (lam + mu) / (lam + 2 * mu), "nu": lam / (lam + 2 * mu)}
    found |= {f"{name} in plane stress": value for name, value in thin.items()}
    return found | {f"{name} in plane strain": value for name, value in solid.items()}
