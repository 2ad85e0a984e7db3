"""Series and runs whose errors are made to order."""

from functools import cache

import numpy as np

import fverify
from benchmarks.trust import lattices
from fverify.verdict.findings import verdict_of
from fverify.verdict.limit_and_order import judge_series
from fverify.verdict.series import ExpectedOrder, Series

N = np.array([10.0, 20, 40, 80])
SECOND = ExpectedOrder(2, 2, "expected")
DIFFUSION = lattices.Code("nonlocal-diffusion", 1, 0.25, volumes="partial beyond")


def series(errors, target=None, noise=1e-15, n=N, **options):
    """Of signed errors, on the last of the resolutions `n`."""
    errors = np.array(errors, dtype=float)
    resolution = np.array(n, dtype=float)[-len(errors) :]
    noises = np.full(len(errors), noise)
    return Series(
        "u", "The error", resolution, np.abs(errors), noises, errors[:, None], target, **options
    )


def verdict(*arguments, **options):
    return verdict_of(judge_series(series(*arguments, **options)))


def power(order, count=4, last=1e-2):
    return last * (N[-count:] / N[-1]) ** -order


def with_orders(*orders, last=1e-2):
    """Errors that fall at these orders, one after the other, as the resolution doubles."""
    return last * 2.0 ** np.cumsum([0, *orders[::-1]])[::-1]


def pause(slower=1.0, faster=2.0, n=N):
    """Two terms of opposite sign, whose sum is level between the two finest runs."""
    h = np.sqrt(n[-1] * n[-2]) / n
    return 1e-3 * (faster * h**slower - slower * h**faster) / (faster - slower)


@cache
def lattice_case(code):
    waves = ["sin(3 x + 1)", "cos(2 x - 1)", "sin(x + 2)"]
    others = " + 2 y" * (code.dimension > 1) + " - z" * (code.dimension > 2)
    return code.case([wave.replace(")", f"{others})") for wave in waves[: len(code.fields)]])


def on_lattices(code, grids, fault=None, **options):
    """The verdict on a meshfree code, whose results come as arrays."""
    case = lattice_case(code).replace({"discretisation.elements": grids})

    def solver(nodes, load):
        n = len(nodes if code.dimension == 1 else nodes[0]) - 1
        return lattices.steady(code, load, n, fault or {})

    return fverify.verify(case, solver, **options)


def write(path, digits=12, **columns):
    table = np.transpose([np.ravel(own) for own in np.broadcast_arrays(*columns.values())])
    np.savetxt(path, table, f"%.{digits}g", ",", header=",".join(columns), comments="")
    return path
