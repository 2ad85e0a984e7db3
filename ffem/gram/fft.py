"""G on a uniform mesh, applied by FFT and solved by preconditioned Krylov iteration."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.fft
from scipy.sparse.linalg import LinearOperator, cg, gmres

from ffem.average import local_share, sides
from ffem.errors import SolveError
from ffem.gram.stencil import Stencil, element_rule, interior_stencil, local_stencil, side_stencil
from ffem.mesh import Mesh
from ffem.problem import Problem
from ffem.quadrature import Array

_TOLERANCE = 3e-13
_MOST_STEPS = 2000
_CHUNK = 2048


class _Convolution:
    """A stencil's coefficients on the elements start ≤ E < stop, and the transpose of that map."""

    def __init__(self, stencil: Stencil, start: int, stop: int, elements: int) -> None:
        self.basis, self.outputs = stencil.basis, stop - start
        low, high = start + stencil.first, stop + stencil.last
        self.inputs = slice(max(low, 0), min(high, elements))
        # Long enough that what wraps round falls on padding.
        size = max(high - self.inputs.start, self.inputs.stop - low, stencil.table.shape[2])
        self.size = scipy.fft.next_fast_len(size, real=True)
        self.spectrum = stencil.spectrum(self.size, start - self.inputs.start)

    def forward(self, strain: Array) -> Iterator[Array]:
        """One row of coefficients at a time, which keeps a large problem nearer the cache."""
        transform = scipy.fft.rfft(strain[:, self.inputs], self.size)
        for spectrum in self.spectrum:
            product = np.einsum("jf,jf->f", spectrum, transform)
            yield scipy.fft.irfft(product, self.size, overwrite_x=True)[: self.outputs]

    def add_transpose(self, coefficients: Iterable[Array], work: Array, scale: Any = 1.0) -> None:
        total = np.zeros(self.spectrum.shape[1:], complex)
        for row, spectrum in zip(coefficients, self.spectrum, strict=True):
            transform = scipy.fft.rfft(row, self.size)
            np.conjugate(transform, out=transform)
            for sums, factors in zip(total, spectrum, strict=True):
                sums += factors * transform
        part = work[:, self.inputs]
        part += scale * scipy.fft.irfft(total.conj(), self.size)[:, : part.shape[1]]


class _Zone:
    """A run of elements, on which A e is a sum of convolutions, each times a factor.

    A factor or stiffness is a number, or an array of outer points by elements.
    """

    def __init__(
        self,
        terms: list[tuple[Array | float, _Convolution]],
        tests: list[tuple[Array | float, _Convolution]],
        stiffness: Array | float,
    ) -> None:
        self.terms, self.tests, self.stiffness = terms, tests, stiffness
        self.is_even = all(np.ndim(f) == 0 for f in (stiffness, *(f for f, _ in terms)))

    def add_product(self, strain: Array, work: Array) -> None:
        if self.is_even and self.tests is self.terms and len(self.terms) == 1:
            factor, term = self.terms[0]  # the interior, whose basis is orthonormal
            term.add_transpose(term.forward(strain), work, factor**2 * self.stiffness)
            return
        series = [np.array(list(term.forward(strain))) for _, term in self.terms]
        results = [np.zeros((test.basis.shape[1], test.outputs)) for _, test in self.tests]
        if self.is_even:
            for result, (weight, test) in zip(results, self.tests, strict=True):
                for coefficients, (factor, term) in zip(series, self.terms, strict=True):
                    result += (
                        weight * factor * self.stiffness * test.basis.T @ term.basis
                    ) @ coefficients
        else:
            for first in range(0, series[0].shape[1], _CHUNK):
                self._add_pointwise(series, results, slice(first, first + _CHUNK))
        for result, (_, test) in zip(results, self.tests, strict=True):
            test.add_transpose(result, work)

    def _add_pointwise(self, series: list[Array], results: list[Array], part: slice) -> None:
        def at(factor: Array | float) -> Array | float:
            return factor[:, part] if isinstance(factor, np.ndarray) else factor

        pairs = zip(series, self.terms, strict=True)
        values = at(self.stiffness) * sum(
            at(f) * (term.basis @ c[:, part]) for c, (f, term) in pairs
        )
        for result, (factor, test) in zip(results, self.tests, strict=True):
            result[:, part] = test.basis.T @ (at(factor) * values)


class FFTGram:
    """The Gram operator of a weight that depends on distance alone, in O(N log N) a product.

    Each side of the average is a convolution times a factor that varies only within a horizon of
    the ends. The preconditioner is the inverse of the operator of an endless structure, scaled
    by those factors and the stiffness.
    """

    def __init__(self, problem: Problem, mesh: Mesh, count: int) -> None:
        self._problem, self._mesh, self._count = problem, mesh, count
        self._t, w = element_rule(mesh, problem.kernel, count)
        self._sides = sides(mesh, problem.kernel)
        self._local = local_stencil(self._t, w, count)
        self._by_side = [side_stencil(s, self._t, w, count).compressed(1e-12) for s in self._sides]
        whole = interior_stencil(mesh, problem.kernel, self._local, self._by_side)
        # Under an even weight, what an orthogonal projection drops enters G only squared.
        even = problem.is_symmetric and not callable(problem.stiffness)
        self._whole = whole.compressed(1e-7 if even else 1e-12)
        self._inner = (0, len(mesh))
        if problem.kernel.normalise == "sides":
            reaches = np.minimum(problem.kernel.horizons, mesh.length) / mesh.sizes[0]
            left, right = np.ceil(reaches - 1e-9).astype(int).tolist() if self._sides else (0, 0)
            self._inner = (max(left, bool(self._sides)), len(mesh) - max(right, bool(self._sides)))
        bounds = sorted({0, len(mesh), *(self._inner if self._inner[0] < self._inner[1] else ())})
        if self._inner != (0, len(mesh)):
            bounds = sorted({*bounds, 1, len(mesh) - 1})
        self._zones = [self._zone(start, stop) for start, stop in pairwise(bounds)]
        self._set_preconditioner()

    def _zone(self, start: int, stop: int) -> _Zone:
        problem, mesh = self._problem, self._mesh

        def convolution(stencil: Stencil) -> _Convolution:
            return _Convolution(stencil, start, stop, len(mesh))

        terms: list[tuple[Array | float, _Convolution]] = []
        if (start, stop) == self._inner:
            terms.append((1.0, convolution(self._whole)))
        else:
            for k, (side, stencil) in enumerate(zip(self._sides, self._by_side, strict=True)):
                if stop == 1 if side.direction < 0 else start == len(mesh) - 1:
                    # Here the factor is unbounded and would magnify what compression drops.
                    own = np.full(len(self._t), start)
                    values = side.integrals(own, self._t, own, self._count)
                    stencil = replace(self._local, basis=self._local.basis[:, :1] * values)
                terms.append((self._factor(k, start, stop), convolution(stencil)))
            if share := local_share(problem.kernel):
                terms.append((share, convolution(self._local)))
        stiffness: Array | float = float(problem.stiffness_at(np.zeros(1))[0])
        if callable(problem.stiffness):
            stiffness = problem.stiffness_at(
                mesh.nodes[start:stop] + self._t[:, None] * mesh.sizes[0]
            )
        return _Zone(
            terms, terms if problem.is_symmetric else [(1.0, convolution(self._local))], stiffness
        )

    def _factor(self, k: int, start: int, stop: int) -> Array | float:
        """The factor of side k on a run of elements: a number if no horizon there is cut."""
        side, t = self._sides[k], self._t
        if (start >= self._inner[0]) if side.direction < 0 else (stop <= self._inner[1]):
            return float(side.factor(np.array([start]), t[:1])[0])
        factor = np.empty((len(t), stop - start))
        for first in range(start, stop, _CHUNK):
            element = np.arange(first, min(first + _CHUNK, stop))
            values = side.factor(np.tile(element, len(t)), np.repeat(t, len(element)))
            factor[:, element - start] = values.reshape(len(t), -1)
        return factor

    def _set_preconditioner(self) -> None:
        whole, mesh = self._whole, self._mesh
        self._size = scipy.fft.next_fast_len(len(mesh) + whole.table.shape[2], real=True)
        symbol = np.zeros((self._size // 2 + 1, self._count, self._count), complex)
        for k in range(len(whole.table)):
            trial = (
                Stencil(whole.basis, whole.table[k : k + 1], whole.first).spectrum(self._size)[0].T
            )
            test = (
                trial.conj()
                if self._problem.is_symmetric
                else (whole.basis[:, k] @ self._local.basis)[None]
            )
            symbol += test[:, :, None] * trial[:, None, :]
        self._inverse = np.ascontiguousarray(np.linalg.inv(symbol).transpose(1, 2, 0))
        self._scale = (
            self._problem.stiffness_at(mesh.nodes[:-1] + mesh.sizes / 2) ** -0.5 / self._end_gain()
        )

    def _end_gain(self) -> Array | float:
        """How much more an element weighs itself than in the interior, where no horizon is cut."""
        mesh, kernel, origin = self._mesh, self._problem.kernel, np.zeros(1)
        actual = interior = local_share(kernel)
        for side in self._sides:
            own = kernel.moments(np.array([min(mesh.sizes[0], side.horizon)]), 1, origin)[0, 0]
            actual += own * side.factor(np.arange(len(mesh)), np.full(len(mesh), 0.5))
            interior += own * kernel.factor(np.array([side.horizon]), origin)[0]
        return (actual / interior) ** (1 if self._problem.is_symmetric else 0.5)

    def _precondition(self, work: Array) -> Array:
        transform = scipy.fft.rfft(work.reshape(-1, self._count).T * self._scale, self._size)
        strain = scipy.fft.irfft((self._inverse * transform).sum(axis=1), self._size)
        return (strain[:, : len(self._mesh)] * self._scale).T.ravel()

    def apply(self, strain: Array) -> Array:
        by_degree = np.ascontiguousarray(strain.reshape(-1, self._count).T)
        work = np.zeros_like(by_degree)
        for zone in self._zones:
            zone.add_product(by_degree, work)
        return work.T.ravel()

    def solve(self, work: Array) -> Array:
        scale = np.linalg.norm(work)
        if scale == 0:
            return np.zeros_like(work)
        shape = (len(work),) * 2
        operator = LinearOperator(shape, self.apply, dtype=float)
        options = {"M": LinearOperator(shape, self._precondition, dtype=float), "rtol": _TOLERANCE}
        if self._problem.is_symmetric:
            strain, _ = cg(operator, work / scale, maxiter=_MOST_STEPS, **options)
        else:
            strain, _ = gmres(
                operator, work / scale, restart=50, maxiter=_MOST_STEPS // 200, **options
            )
        residual = np.linalg.norm(self.apply(strain) - work / scale)
        if not residual <= 100 * _TOLERANCE:
            raise SolveError(
                f"the iteration did not converge (relative residual {residual:.1e}): the model may "
                "be ill-posed, so add a local_fraction, raise alpha or use fewer elements"
            )
        return strain * scale
