"""A manufactured solution and its load, as tables that are good to about 10⁻¹³ of their scale."""

import numpy as np
from flint import arb

from fverify.exact.fast.convolve import adjoint, average
from fverify.exact.fast.table import Table, fit
from fverify.exact.fast.weight import Weight
from fverify.exact.precise.average import flux_breaks, resultant_breaks
from fverify.exact.precise.functions import derivative_of
from fverify.exact.precise.limits import one_sided_value
from fverify.expression.balls import precision, to_float
from fverify.expression.doubles import Array
from fverify.expression.field import Field
from fverify.expression.symbols import Expr
from fverify.lazy import lazy
from fverify.theory.model import Model


def floats(points: list[Expr]) -> Array:
    """Exact points as sorted doubles."""
    return np.unique([to_float(point) for point in points])


def _tabulate(field: Field, derivative: int) -> Table:
    """A derivative of a field. It is sampled in balls, so cancellation in its formula costs nothing."""

    def values(x: Array) -> Array:
        result, bits = np.full(len(x), np.nan), 160
        while np.isnan(result).any() and bits < 20_000:
            with precision(bits):
                f = derivative_of(field, derivative)
                for i in np.flatnonzero(np.isnan(result)):
                    value = f.piece(at := arb(x[i]))(at, 1)[0]
                    if value.rel_accuracy_bits() > 55 or value.rad() < 1e-300:
                        result[i] = float(value)
            bits *= 3
        return result

    return fit(values, floats(field.breaks), floats(field.cells))


class FastLoad:
    """The tables of one field in one model. Each is made when it is first used."""

    def __init__(self, model: Model, field: Field) -> None:
        self.model, self.field, self.weight = model, field, Weight(model.kernel)
        self.length = self.weight.length
        self._derivatives: dict[int, Table] = {}
        self._exact_breaks = resultant_breaks(model.kernel, field, model.stiffness)

    def derivative(self, order: int) -> Table:
        """The displacement (0), the slope (1) or the curvature (2)."""
        if order not in self._derivatives:
            self._derivatives[order] = _tabulate(self.field, order)
        return self._derivatives[order]

    @property
    def strain(self) -> Table:
        return self.derivative(self.model.order)

    def end_value(self, end: int, derivative: int) -> float:
        """The field's value or slope at the left (0) or right (1) end."""
        with precision(1200):
            f = derivative_of(self.field, 0)
            value = one_sided_value(f, end * len(f.pieces), 1 - 2 * end, derivative, 64)
            return 0.0 if value.contains(0) else float(value)

    @lazy
    def breaks(self) -> Array:
        """The points where the flux is not analytic, the ends among them."""
        if not self.model.averages_twice:
            return floats(self._exact_breaks)
        return floats(flux_breaks(self.model.kernel, self._exact_breaks))

    @lazy
    def _cells(self) -> Array:
        cells = floats([*self.field.cells, *self.model.stiffness.cells])
        radii = np.concatenate([self.weight.shells(d)[1:] for d in (-1, 1)])
        cells = np.concatenate([cells, radii, self.length - radii])
        return cells[(cells > 0) & (cells < self.length)]

    def _integrated_resultant(self, x: Array) -> Array:
        return self.model.stiffness.doubles(x) * average(self.weight, [self.strain], x)[0]

    @lazy
    def resultant(self) -> Table:
        noise = self.strain.scale * self.model.stiffness.range[1] * self.gain
        return fit(self._integrated_resultant, floats(self._exact_breaks), self._cells, noise)

    @lazy
    def gain(self) -> float:
        """The size of A 1, which is 1 for a normalised kernel."""
        one = Table(np.array([0.0, self.length]), np.ones((1, 1)))
        return abs(float(average(self.weight, [one], np.array([self.length / 2]))[0, 0]))

    def flux_by_quadrature(self, x: Array) -> Array:
        """The flux without its table."""
        return (
            adjoint(self.weight, self.resultant, x)
            if self.model.averages_twice
            else self._integrated_resultant(x)
        )

    @lazy
    def flux(self) -> Table:
        if not self.model.averages_twice or not self.model.kernel.directions:
            return self.resultant
        return fit(
            self.flux_by_quadrature, self.breaks, self._cells, self.resultant.scale * self.gain
        )

    @lazy
    def load(self) -> Table:
        """The strong load, by differentiating the flux's table, which costs it about five digits."""
        order, flux = self.model.order, self.flux
        powers = np.polynomial.polynomial.polyder(flux.powers, order, axis=1)
        return Table(flux.edges, powers * (-2 / np.diff(flux.edges)[:, None]) ** order)
