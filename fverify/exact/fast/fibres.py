"""Tucker's form of a function that can only be evaluated, from its sections along each axis.

Each axis gets a basis that spans some sections, which are fitted as tables are. The core then
interpolates the function on a small grid. The sections are added to until other points agree.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fverify.errors import PrecisionError
from fverify.exact.fast.separated import Separated, mixed, unfolded, without_round_off
from fverify.exact.fast.table import Table, fit
from fverify.expression.doubles import Array

OnGrid = Callable[[Sequence[Array]], Array]
"""From the points along each axis to the values on their grid."""

_SECTIONS = (100, 300, 1000, 3000)
_NEGLIGIBLE = 1e-14
"""Of the first singular value. The tables that a function is made of are rounded to about this."""
_TOLERANCE = 2e-12
"""The agreement that is demanded at other points, as a share of the function's terms."""
_CHECKED = 23
_PLACES = (1 - np.cos(np.pi * (np.arange(16) + 0.5) / 16)) / 2


class Outline(NamedTuple):
    """Along one axis: the `breaks` at which a function is not analytic, and `edges` that resolve its parts."""

    breaks: Array
    edges: Array

    def drawn(self, count: int, random: np.random.Generator) -> Array:
        """Half of the points fill the axis, and the others its panels, however narrow."""
        edges = np.union1d(self.breaks, self.edges)
        panels = np.resize(random.permutation(len(edges) - 1), count // 2)
        within = edges[panels] + np.diff(edges)[panels] * random.uniform(0.05, 0.95, len(panels))
        rest = count - len(panels)
        return np.append(within, (np.arange(rest) + random.random(rest)) / rest * edges[-1])


class _Basis(NamedTuple):
    """Its `tables`, the `sizes` and the rounding `scale` of those, and the points that tell them apart best."""

    tables: list[Table]
    sizes: Array
    scale: float
    pivots: Array


def _basis(sections: Callable[[Array], Array], outline: Outline, scale: float) -> _Basis:
    """Where the function is unbounded, its values count as if they had its usual size."""
    import scipy.linalg

    tables = fit(sections, outline.breaks, outline.edges, scale)
    edges = tables[0].edges
    x = (edges[:-1, None] + np.diff(edges)[:, None] * _PLACES).ravel()
    powers = np.array([table.powers for table in tables])
    values = (powers @ np.vander(2 * _PLACES - 1, powers.shape[2], True).T).reshape(len(tables), -1)
    shares = 1 / np.maximum(1, np.median(np.abs(values), axis=1) / scale)
    values = values * shares[:, None]
    values /= np.maximum(1, np.abs(values).max(axis=0) / scale)
    left, sizes, right = np.linalg.svd(values, full_matrices=False)
    rank = max(int((sizes > _NEGLIGIBLE * max(sizes[0], scale * values.size**0.5 / 10)).sum()), 1)
    pivots = scipy.linalg.qr(right[:rank], pivoting=True, mode="r")[1][:rank]
    mixtures = left.T[:rank] * shares
    return _Basis(mixed(tables, mixtures), sizes[:rank], scale * len(tables) ** 0.5, x[pivots])


def _interpolated(on_grid: OnGrid, bases: Sequence[_Basis]) -> Separated:
    core = on_grid([basis.pivots for basis in bases])
    for axis, basis in enumerate(bases):
        matrix = np.transpose([table(basis.pivots) for table in basis.tables]) / basis.sizes
        rows = np.abs(matrix).max(axis=1, keepdims=True)
        moved = np.moveaxis(core, axis, 0)
        solved = np.linalg.solve(matrix / rows, unfolded(core, axis) / rows) / basis.sizes[:, None]
        core = np.moveaxis(solved.reshape(moved.shape), 0, axis)
    core = without_round_off(core, [basis.sizes for basis in bases])
    scales = [[basis.scale] * len(basis.tables) for basis in bases]
    return Separated(core, [basis.tables for basis in bases], scales)


def separate(on_grid: OnGrid, outlines: Sequence[Outline], scale: float) -> Separated:
    """`scale` is that of the function's terms, which may cancel."""
    random = np.random.default_rng(0)
    axes = range(len(outlines))
    checked = [
        (np.arange(_CHECKED) + random.uniform(0.05, 0.95, _CHECKED)) / _CHECKED * own.breaks[-1]
        for own in outlines
    ]
    wanted = on_grid(checked)
    if np.abs(wanted).max() <= _NEGLIGIBLE * scale:
        return Separated(np.zeros([0] * len(axes)), [[] for _ in axes], [[] for _ in axes])
    pivots = [np.empty(0) for _ in axes]
    for sections in _SECTIONS:
        count = round(sections ** (1 / (len(axes) - 1)))
        bases = []
        for axis in axes:
            others = [np.append(pivots[a], outlines[a].drawn(count, random)) for a in axes]

            def along(t: Array, axis: int = axis, others: list[Array] = others) -> Array:
                return unfolded(on_grid([t if a == axis else others[a] for a in axes]), axis).T

            bases.append(_basis(along, outlines[axis], scale))
            pivots[axis] = bases[-1].pivots
        found = _interpolated(on_grid, bases)
        if np.abs(found.on_grid(checked) - wanted).max() <= _TOLERANCE * scale:
            return found
    raise PrecisionError(
        "a stress is too rough to write as a sum of products: choose smoother or smaller fields"
    )
