"""Quadrature rules on (0, 1). They are fverify's own, so that a fault in ffem's cannot cancel."""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from fverify.expression.doubles import Array


@cache
def gauss_rule(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre points and weights."""
    z, w = leggauss(count)
    return 0.5 + 0.5 * z, 0.5 * w


def expand(counts: Array) -> tuple[Array, Array]:
    """Each index i repeated counts[i] times, and the number of each repeat."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - np.repeat(np.cumsum(counts) - counts, counts)


def on_panels(edges: Array, rule: tuple[Array, Array]) -> tuple[Array, Array]:
    """Points and weights of a rule on each panel, one row a panel."""
    widths = np.diff(edges)[:, None]
    return edges[:-1, None] + widths * rule[0], widths * rule[1]
