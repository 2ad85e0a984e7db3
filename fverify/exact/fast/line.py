"""Tables of fields on a line, and of their averages and adjoints."""

from collections.abc import Sequence

import numpy as np
from flint import arb

from fverify.exact.fast.convolve import adjoint, average
from fverify.exact.fast.table import Table, constant, fit, shared
from fverify.exact.fast.weight import Weight
from fverify.exact.precise.average import flux_breaks, resultant_breaks
from fverify.exact.precise.functions import derivative_of
from fverify.expression.balls import precision, to_float
from fverify.expression.doubles import Array
from fverify.expression.field import Field
from fverify.expression.symbols import Expr
from fverify.lazy import lazy
from fverify.theory.kernel import Kernel


def floats(points: list[Expr]) -> Array:
    """Exact points as sorted doubles."""
    return np.unique([to_float(point) for point in points])


def projected(table: Table, nodes: Array, count: int) -> Array:
    """On each element, the nearest polynomial with `count` terms."""
    return table.moments(nodes, count) * (2 * np.arange(count) + 1) / np.diff(nodes)[:, None]


def tabulate(field: Field, derivative: int) -> Table:
    """A derivative of a field. It is sampled in balls, so cancellation in its formula costs nothing."""

    def values(x: Array) -> Array:
        result = np.full(len(x), np.nan)
        bits = 160
        while np.isnan(result).any() and bits < 20_000:
            with precision(bits):
                f = derivative_of(field, derivative)
                for i in np.flatnonzero(np.isnan(result)):
                    value = f.piece(at := arb(x[i]))(at, 1)[0]
                    if value.rel_accuracy_bits() > 55 or value.rad() < 1e-300:
                        result[i] = float(value)
            bits *= 3
        return result

    return fit(values, floats(field.breaks), floats(field.cells))[0]


class Line:
    """A kernel, for functions that are as smooth as the `sources`, times the `coefficients`."""

    def __init__(
        self, kernel: Kernel, sources: Sequence[Field], coefficients: Sequence[Field] = ()
    ) -> None:
        self.weight = Weight(kernel)
        self._fields = [*sources, *coefficients]
        self._once = resultant_breaks(kernel, sources, coefficients)

    @lazy
    def breaks(self) -> Array:
        """The points where an average is not analytic, the ends among them."""
        return floats(self._once)

    @lazy
    def adjoint_breaks(self) -> Array:
        """The same for the adjoint of an average."""
        return floats(flux_breaks(self.weight.kernel, self._once))

    @lazy
    def cells(self) -> Array:
        weight = self.weight
        cells = floats([cell for field in self._fields for cell in field.cells])
        radii = np.concatenate([weight.shells(d)[1:] for d in (-1, 1)])
        cells = np.concatenate([cells, radii, weight.length - radii])
        return cells[(cells > 0) & (cells < weight.length)]

    @lazy
    def gain(self) -> float:
        """The size of A 1, which is 1 for a normalised kernel."""
        one = constant(1.0, self.weight.length)
        return abs(float(average(self.weight, [one], np.array([self.weight.length / 2]))[0, 0]))

    def averages(self, tables: Sequence[Table], scales: Sequence[float] = ()) -> list[Table]:
        """A of each. They are fitted together, since the integrals of the weight are the cost.

        `scales` are those of their rounding, if not their own.
        """
        if not tables or not self.weight.kernel.directions:
            return list(tables)
        alike = shared(tables)
        noise = self.gain * np.array(scales or [table.scale for table in tables])
        return fit(lambda x: average(self.weight, alike, x), self.breaks, self.cells, noise)

    def cut(self, tables: Sequence[Table]) -> list[Table]:
        """The tables on common edges, among which are the breaks, as the adjoint needs them."""
        return (
            shared([*tables, Table(self.breaks, np.zeros((len(self.breaks) - 1, 1)))])[:-1]
            if not all(np.isin(self.breaks, table.edges).all() for table in tables)
            else shared(tables)
        )

    def adjoints(self, tables: Sequence[Table], scales: Sequence[float] = ()) -> list[Table]:
        """A* of each."""
        if not tables or not self.weight.kernel.directions:
            return list(tables)
        alike = self.cut(tables)
        noise = self.gain * np.array(scales or [table.scale for table in tables])
        return fit(lambda x: adjoint(self.weight, alike, x), self.adjoint_breaks, self.cells, noise)
