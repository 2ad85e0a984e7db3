"""Solvers that are right but not exact pass, and their faulty twins fail."""

from dataclasses import replace
from itertools import cycle

import pytest
from verification.outside import SCALE, SHARE, Differences, Solver

import fverify

FAULTS = [("stiffness", 1.01), ("scale", 1.1), ("share", 0.9), ("stiffness", 0.98), ("scale", 0.9)]
GRADED, FREE = (
    {"discretisation.grading": 1.5},
    {"model.supports": ["clamped", "free"], "manufactured.field": "x^2 exp(x) + cos(3 x)"},
)
COARSE = {"discretisation.elements": [8, 12, 18, 27]}


def case(order, settings=None):
    return fverify.read_case(
        {
            "model": {"structure": ("bar", "beam")[order - 1], "formulation": "eringen"},
            "kernel": {"type": "exponential", "scale": SCALE, "local_fraction": SHARE},
            "manufactured": {"field": f"x^{order} (1 - x)^{order} (2 + sin(3 x))"},
            "discretisation": {"elements": [20, 40, 80, 160]},
        },
        settings,
    )


# A midpoint rule cannot integrate the square of a beam's linear strain, so it is of first order.
MATRIX = [
    *((Solver(order, points=points), {}, None) for order in (1, 2) for points in range(order, 5)),
    *(
        (Solver(order, "midpoint", points), {}, 1 if order == 2 else None)
        for order, points in ((1, 2), (1, 5), (2, 2), (2, 4), (2, 8))
    ),
    *(
        (Solver(order, loads="rule", points=3), settings, None)
        for order in (1, 2)
        for settings in ({}, GRADED, FREE)
    ),
    *(
        (Solver(order), settings, None)
        for order in (1, 2)
        for settings in (GRADED, FREE, {"discretisation.grading": 2})
    ),
    *(
        (Solver(order, loads="lumped"), settings, None)
        for order in (1, 2)
        for settings in ({}, GRADED)
    ),
    *((Solver(order, solve=how), {}, None) for order in (1, 2) for how in ("iterative", "penalty")),
    (Solver(1, solve="single"), {}, None),
    (Solver(1, solve="single"), GRADED, None),
    (Solver(2, solve="single"), COARSE, None),
    (Differences(1), {}, None),
    (Differences(1), {}, 2),
    (Differences(2), {}, None),
    (Differences(2), {}, 2),
    (Solver(1, own_action=False), {}, 1),
    (Solver(2, own_action=False), {}, 1),
    (Solver(2, own_action=False), GRADED, 1),
]


@pytest.mark.parametrize(("solver", "settings", "order"), MATRIX, ids=str)
def test_a_right_solver_passes(solver, settings, order):
    fverify.assert_verified(case(solver.order, settings), solver, order=order)


@pytest.mark.parametrize(("row", "fault"), list(zip(MATRIX[::2], cycle(FAULTS))), ids=str)
def test_its_twin_fails(row, fault):
    solver, settings, order = row
    twin = fverify.verify(case(solver.order, settings), replace(solver, fault=fault), order=order)
    assert twin.verdict == "fail", twin


def test_the_ratio_is_given_and_strict_refuses_it():
    result = fverify.verify(case(2), Solver(2))
    assert (result.verdict, result.strict) == ("pass", False)
    assert all(1.4 < ratio < 1.8 for ratio in result.ratios)
    assert "1.77 times" in result.reason
    assert fverify.verify(case(2), Solver(2), strict=True).verdict == "fail"


@pytest.mark.parametrize(
    ("solver", "order"), [(Solver(2), None), (Solver(1), None), (Solver(2, own_action=False), 1)]
)
def test_the_sensitivity_is_true(solver, order):
    least = fverify.verify(case(solver.order), solver, order=order).sensitivity
    for sign in (1, -1):
        twin = replace(solver, fault=("stiffness", 1 + sign * least))
        assert fverify.verify(case(solver.order), twin, order=order).verdict == "fail"


@pytest.mark.parametrize(
    ("order", "verdict"), [(None, "fail"), (2, "fail"), (1, "pass"), (0.5, "pass")]
)
def test_a_claimed_order(order, verdict):
    assert fverify.verify(case(2), Solver(2, own_action=False), order=order).verdict == verdict
    assert fverify.verify(case(2), Solver(2, fault=("scale", 1.02)), order=order).verdict == "fail"


def test_the_papers_integration_is_of_order_one_minus_alpha(cli):
    published = ["--set", "discretisation.integration=published"]
    assert "(claimed 1.00)" in cli.json("verify", "clamped", *published, "--order", 1)["reason"]
    assert cli.json("verify", "clamped", *published, code=1)["verdict"] == "fail"
    low = fverify.read_case(
        "clamped",
        {
            "kernel.alpha": 0.5,
            "discretisation.integration": "published",
            "discretisation.elements": [160, 320, 640],
        },
    )
    assert fverify.verify(low).energy.rates[-1] == pytest.approx(0.5, abs=0.05)


def test_round_off_of_a_nodal_matrix_is_no_fault():
    result = fverify.verify(
        case(2, {"discretisation.elements": [8, 12, 18, 27, 100, 200]}), Solver(2, solve="single")
    )
    assert result.verdict != "fail", result


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("asymmetric", "kernel.alpha", 0.73),
        ("asymmetric", "kernel.horizon", 0.16),
        ("asymmetric", "model.stiffness", 1.02),
        ("asymmetric", "kernel.local_fraction", 0.1),
        ("asymmetric", "kernel.normalise", "none"),
        ("asymmetric", "model.formulation", "eringen"),
        ("eringen", "kernel.scale", 0.055),
        ("eringen", "kernel.local_fraction", 0.4),
        ("eringen", "kernel.horizon", 0.12),
        ("eringen", "kernel.normalise", "sides"),
        ("eringen", "model.formulation", "fractional"),
        ("timoshenko", "model.constants.kGA", 353.5),
    ],
)
def test_what_the_solver_did_solve(name, key, value):
    result = fverify.verify(
        fverify.read_case(name, {"discretisation.elements": [16, 32, 64]}),
        solver_settings={key: value},
    )
    assert result.behaves_as == {
        key: value if isinstance(value, str) else pytest.approx(value, rel=5e-3)
    }
    assert f"behaves as {key}" in result.diagnosis[-1]


@pytest.mark.parametrize(
    "fault",
    [
        {"model.stiffness": "1 + x/20"},
        {"kernel.horizon": [0.137, 0.2]},
        {"discretisation.integration": "published"},
    ],
)
def test_no_key_is_blamed_for_another_fault(fault):
    result = fverify.verify(
        fverify.read_case("asymmetric", {"discretisation.elements": [16, 32, 64]}),
        solver_settings=fault,
    )
    assert (result.verdict, result.behaves_as) == ("fail", {})


def test_swapped_horizons_are_named():
    settings = {"kernel.horizon": [0.12, 0.27], "discretisation.elements": [16, 32, 64]}
    result = fverify.verify(
        fverify.read_case("asymmetric", settings), solver_settings={"kernel.horizon": [0.27, 0.12]}
    )
    assert result.behaves_as == {"kernel.horizon": "swapped"}


@pytest.mark.parametrize(("order", "verdict"), [(2, "pass"), (3, "pass"), (4, "fail")])
def test_the_claimed_order_is_that_of_the_fields(order, verdict):
    quadratic = fverify.read_case("bar", {"kernel.alpha": 1, "discretisation.degree": 2})
    assert fverify.verify(quadratic, order=order).verdict == verdict


def test_behaves_as_shows_how_it_differs():
    own = fverify.read_case("asymmetric", {"discretisation.elements": [16, 32, 64]})
    result = fverify.verify(own, solver_settings={"model.stiffness": 1.0002})
    assert "model.stiffness = 1.0002" in result.diagnosis[-1]
