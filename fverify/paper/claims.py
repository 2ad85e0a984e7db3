"""The paper's claims. Each status follows from computed evidence."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from fverify.case.case import parts_of
from fverify.exact.stability import critical_order
from fverify.expression.balls import to_float
from fverify.expression.parser import expression
from fverify.jobs.apply import apply
from fverify.jobs.continuum import Continuum
from fverify.jobs.exact_load import exact_load
from fverify.jobs.load import load
from fverify.paper import as_written, printed, runs
from fverify.paper.findings import ERINGEN_MESHES, PARAMETERS, Findings, theorems

AGREEMENT = 6e-5
"""Half a unit of the table's last digit, and a little more."""


@dataclass(frozen=True)
class Claim:
    """`status` is "reproduced", "reproduced with a correction" or "not reproduced"."""

    claim: str
    status: str
    evidence: str


def _claim(text: str, evidence: str, *, holds: bool, corrected: bool = False) -> Claim:
    return Claim(
        text,
        "reproduced"
        if holds
        else "reproduced with a correction"
        if corrected
        else "not reproduced",
        evidence,
    )


def _tables(found: Findings) -> Iterator[Claim]:
    rows = [row for row in found.table2() if row["alpha"] < 1]
    off = [row for row in rows if abs(row["computed"] - row["printed"]) > AGREEMENT]
    listed = "; ".join(
        f"l_f/L = {r['horizon']}, N = {r['per_horizon']}, {r['nodes']} nodes, alpha = "
        f"{r['alpha']}: {r['computed']:.5f} for {r['printed']:.4f}"
        for r in off
    )
    yield _claim(
        "Table 2: deflections of the clamped beam",
        f"{len(rows) - len(off)} of {len(rows)} entries with alpha < 1 agree within {AGREEMENT:g}."
        + f" The others: {listed}." * bool(off),
        holds=not off,
        corrected=len(off) < len(rows) / 10,
    )
    main = next(
        r
        for r in rows
        if (r["alpha"], r["horizon"], r["per_horizon"], r["nodes"]) == (*PARAMETERS[0], 10, 2)
    )
    literal, stricter = (
        found(as_written.deflection, *PARAMETERS[0], 10, reading) for reading in (False, True)
    )
    yield _claim(
        "The ceil and floor horizon of the text gives Table 2",
        f"As written it gives {literal:.4f} (or {stricter:.4f}, if the floor also applies near the "
        f"end) where {main['printed']:.4f} is printed. With N - 1 whole elements on each side it "
        f"gives {main['computed']:.4f}.",
        holds=min(abs(value - main["printed"]) for value in (literal, stricter)) < AGREEMENT,
        corrected=main not in off,
    )
    tens = [row for row in rows if row["per_horizon"] == 10 and row["nodes"] == 2]
    worst = max(abs(row["printed"] / row["converged"] - 1) for row in tens)
    ratios = {
        h: [(r["printed"] - 1) / (r["converged"] - 1) for r in tens if r["horizon"] == h]
        for h in printed.HORIZONS
    }
    excess = ", ".join(
        f"{min(v):.2f} to {max(v):.2f} times at l_f/L = {h}" for h, v in ratios.items()
    )
    yield _claim(
        "Ten elements in a horizon are converged, to 1 %",
        f"The deflection is within {worst:.1%} of the converged one. The nonlocal effect, "
        f"deflection - 1, is overstated {excess}.",
        holds=worst < 0.01,
        corrected=worst < 0.05,
    )


def _loads_at(number: int, at: str) -> tuple[float, float, float]:
    """The printed load, the exact one and the exact resultant at a point."""
    case = runs.validation_case(number, *PARAMETERS[0])
    names = {**parts_of(case).names, "x": expression(at, {})}
    exact = load(case, at)
    return (
        to_float(expression(printed.VALIDATIONS[number]["load"], names)),
        float(exact.load),
        float(exact.resultant),
    )


def _validations(found: Findings) -> Iterator[Claim]:
    main = PARAMETERS[0]
    stalls = {p: found(runs.with_printed_load, 1, *p, 1).largest for p in PARAMETERS}
    verdict, errors = found(runs.with_exact_load, 1, *main)
    middle = _loads_at(1, "0.5")
    near = _loads_at(1, "0.05")
    yield _claim(
        "Validation 1: the printed load gives the chosen field",
        f"At mid-span the printed load is {middle[0]:.4f} and the exact one {middle[1]:.4f}; at x "
        f"= 0.05 they are {near[0]:.2f} and {near[1]:.2f}. With the printed load the largest error "
        "stops falling, at "
        + ", ".join(f"{e:.1%} for (alpha, l_f/L) = {p}" for p, e in stalls.items())
        + f". With the exact load the L2 error falls to {errors[-1]:.1e}.",
        holds=max(stalls.values()) < 1e-3,
        corrected=verdict == "pass",
    )
    as_printed, flipped = (
        found(runs.with_printed_load, 2, *main, sign).largest for sign in (1, -1)
    )
    verdict, errors = found(runs.with_exact_load, 2, *main)
    exact = exact_load(runs.validation_case(2, *main))
    peak = float(exact.displacement(0.5)) * printed.VALIDATIONS[2]["normalisation"]  # type: ignore[operator]
    yield _claim(
        "Validation 2: the printed load gives the chosen field",
        f"The error is {as_printed:.0%} as printed, and stops falling at {flipped:.1%} with the "
        f"load's sign reversed. The printed normalisation makes the mid-span value {peak:.4g}, not "
        f"1. The nonlocal resultant at x = 0 is {float(exact.resultant(0)):.2g} EI/L, not 0. With "
        f"the exact load the L2 error falls to {errors[-1]:.1e}.",
        holds=as_printed < 1e-3,
        corrected=verdict == "pass",
    )
    tips = {ratio: found(runs.eringen_tip, ratio, *ERINGEN_MESHES[-1]) for ratio in printed.TABLE_1}
    limit = max(abs(tip - eringen_limit(ratio)) for ratio, tip in tips.items())
    yield _claim(
        "Validation 3, Table 1: the Eringen cantilever",
        f"The printed values, {min(printed.TABLE_1.values())} to {max(printed.TABLE_1.values())}, "
        f"are below the classical 0.125. Refinement gives {min(tips.values()):.4f} to "
        f"{max(tips.values()):.4f}, within {limit:.0e} of (1 + 2 l/L)^2 / 8. The model is "
        "ill-posed, so that limit has a kink at the clamp.",
        holds=all(abs(tip / printed.TABLE_1[ratio] - 1) < 0.01 for ratio, tip in tips.items()),
    )


def eringen_limit(ratio: int) -> float:
    """What the tip deflection of Table 1's cantilever tends to."""
    return (1 + 2 / (printed.TABLE_1_ASPECT * ratio)) ** 2 / 8


def _theory(found: Findings) -> Iterator[Claim]:
    true, literal = (
        np.asarray(apply(name, "1 + x^2", [0.5, 0.05], *PARAMETERS[0]))
        for name in ("riesz-rl", "riesz-rl-paper")
    )
    agree = np.isclose(true, literal, rtol=1e-12)
    yield _claim(
        "The Riesz-RL derivative is the adjoint of the Riesz-Caputo one",
        f"On 1 + x^2 the printed form and the adjoint give {literal[0]:.6f} and {true[0]:.6f} at "
        f"mid-span, and {literal[1]:.4f} and {true[1]:.4f} at x = 0.05. Within a horizon of the "
        "ends the length scales belong inside the integrals.",
        holds=bool(agree.all()),
        corrected=agree[0],
    )
    verdicts = found(theorems)
    yield _claim(
        "The problem is self-adjoint, with a unique solution of least energy",
        f"{sum(v == 'pass' for v in verdicts.values())} of {len(verdicts)} checks of the operator "
        "and the matrices pass, with the true adjoint.",
        holds=set(verdicts.values()) == {"pass"},
    )
    solid = Continuum(*PARAMETERS[0])
    rotation = np.array([[0.6, -0.8, 0], [0.8, 0.6, 0], [0, 0, 1]])
    motion = ["0.6 x - 0.8 y + 1", "0.8 x + 0.6 y", "z"]
    defect = max(
        np.abs(np.asarray(solid.gradient(motion, at)) - rotation).max()
        for at in ([0.5] * 3, [0, 0.5, 0.5], [0, 1, 0])
    )
    yield _claim(
        "The deformation gradient is frame-invariant",
        f"A rigid motion gives F = Q within {max(defect, 1e-16):.0e}, inside, on a face and at a "
        "corner.",
        holds=defect < 1e-14,
    )
    critical = critical_order()[0]
    yield _claim(
        f"The model breaks down near alpha = {printed.BREAKDOWN_ORDER}",
        f"The Fourier symbol first has a zero at alpha = {critical:.4f}, for any horizon.",
        holds=abs(critical - printed.BREAKDOWN_ORDER) < 0.05,
        corrected=0 < critical < 0.5,
    )
    table = np.array(
        [
            found(runs.converged, *p).value
            for p in product(runs.BEAMS, printed.ALPHAS[1:], printed.HORIZONS)
        ]
    ).reshape(3, 3, 3)
    softens = (
        (table > 1).all()
        and (np.diff(table, axis=1) > 0).all()
        and all((a > b).all() for a, b in pairwise(table.T))
    )
    yield _claim(
        "Lower alpha and longer horizons soften the beam, for all supports",
        f"The {table.size} converged deflections of the paper's load cases run from "
        f"{table.min():.4f} to {table.max():.4f} times the classical one"
        + ", rising as alpha falls and as l_f grows."
        * bool(softens),
        holds=bool(softens),
    )


def claims(found: Findings) -> tuple[Claim, ...]:
    return (*_tables(found), *_validations(found), *_theory(found))
