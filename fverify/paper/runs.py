"""The computations behind the audit. Each is independent, so that they can run side by side."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fverify.case.case import Case, read_case
from fverify.expression.doubles import Array
from fverify.jobs.exact_load import exact_load
from fverify.jobs.solve import solve
from fverify.jobs.verify import verify
from fverify.paper import printed

BEAMS: dict[str, tuple[list[str], dict[str, Any], float]] = {
    "clamped": (["clamped", "clamped"], {"distributed": 384}, 0.5),
    "simply supported": (["pinned", "pinned"], {"distributed": "384/5"}, 0.5),
    "cantilever": (["clamped", "free"], {"point": [{"at": 1, "force": 3}]}, 1.0),
}
"""Supports, a load that gives a classical deflection of 1, and where that deflection is."""
ALONG = np.linspace(0, 1, 41)
MESHES = (20, 40, 80, 160)


def _case(alpha: float, horizon: float, supports: Any, **sections: Any) -> Case:
    return read_case(
        {
            "model": {"supports": supports},
            "kernel": {"alpha": alpha, "horizon": horizon},
            **sections,
        }
    )


def on_mesh(alpha: float, horizon: float, elements: int, degree: int, integration: str) -> float:
    """The clamped beam's mid-span deflection on a uniform mesh."""
    supports, load, at = BEAMS["clamped"]
    plan = {"degree": degree, "elements": elements, "integration": integration}
    return float(
        solve(_case(alpha, horizon, supports, load=load, discretisation=plan), at).displacement[0]
    )


@dataclass(frozen=True)
class Converged:
    """A deflection with its error estimate, the deflected shape, and the resultant at mid-span."""

    value: float
    error: float
    shape: Array
    resultant: float


def converged(beam: str, alpha: float, horizon: float) -> Converged:
    supports, load, at = BEAMS[beam]
    result = solve(
        _case(alpha, horizon, supports, load=load, discretisation={"grading": "auto"}), [at, 0.5]
    )
    value = float(result.displacement[0])
    return Converged(
        value,
        max((result.error or 0) * value, 1e-14),
        result.solution.displacement(ALONG),
        float(result.resultant[1]),
    )


def validation_case(number: int, alpha: float, horizon: float) -> Case:
    given = printed.VALIDATIONS[number]
    return _case(
        alpha,
        horizon,
        given["supports"],
        manufactured={"field": given["field"]},
        discretisation={"elements": MESHES},
    )


@dataclass(frozen=True)
class Stall:
    """Relative errors of the displacement: in L² on each of `MESHES`, and the largest on the last."""

    l2: list[float]
    largest: float


def with_printed_load(number: int, alpha: float, horizon: float, sign: int) -> Stall:
    """The errors under the paper's load times `sign`."""
    case = validation_case(number, alpha, horizon)
    x = (np.arange(400) + 0.5) / 400
    exact = exact_load(case).displacement(x)
    errors = []
    for elements in MESHES:
        settings = {
            "load.distributed": f"{sign} ({printed.VALIDATIONS[number]['load']})",
            "discretisation.elements": elements,
        }
        found = solve(case.replace(settings), 0).solution.displacement(x)
        errors.append(float(np.linalg.norm(found - exact) / np.linalg.norm(exact)))
    return Stall(errors, float(np.abs(found - exact).max() / np.abs(exact).max()))


def with_exact_load(number: int, alpha: float, horizon: float) -> tuple[str, tuple[float, ...]]:
    """The verdict, and the L² errors, under the exact load."""
    result = verify(validation_case(number, alpha, horizon))
    return result.verdict, result.l2.errors


def eringen_tip(ratio: int, elements: int, grading: str) -> float:
    """w EI / (q L⁴) at the tip of the cantilever of Table 1, for h/l = `ratio`."""
    case = {
        "model": {"supports": ["clamped", "free"], "formulation": "eringen"},
        "kernel": {"type": "exponential", "scale": f"1/{printed.TABLE_1_ASPECT * ratio}"},
        "load": {"distributed": 1},
        "discretisation": {"elements": elements, "grading": grading},
    }
    return float(solve(case, 1).displacement[0])
