"""Why a wrong limit, or a low order, would prove no fault on the meshes of a study."""

import math
from collections.abc import Callable
from functools import partial

from fverify.expression.balls import to_float
from fverify.norms.peak import Peak, roughness
from fverify.verdict import thresholds
from fverify.verdict.series import Caveat
from fverify.verdict.study import Study

_ILL_POSED = Caveat(
    "The model is ill posed, so a right solver need not converge, and no mesh settles that. Verify "
    "the code on a model that is well posed.",
    wants_finer=False,
)


def of_fixed_part(study: Study) -> Caveat | None:
    """If only space or only time is refined, a finer run of that kind settles nothing."""
    refinement = study.refinement
    if len(study.runs) < thresholds.FEWEST_MESHES or not refinement.fixed:
        return None
    if refinement.fixed == "mesh":
        text = (
            "Only the steps were refined, so this may be the mesh's own error: refine the mesh too. "
            f"Repeat the two finest runs on about {2 * refinement.meshes[-1]:.0f} and "
            f"{4 * refinement.meshes[-1]:.0f} elements."
        )
    else:
        assert refinement.steps is not None
        text = (
            "The runs have the same time levels, so this may be the steps' own error: refine the "
            f"steps too. Repeat the two finest runs with {2 * refinement.steps[-1]:.0f} and "
            f"{4 * refinement.steps[-1]:.0f} steps, or if the files keep only some levels, give --steps."
        )
    return Caveat(text, wants_finer=False, is_bounded=True)


def _of_range(what: str, resolution: float, share: float, least: float, runs: str) -> Caveat | None:
    """For a range that is this `share` of the domain, and must hold the `least` elements."""
    if resolution * share >= least:
        return None
    return Caveat(
        f"That proves no fault while {what} holds {resolution * share:.2g} elements, and not "
        f"{least:.2g}. Add {runs} of {math.ceil(least / share)} or more."
    )


def _of_bonds(study: Study, least: float) -> Caveat | None:
    bonds = study.problem.bonds
    if bonds is None:
        return None
    share = to_float(bonds.horizon / study.problem.domain.width)
    return _of_range("the horizon", study.meshes[-1].resolution, share, least, "a run")


def standing_out(study: Study, name: str) -> Peak | None:
    """A field's largest error on the finest run, if that is far above its mean."""
    error = study.meshes[-1].fields[name]
    is_far_above = error.peak and error.peak.size >= thresholds.STANDING_OUT * error.l2
    return error.peak if is_far_above else None


def is_in_a_layer(peak: Peak, roughness_at: Callable[[Peak], float]) -> bool:
    """Whether the error sits where the field is not resolved, and is no larger than that explains."""
    if peak.share < thresholds.LAYER_SHARE:
        return False
    rough = roughness_at(peak)
    halved = peak._replace(spacings=tuple(spacing / 2 for spacing in peak.spacings))
    return peak.size <= rough and roughness_at(halved) >= thresholds.LAYER_KEEPS * rough


def _of_layer(study: Study) -> Caveat | None:
    """While a mesh closes in on a layer, a right scheme's error may pause or rise."""
    for name in study.problem.fields:
        peak = standing_out(study, name)
        if peak and is_in_a_layer(peak, partial(roughness, study.exact, name)):
            return Caveat(
                f"That proves no fault, as the error sits at {peak.where(study.problem.domain)}, where "
                "the finest run does not resolve the field. Refine there, or choose a smoother field."
            )
    return None


def limit_caveat(study: Study) -> Caveat | None:
    if not study.expected.well_posed:
        return _ILL_POSED
    finest = study.meshes[-1].resolution
    least = thresholds.HORIZON_FOR_LIMIT
    return (
        _of_range("the kernel's range", finest, study.expected.horizon, least, "a run")
        or _of_bonds(study, thresholds.BONDS_FOR_LIMIT)
        or of_fixed_part(study)
        or _of_layer(study)
    )


def order_caveat(study: Study) -> Caveat | None:
    """An order is read between two meshes, so both must resolve the kernel."""
    if not study.expected.well_posed:
        return _ILL_POSED
    second = study.meshes[-2:][0].resolution
    least = thresholds.HORIZON_FOR_ORDER
    return _of_range(
        "the kernel's range", second, study.expected.horizon, least, "two runs"
    ) or _of_bonds(study, thresholds.BONDS_FOR_ORDER)
