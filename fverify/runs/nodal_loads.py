"""Consistent nodal loads, for ffem's elements or for a plate's own mesh."""

import numpy as np

from fverify.expression.doubles import Array
from fverify.norms.approximation import with_inner_nodes
from fverify.runs.given import ExactLoad
from fverify.theory.strain import Strain


def on_product_mesh(exact: ExactLoad, nodes: list[Array]) -> tuple[list[Array], dict[str, Array]]:
    """Fields of different degrees share the ends of the elements, and have their own nodes inside."""
    axes = len(nodes)
    found = {name: exact.nodal(nodes if axes == 2 else nodes[0], name) for name in exact.fields}
    own = {
        name: list(map(with_inner_nodes, nodes, loads.shape[axes:]))
        for name, loads in found.items()
    }
    lines = [
        np.unique(np.concatenate([line[axis] for line in own.values()])) for axis in range(axes)
    ]
    columns = {}
    for name, loads in found.items():
        for n in sorted(np.ndindex(loads.shape[:axes]), key=lambda n: n[::-1]):
            column = np.zeros([len(line) for line in lines])
            column[np.ix_(*map(np.searchsorted, lines, own[name]))] = loads[n]
            columns[Strain.local(name, *n).name] = column.ravel()
    return [grid.ravel() for grid in np.meshgrid(*lines, indexing="ij")], columns
