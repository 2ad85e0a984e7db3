"""What the fit of a lattice's own equations found."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from fverify.lattice.rules import volume_rule
from fverify.report.document import Curve, Grid, Map, Plot
from fverify.verdict.broken_points import Broken
from fverify.verdict.judgement import Judgement
from fverify.verdict.lattice import LatticeEvidence

_SHOWN_SHARES = 12
_MAPPED = 20_000
_TITLE = "Residual of the lattice's equations, over the load"


class Share(NamedTuple):
    """Of the cut cells that lie so many `steps` away along the axes, in any order."""

    steps: tuple[int, ...]
    share: float
    uncertainty: float


@dataclass(frozen=True)
class FittedLattice:
    """The lattice whose equations the results satisfy, from the run that determines it best.

    Attributes
    ----------
    constant, uncertainty
        The bonds' constant over the right one.
    moments
        ``"exact"`` if the right one is the case's, and ``"summed"`` if it is that of the lattice's own moments.
    volume_rule
        The name of the rule that gives the `shares` on every grid, if one does.
    spacings
        Those in a horizon.
    residual
        What the fit leaves, as a share of the load.
    decides
        Whether the fit stands in place of the errors' limits.
    """

    constant: float
    uncertainty: float
    moments: str
    volume_rule: str | None
    spacings: float
    residual: float
    shares: tuple[Share, ...]
    decides: bool

    def to_dict(self) -> dict[str, Any]:
        shares = [own._asdict() | {"steps": list(own.steps)} for own in self.shares]
        return asdict(self) | {"shares": shares}

    def grid(self) -> Grid:
        shown = sorted(self.shares, key=lambda own: own.uncertainty)[:_SHOWN_SHARES]
        rows = [
            (", ".join(map(str, own.steps)), own.share, own.uncertainty)
            for own in self.shares
            if own in shown
        ]
        which = "Shares of the" + " best known" * (len(shown) < len(self.shares))
        title = f"{which} cut cells, at {self.spacings:.3g} spacings a horizon"
        return Grid(title, ["steps", "share", "uncertainty"], rows, ["", ".3f", ".1g"])

    def __str__(self) -> str:
        volumes = f"{self.volume_rule} volumes" if self.volume_rule else "no named volume rule"
        return f"{volumes} and {self.moments} moments, with a residual of {self.residual:.0e} of the load."


def fitted_lattice(lattice: LatticeEvidence) -> FittedLattice | None:
    if not lattice.findings:
        return None
    fit = lattice.fits[lattice.sharpest]
    neighbours = fit.neighbours
    steps = np.abs(neighbours.steps[:, neighbours.firsts[1:]]).T.tolist()
    values = fit.estimate.unknowns.shares.tolist()
    uncertainties = np.minimum(fit.estimate.uncertainties.shares, 1).tolist()
    shares = sorted(
        map(Share, map(tuple, steps), values, uncertainties),
        key=lambda own: np.hypot.reduce(own.steps),
    )
    return FittedLattice(
        *lattice.factors.outer,
        lattice.moments,
        volume_rule(lattice.shares),
        neighbours.spacings_in_horizon,
        fit.misfit,
        tuple(shares),
        lattice.decides,
    )


def why_no_lattice(judgement: Judgement) -> list[str]:
    """For a model of bonds whose verdict is open."""
    lattice = judgement.lattice
    if judgement.verdict != "inconclusive" or lattice.decides:
        return []
    if lattice.obstacle:
        why = f"they could not be tested, as {lattice.obstacle}"
    elif not lattice.tried:
        return []
    elif len(lattice.fits) < len(lattice.tried):
        why = (
            "these results do not satisfy them, as those of finite elements would not. Nor does a "
            "lattice whose relaxation stopped early, or whose bonds of just the horizon's length "
            "are left to round-off"
        )
    elif lattice.findings:
        why = "in motion a pass also needs every level from the start, and the right initial values"
    else:
        why = "these results leave the constant open: write more digits, or add a coarser grid"
    return [f"One grid decides where results satisfy a lattice's own equations, but {why}."]


def residual_map(broken: Broken, names: tuple[str, ...]) -> Plot | Map:
    """Over the first two coordinates that vary, with the largest along any others."""
    varying = [axis for axis, own in enumerate(broken.at) if np.ptp(own)][:2]
    places, rank = np.unique([broken.at[a] for a in varying], axis=1, return_inverse=True)
    largest = np.zeros(places.shape[1])
    np.maximum.at(largest, rank.ravel(), broken.excess)
    labels = tuple(names[axis] for axis in varying)
    if len(varying) == 1:
        return Plot(_TITLE, labels[0], "residual", [Curve("", places[0], largest, "o")])
    order = np.random.default_rng(0).permutation(len(largest))
    rows = order[np.argsort(largest[order] == 0, kind="stable")][:_MAPPED]
    return Map(_TITLE, places[0, rows], places[1, rows], largest[rows], labels)
