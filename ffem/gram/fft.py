"""G on a uniform mesh, applied by FFT."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial, reduce
from itertools import pairwise
from operator import iadd
from typing import Any

import numpy as np
import scipy.fft
from numpy.polynomial import legendre as npl

from ffem.average import local_share, sides
from ffem.energy import Measure, Pair, Terms
from ffem.gram.base import Demand, Operator
from ffem.gram.stencil import Stencil, element_rule, interior_stencil, local_stencil, side_stencil
from ffem.kernels.base import Kernel
from ffem.mesh import Mesh
from ffem.quadrature import Array, legendre

_CHUNK = 1024
_DAMPING = 10.0
_SLACK = 0.03
"""Stiffens the preconditioner where fields cancel, since near the ends they do so otherwise."""


class _Convolution:
    """A stencil's coefficients on the elements start ≤ E < stop, and the transpose of that map."""

    def __init__(self, stencil: Stencil, start: int, stop: int, elements: int) -> None:
        self.basis = stencil.basis
        self.outputs = stop - start
        low = start + stencil.first
        high = stop + stencil.last
        self.inputs = slice(max(low, 0), min(high, elements))
        # Long enough that what wraps round falls on padding.
        size = max(high - self.inputs.start, self.inputs.stop - low, stencil.table.shape[2])
        self.size = scipy.fft.next_fast_len(size, real=True)
        self.spectrum = stencil.spectrum(self.size, start - self.inputs.start)

    def forward(self, series: Array) -> Array:
        """One row of coefficients at a time, which keeps a large problem nearer the cache."""
        transform = scipy.fft.rfft(series[:, self.inputs], self.size)
        rows = np.empty((len(self.spectrum), self.outputs))
        for row, spectrum in zip(rows, self.spectrum[:, : len(series)], strict=True):
            product = np.einsum("jf,jf->f", spectrum, transform)
            row[:] = scipy.fft.irfft(product, self.size, overwrite_x=True)[: self.outputs]
        return rows

    def add_transpose(self, coefficients: Array, work: Array) -> None:
        total = np.zeros((len(work), self.spectrum.shape[2]), complex)
        for row, spectrum in zip(coefficients, self.spectrum, strict=True):
            transform = scipy.fft.rfft(row, self.size)
            np.conjugate(transform, out=transform)
            for sums, factors in zip(total, spectrum, strict=False):
                sums += factors * transform
        part = work[:, self.inputs]
        part += scipy.fft.irfft(total.conj(), self.size)[:, : part.shape[1]]


class _Own:
    """A series itself, in the manner of a `_Convolution`."""

    def __init__(self, basis: Array, elements: slice) -> None:
        self.basis = basis
        self.elements = elements

    def forward(self, series: Array) -> Array:
        return series[:, self.elements]

    def add_transpose(self, coefficients: Array, work: Array) -> None:
        work[:, self.elements] += coefficients


_Part = tuple[Array | float, _Convolution | _Own]
"""A map to coefficients, with a factor: a number, or an array of outer points by elements."""


def _at(factor: Array | float, elements: slice) -> Array | float:
    return factor[:, elements] if isinstance(factor, np.ndarray) else factor


class _Zone:
    """A run of elements, on which each measure is a sum of `parts`."""

    def __init__(self, elements: slice, parts: Mapping[Measure, Sequence[_Part]]) -> None:
        self.elements = elements
        self.parts = parts
        self.is_even = all(np.ndim(factor) == 0 for own in parts.values() for factor, _ in own)

    def forward(self, q: Measure, series: Array) -> list[Array]:
        return [part.forward(series) for _, part in self.parts[q]]

    def values(self, q: Measure, coefficients: list[Array], chunk: slice = slice(None)) -> Array:
        """At the outer points, times the root of their weights."""
        first, *rest = (
            _at(f, chunk) * (p.basis @ c[:, chunk])
            for c, (f, p) in zip(coefficients, self.parts[q], strict=True)
        )
        return sum(rest, first)

    def tested(self, q: Measure, values: Array, chunk: slice = slice(None)) -> list[Array]:
        """The transpose of `values`."""
        return [part.basis.T @ (_at(factor, chunk) * values) for factor, part in self.parts[q]]

    def add_transpose(self, q: Measure, coefficients: list[Array], work: Array) -> None:
        for rows, (_, part) in zip(coefficients, self.parts[q], strict=True):
            part.add_transpose(rows, work)

    def add_product(
        self, terms: Terms, series: Mapping[Measure, Array], work: Mapping[Measure, Array]
    ) -> None:
        given = {q: self.forward(q, values) for q, values in series.items()}
        width = self.elements.stop - self.elements.start
        even = {pair: c for pair, c in terms.items() if self.is_even and not np.ndim(c)}
        rest = {pair: _at(c, self.elements) for pair, c in terms.items() if pair not in even}
        results: dict[Measure, list[Array]] = {q: [] for q in work}
        for test, rows in results.items():
            for weight, row in self.parts[test]:
                parts = (
                    (weight * factor * c * row.basis.T @ column.basis) @ coefficients
                    for (p, q), c in even.items()
                    if p == test
                    for coefficients, (factor, column) in zip(given[q], self.parts[q], strict=True)
                )
                first_part = next(parts, None)
                rows.append(
                    np.zeros((row.basis.shape[1], width))
                    if first_part is None
                    else reduce(iadd, parts, first_part)
                )
        for first in range(0, width * bool(rest), _CHUNK):
            chunk = slice(first, first + _CHUNK)
            values = {q: self.values(q, given[q], chunk) for q in {trial for _, trial in rest}}
            for test in {test for test, _ in rest}:
                one, *others = (
                    _at(c, chunk) * values[q] for (p, q), c in rest.items() if p == test
                )
                for result, part in zip(
                    results[test], self.tested(test, sum(others, one), chunk), strict=True
                ):
                    result[:, chunk] += part
        for test, result_rows in results.items():
            self.add_transpose(test, result_rows, work[test])


class FFTGram:
    """The Gram operator of a weight that depends on distance alone, in O(N log N) a product.

    Each side of the average is a convolution times a factor that varies only within a horizon of
    the ends. Arrays at the outer points have one row for each place within an element.
    """

    def __init__(self, mesh: Mesh, kernel: Kernel, demand: Demand) -> None:
        self._mesh = mesh
        self._kernel = kernel
        self._demand = demand
        count = demand.averaged
        self._t, w = element_rule(mesh, kernel, demand.exactness)
        self.weights = w[:, None]
        self._sides = sides(mesh, kernel)
        self._plain = np.sqrt(self.weights) * legendre(self._t, max(demand.counts.values()))
        self._local = local_stencil(self._t, w, count)
        self._by_side = [side_stencil(s, self._t, w, count).compressed(1e-12) for s in self._sides]
        whole = interior_stencil(mesh, kernel, self._local, self._by_side)
        # Under an even weight, what an orthogonal projection drops enters G only squared.
        keep = self._plain if demand.even and demand.mixed else None
        self._whole = whole.compressed(1e-7 if demand.even else 1e-12, keep)
        self._inner = (0, len(mesh))
        if kernel.normalise == "sides":
            reaches = np.minimum(kernel.horizons, mesh.length) / mesh.sizes[0]
            left, right = np.ceil(reaches - 1e-9).astype(int).tolist() if self._sides else (0, 0)
            self._inner = (max(left, bool(self._sides)), len(mesh) - max(right, bool(self._sides)))
        bounds = sorted({0, len(mesh), *(self._inner if self._inner[0] < self._inner[1] else ())})
        if self._inner != (0, len(mesh)):
            bounds = sorted({*bounds, 1, len(mesh) - 1})
        self._zones = [self._zone(start, stop) for start, stop in pairwise(bounds)]

    @cached_property
    def x(self) -> Array:
        return self._mesh.nodes[:-1] + self._t[:, None] * self._mesh.sizes[0]

    def _zone(self, start: int, stop: int) -> _Zone:
        mesh = self._mesh
        elements = slice(start, stop)
        convolution = partial(_Convolution, start=start, stop=stop, elements=len(mesh))
        inner = (start, stop) == self._inner
        averaged: list[_Part] = [(1.0, convolution(self._whole))] if inner else []
        for k, (side, stencil) in enumerate(
            zip(self._sides * (not inner), self._by_side, strict=False)
        ):
            if stop == 1 if side.direction < 0 else start == len(mesh) - 1:
                # Here the factor is unbounded and would magnify what compression drops.
                own = np.full(len(self._t), start)
                values = side.integrals(own, self._t, own, self._demand.averaged)
                stencil = replace(self._local, basis=self._local.basis[:, :1] * values)
            averaged.append((self._factor(k, start, stop), convolution(stencil)))
        parts = {}
        for q, count in self._demand.counts.items():
            is_averaged = q.averaged and bool(self._sides)
            share = local_share(self._kernel) * (not inner) if is_averaged else 1.0
            parts[q] = averaged * is_averaged + [
                (share, _Own(self._plain[:, :count], elements))
            ] * bool(share)
        return _Zone(elements, parts)

    def _factor(self, k: int, start: int, stop: int) -> Array | float:
        """The factor of side k on a run of elements: a number if no horizon there is cut."""
        side = self._sides[k]
        t = self._t
        if (start >= self._inner[0]) if side.direction < 0 else (stop <= self._inner[1]):
            return float(side.factor(np.array([start]), t[:1])[0])
        factor = np.empty((len(t), stop - start))
        for first in range(start, stop, _CHUNK):
            element = np.arange(first, min(first + _CHUNK, stop))
            values = side.factor(np.tile(element, len(t)), np.repeat(t, len(element)))
            factor[:, element - start] = values.reshape(len(t), -1)
        return factor

    def sample(self, measure: Measure, series: Array) -> Array:
        values = [zone.values(measure, zone.forward(measure, series.T)) for zone in self._zones]
        return np.hstack(values) / np.sqrt(self.weights)

    def gather(self, measure: Measure, values: Array) -> Array:
        work = np.zeros((self._demand.counts[measure], len(self._mesh)))
        values = values * np.sqrt(self.weights)
        for zone in self._zones:
            zone.add_transpose(measure, zone.tested(measure, values[:, zone.elements]), work)
        return work.T

    def operator(self, terms: Terms) -> Operator:
        def apply(series: Mapping[Measure, Array]) -> dict[Measure, Array]:
            given = {q: np.ascontiguousarray(series[q].T) for _, q in terms}
            work = {q: np.zeros((self._demand.counts[q], len(self._mesh))) for q, _ in terms}
            for zone in self._zones:
                zone.add_product(terms, given, work)
            return {q: rows.T for q, rows in work.items()}

        return apply

    def _symbol(self, pair: Pair, size: int) -> Array:
        """A term's matrix for each wave of an endless structure."""
        whole = self._whole
        counts = [self._demand.counts[q] for q in pair]
        if not (pair[0].averaged or pair[1].averaged):
            return self._plain[:, : counts[0]].T @ self._plain[:, : counts[1]]
        symbol = np.zeros((size // 2 + 1, *counts), complex)
        for k in range(len(whole.table)):
            waves = Stencil(whole.basis, whole.table[k : k + 1], whole.first).spectrum(size)[0].T
            test, trial = (
                waves[:, :n] if q.averaged else (whole.basis[:, k] @ self._plain[:, :n])[None]
                for q, n in zip(pair, counts, strict=True)
            )
            symbol += test.conj()[:, :, None] * trial[:, None, :]
        return symbol

    def _integrals(self, q: Measure, order: int, size: int) -> Array:
        """For each wave, the map from the series of a field's highest derivative to a measure's.

        An antiderivative is a running sum, which is damped so that the longest waves stay finite.
        """
        count = self._demand.counts[q]
        turns = 2 * np.pi * np.fft.rfftfreq(size)
        series = np.eye(count - order + q.derivative)[None]
        for terms in range(series.shape[1], count):
            step = np.tile(npl.legint(np.eye(terms), lbnd=-1, scl=0.5) + 0j, (len(turns), 1, 1))
            step[:, 0, 0] += 1 / np.expm1(1j * turns + _DAMPING / len(self._mesh))
            series = self._mesh.sizes[0] * step @ series
        return series

    def _end_gain(self) -> Array | float:
        """How much more an element weighs itself than in the interior, where no horizon is cut."""
        mesh = self._mesh
        kernel = self._kernel
        origin = np.zeros(1)
        actual = interior = local_share(kernel)
        for side in self._sides:
            own = kernel.moments(np.array([min(mesh.sizes[0], side.horizon)]), 1, origin)[0, 0]
            actual += own * side.factor(np.arange(len(mesh)), np.full(len(mesh), 0.5))
            interior += own * kernel.factor(np.array([side.horizon]), origin)[0]
        return actual / interior

    def near_inverse(
        self, terms: Terms, orders: Mapping[str, int]
    ) -> Callable[[list[Array]], list[Array]]:
        """On the series of the fields' highest derivatives: the inverse for an endless structure.

        It is scaled by the coefficients and by the factors near the ends. Terms in lower derivatives
        count if their coefficients are constant, and as long as the symbol stays positive.
        """
        elements = len(self._mesh)
        gain = self._end_gain()
        counts = self._demand.counts
        size = scipy.fft.next_fast_len(elements + self._whole.table.shape[2], real=True)
        widths = {q.field: count - orders[q.field] + q.derivative for q, count in counts.items()}
        bounds = np.cumsum([0, *(widths[name] for name in orders)])
        rows = dict(zip(orders, (slice(*ends) for ends in pairwise(bounds)), strict=True))
        tops: dict[Pair, Any] = {
            (p, q): np.abs(c).mean(axis=0) if np.ndim(c) else abs(c)
            for (p, q), c in terms.items()
            if p[:2] == q[:2] == (p.field, orders[p.field])
        }
        coupled = self._demand.even and all(c > 0 for (p, q), c in terms.items() if p[:2] == q[:2])
        symbol = np.zeros((size // 2 + 1, bounds[-1], bounds[-1]), complex)
        for (p, q), c in (terms if coupled else tops).items():
            block = np.mean(c) * self._symbol((p, q), size)
            if (p, q) not in tops:
                test, trial = (self._integrals(own, orders[own.field], size) for own in (p, q))
                block = test.conj().transpose(0, 2, 1) @ block @ trial
            symbol[:, rows[p.field], rows[q.field]] += block
            del block
        symbol[:, range(bounds[-1]), range(bounds[-1])] *= 1 + _SLACK * (len(tops) < len(terms))
        inverse = np.ascontiguousarray(np.linalg.inv(symbol).transpose(1, 2, 0))
        scales = []
        for name in orders:
            own = {(p, q): c for (p, q), c in tops.items() if p.field == name}
            actual = sum(c * gain ** (p.averaged + q.averaged) for (p, q), c in own.items())
            scales.append((sum(map(np.mean, own.values())) / actual) ** 0.5)

        def apply(work: list[Array]) -> list[Array]:
            given = np.vstack(
                [
                    np.ascontiguousarray(own.reshape(elements, -1).T) * scale
                    for own, scale in zip(work, scales, strict=True)
                ]
            )
            waves = scipy.fft.rfft(given, size)
            for row, factors in zip(given, inverse, strict=True):
                row[:] = scipy.fft.irfft(np.einsum("jf,jf->f", factors, waves), size)[:elements]
            return [
                (given[own] * scale).T.ravel()
                for own, scale in zip(rows.values(), scales, strict=True)
            ]

        return apply
