"""The checks that apply to bonds. They test the model as it was typed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
import sympy as sp
from scipy.optimize import minimize_scalar

from fverify.checks.properties import Check, finite
from fverify.errors import InputError
from fverify.exact.integrals.classical import Classical, Probe
from fverify.exact.integrals.lattice import Lattice
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps
from fverify.expression.symbols import Expr
from fverify.lazy import lazy
from fverify.progress import track
from fverify.theory import operators
from fverify.theory.problem import Problem
from fverify.theory.variation import bonds_alone, is_mechanical

_SIDE = 4
_SPACINGS = 2.1
"""The test body has so many points along a side, and so many spacings in a horizon."""

_STRAIN = sp.Rational(1, 50)
_STEP = sp.Rational(1, 10**4)
_TANGENT = 1e-6
"""A tangent is taken at a strain at which nonlinear terms show, by central differences that are this good."""

_ROUND_OFF = 1e-9
_WAVES = (1, 2, 3, 4, 5, 6, 8, 11, 15, 21, 30)
"""Wavenumbers times the horizon. A symbol swings with a period near 2π, and less with each swing."""

_DEEP = 0.1
"""A symbol that touches zero is below this share of its largest value at the nearest of those waves."""

_LONG_WAVE = sp.Rational(1, 100)
_LOCAL = 1e-3
"""That wave's modulus is off by a share near the square of its wavenumber times the horizon, or less."""


@dataclass(frozen=True)
class _Body:
    """A small block of a lattice with free surfaces. In a bulk, a linear field needs no load whatever the force."""

    problem: Problem
    cuts_inner_sums: bool = True

    @lazy
    def _spacing(self) -> Expr:
        assert self.problem.bonds
        own = self.problem.bonds.horizon / sp.Rational(str(_SPACINGS))
        return min(own, self.problem.domain.width / (2 * _SIDE), key=to_float)

    @lazy
    def _points(self) -> list[Array]:
        domain = self.problem.domain
        steps = np.array(list(product(range(_SIDE), repeat=domain.dimension))).T - _SIDE // 2
        offsets = [*(steps * to_float(self._spacing)), 0 * steps[0]]
        return [to_float(c) + own for c, own in zip(domain.centre, offsets, strict=False)]

    def _holds(self, points: Sequence[Array]) -> Array:
        half = to_float(self._spacing) / 2
        own = self._points[: self.problem.domain.dimension]
        inside = [
            (p > o.min() - half) & (p < o.max() + half) for p, o in zip(points, own, strict=False)
        ]
        return np.all(inside, axis=0)

    def load(self, fields: Sequence[Expr]) -> Array:
        lattice = Lattice(
            self.problem,
            to_float(self._spacing),
            holds=self._holds,
            cuts_inner_sums=self.cuts_inner_sums,
        )
        return np.array([lattice.load(f, tuple(fields), self._points) for f in self.problem.fields])

    def values(self, fields: Sequence[Expr]) -> Array:
        return np.array([Steps(f, self.problem.domain.symbols)(*self._points) for f in fields])

    def uneven(self, seed: int) -> list[Expr]:
        """Fields with no symmetry, and with slopes near 1."""
        random = np.random.default_rng(seed)
        fields = []
        for _ in self.problem.fields:
            numbers = [sp.Rational(int(n), 61) for n in random.integers(20, 90, 4)]
            phase = sum(
                n * own for n, own in zip(numbers, self.problem.domain.offsets, strict=False)
            )
            fields.append(self._spacing * sp.sin(phase / self._spacing + numbers[-1]))
        return fields

    def change(self, state: Sequence[Expr], direction: Sequence[Expr]) -> Array:
        """The tangent's action."""
        step = _STEP * _STRAIN
        up, down = (
            self.load([f + own * g for f, g in zip(state, direction, strict=True)])
            for own in (step, -step)
        )
        return (up - down) / to_float(2 * step)


def _rigid_motions(body: _Body) -> Iterator[Check]:
    """An inner sum is taken in full, since bonds that nest have a collar, and their constants assume it."""
    body = replace(body, cuts_inner_sums=False)
    fields = body.problem.fields
    rest = [sp.S.Zero] * len(fields)
    size = np.abs(body.change(rest, body.uneven(0))).max()
    size = max(size, np.abs(body.load([_STRAIN * f for f in body.uneven(0)])).max())

    def check(name: str, motion: Sequence[Expr], detail: str) -> Check:
        return Check(name, finite(np.abs(body.change(rest, motion)).max() / size), _TANGENT, detail)

    shifts = [f.subs(dict.fromkeys(f.free_symbols, 1)) for f in body.uneven(1)]
    yield check("translation", shifts, "constant fields load no bond of a body with free surfaces")
    if is_mechanical(body.problem) and fields[1:]:
        offsets = body.problem.domain.offsets
        turn = list(rest)
        for k, (i, j) in enumerate(combinations(range(len(fields)), 2), 1):
            turn[i] -= offsets[j] / k
            turn[j] += offsets[i] / k
        yield check("rotation", turn, "a small rigid rotation of that body needs no load")


def _self_adjointness(body: _Body) -> Check:
    state = [_STRAIN * f for f in body.uneven(0)]
    first = body.uneven(1)
    second = body.uneven(2)
    forth = body.change(state, first) * body.values(second)
    back = body.change(state, second) * body.values(first)
    residual = finite(abs(forth.sum() - back.sum()) / (np.abs(forth).sum() or 1.0))
    detail = "<L u, v> against <u, L v> for the bonds' tangent on that body: they have an energy"
    return Check("self-adjointness", residual, _TANGENT, detail)


def _symbol(classical: Classical, probe: Probe, k: Expr) -> float:
    """At this wavenumber times the horizon."""
    assert classical.problem.bonds
    return classical.wave_modulus(probe, k / classical.problem.bonds.horizon) * to_float(k) ** 2


def _first_zero(classical: Classical, probe: Probe, symbols: Sequence[float]) -> float | None:
    """The least wavenumber at which the symbol touches zero, if that is in its first dip among the `_WAVES`."""
    dips = (n for n in range(1, len(symbols) - 1) if symbols[n - 1] > symbols[n] < symbols[n + 1])
    n = next(dips, None)
    if n is None or symbols[n] > _DEEP * max(symbols):
        return None
    least = minimize_scalar(
        lambda k: _symbol(classical, probe, sp.Rational(f"{k:.7f}")),
        bounds=(_WAVES[n - 1], _WAVES[n + 1]),
        method="bounded",
    )
    return float(least.x) if abs(least.fun) <= _ROUND_OFF * max(symbols) else None


def _zero_energy_modes(
    classical: Classical, symbols: Mapping[tuple[str, Expr], float]
) -> Iterator[Check]:
    """A line only for a model that has some. It fails, with a residual of 1."""
    for probe in classical.probes:
        if k := _first_zero(classical, probe, [symbols[probe.name, k] for k in _WAVES]):
            detail = f"the plane wave with k delta = {k:.4g} ({probe.name}) has no energy, so it needs stabilising"
            yield Check("zero-energy modes", 1.0, 0.0, detail)
            return


def _stability(classical: Classical) -> Iterator[Check]:
    symbols = {
        (probe.name, k): _symbol(classical, probe, sp.Rational(k))
        for k in track([_LONG_WAVE, *_WAVES], "Trying waves")
        for probe in classical.probes
    }
    largest = max(map(abs, symbols.values())) or 1.0
    (name, k), least = min(symbols.items(), key=lambda own: own[1])
    detail = f"no plane wave along x has a negative symbol, up to k delta = {_WAVES[-1]}"
    if least < -_ROUND_OFF * largest:
        detail = f"the plane wave with k delta = {float(k):g} has a negative symbol ({name}), so it grows"
    yield Check("stability", max(0.0, float(-least / largest)), _ROUND_OFF, detail)
    yield from _zero_energy_modes(classical, symbols)


def _local_limit(classical: Classical) -> Check:
    assert classical.problem.bonds
    wavenumber = _LONG_WAVE / classical.problem.bonds.horizon
    gaps = [
        classical.wave_modulus(p, wavenumber) - classical.moduli[p.name] for p in classical.probes
    ]
    largest = max(map(abs, classical.moduli.values()))
    residual = finite(max(map(abs, gaps)) / largest) if largest else 1.0
    return Check(
        "local limit", residual, _LOCAL, "a long wave feels the moduli that `theory` gives"
    )


def bond_checks(problem: Problem) -> tuple[list[Check], list[str]]:
    body = _Body(bonds_alone(problem))
    classical = Classical(problem)
    checks = list(_rigid_motions(body))
    warnings = []
    forces = body.problem.residual
    if not all(q.is_field for q in forces.trials) or forces.has(operators.Plain):
        warnings.append("The bonds hold derivatives, so self-adjointness was not tested.")
    else:
        checks.append(_self_adjointness(body))

    try:
        checks += [*_stability(classical), _local_limit(classical)]
    except InputError as error:
        warnings.append(f"Plane waves were not tested, as {error}.")
    return checks, warnings
