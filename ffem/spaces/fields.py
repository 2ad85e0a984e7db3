"""The unknowns of several fields, one after another, and their passage to a coarser mesh."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from ffem.energy import Measure
from ffem.mesh import Mesh
from ffem.quadrature import Array, gauss, legendre, projector
from ffem.spaces.base import Space


class Fields:
    """`parts` are the slices of the whole vector that belong to each of the `spaces`."""

    def __init__(self, spaces: Mapping[str, Space]) -> None:
        bounds = [0, *accumulate(space.size for space in spaces.values())]
        self.spaces, self.size, self.mesh = spaces, bounds[-1], next(iter(spaces.values())).mesh
        self.parts = {
            name: slice(*ends) for name, ends in zip(spaces, pairwise(bounds), strict=True)
        }

    def count(self, measure: Measure) -> int:
        """The terms of a measure's series, before any average."""
        return self.spaces[measure.field].count(measure.derivative)

    def series(self, unknowns: Array, measures: Iterable[Measure]) -> dict[Measure, Array]:
        """The series of each measure, before any average."""
        found = dict[Measure, Array]()
        measures = list(measures)
        for name, space in self.spaces.items():
            if own := [q for q in measures if q.field == name]:
                every = space.series(unknowns[self.parts[name]], min(q.derivative for q in own))
                found |= {q: every[q.derivative] for q in own}
        return found

    def pull(self, work: Mapping[Measure, Array]) -> Array:
        """The transpose of `series`."""
        forces = np.zeros(self.size)
        for name, space in self.spaces.items():
            own: dict[int, Array] = {}
            for q in (q for q in work if q.field == name):
                own[q.derivative] = work[q] + own.get(q.derivative, 0.0)
            if own:
                forces[self.parts[name]] = space.pull(own)
        return forces

    def row(self, at: float, name: str, derivative: int) -> Array:
        """What takes the unknowns to a field's derivative at a point."""
        (element,), (t,) = self.mesh.locate(at)
        work = np.zeros((len(self.mesh), self.spaces[name].count(derivative)))
        work[element] = legendre(t, work.shape[1])[0]
        return self.pull({Measure(name, derivative): work})

    def end_rows(self, held: Iterable[tuple[int, str, int]]) -> Array:
        """One row for each essential condition."""
        held = list(held)
        rows = np.zeros((len(held), self.size))
        for row, (end, name, n) in zip(rows, held, strict=True):
            row[self.parts[name]] = self.spaces[name].end_row(end, n)
        return rows


class Coarsening:
    """Strain variables on every few nodes of a mesh. `lift` takes them exactly to the fine ones."""

    def __init__(self, fine: Fields, elements: int) -> None:
        import scipy.sparse

        mesh = fine.mesh
        kept = np.unique(np.linspace(0, len(mesh), elements + 1).round().astype(int))
        coarse = Mesh(mesh.nodes[kept])
        parent = np.repeat(np.arange(len(kept) - 1), np.diff(kept))
        self.fields = Fields(
            {name: replace(space, mesh=coarse) for name, space in fine.spaces.items()}
        )
        blocks = []
        for space in fine.spaces.values():
            count = space.count(space.order)
            offsets = (mesh.nodes[:-1] - coarse.nodes[parent])[:, None] + np.outer(
                mesh.sizes, gauss(count)[0]
            )
            data = projector(count, count).T @ legendre(offsets / coarse.sizes[parent, None], count)
            strains = scipy.sparse.bsr_array((data, parent, np.arange(len(mesh) + 1)))
            blocks += [scipy.sparse.eye_array(space.order), strains]
        self.lift = scipy.sparse.csr_array(scipy.sparse.block_diag(blocks))
        self._masses = _masses(fine), _masses(self.fields)

    def project(self, unknowns: Array) -> Array:
        """The coarse unknowns whose strains are nearest in L²."""
        return self.lift.T @ (unknowns * self._masses[0]) / self._masses[1]

    def spread(self, forces: Array) -> Array:
        """The transpose of `project`."""
        return self._masses[0] * (self.lift @ (forces / self._masses[1]))


def _masses(fields: Fields) -> Array:
    parts = []
    for space in fields.spaces.values():
        norms = np.outer(space.mesh.sizes, 1 / (2 * np.arange(space.count(space.order)) + 1))
        parts += [np.ones(space.order), norms.ravel()]
    return np.concatenate(parts)
