"""No false alarm, and no false pass."""

import random

import numpy as np
import pytest
from conftest import reference

import fverify

FIELDS = ["x^3 (L - x)^3 + x^7", "sin(3 pi x) + x", "exp(2 x)", "1/(1 + 4 x^2)", "x cos(7 x)"]
SUPPORTS = {
    "beam": [
        "clamped clamped",
        "clamped pinned",
        "clamped guided",
        "free clamped",
        "pinned pinned",
        "guided pinned",
    ],
    "bar": ["fixed fixed", "fixed free", "free fixed"],
}


def grid(count, seed):
    chance = random.Random(seed)
    for index in range(count):
        structure = ("beam", "bar")[index % 2]
        yield {
            "model.structure": structure,
            "model.supports": chance.choice(SUPPORTS[structure]).split(),
            "manufactured.field": FIELDS[index % 5],
            "kernel.alpha": (0.4, 0.5, 0.6, 0.75, 0.9, 0.99, 1)[index % 7],
            "kernel.horizon": chance.choice([0.004, 0.03, 0.1, 0.137, 0.6, 2]),
            "discretisation.degree": chance.choice([3, 4, 5] if structure == "beam" else [1, 2, 3]),
        }


def run(name, settings=None, **options):
    return fverify.verify(fverify.read_case(name, settings), **options)


@pytest.mark.parametrize(
    "settings", list(grid(24, seed=1)), ids=lambda s: " ".join(map(str, s.values()))
)
def test_correct_solver_passes(settings):
    result = run("clamped", settings)
    if result.verdict == "inconclusive" and settings["kernel.horizon"] < 1 / 160:
        # No element is yet shorter than the horizon, so the nodal errors have not settled.
        result = run("clamped", settings | {"discretisation.elements": [160, 320, 640, 1280]})
    assert result.verdict == "pass", result


@pytest.mark.parametrize("rows", [reference("study")[:5], reference("study")[5:]])
def test_reference_study(cli, rows):
    keys = {"field": "manufactured.field", "alpha": "kernel.alpha", "horizon": "kernel.horizon"}
    found = cli.json(
        "verify", "clamped", *(f"--set={key}={rows[0][name]}" for name, key in keys.items())
    )
    assert (found["verdict"], found["elements"]) == ("pass", [10, 20, 40, 80, 160])
    for norm in ("energy", "l2"):
        assert found["norms"][norm]["errors"] == pytest.approx(
            [float(row[norm]) for row in rows], rel=1e-4
        )


@pytest.mark.parametrize(("degree", "alpha", "rate"), [(1, 0.8, 1.2), (2, 0.7, 2.3), (3, 1, 3)])
def test_rates_of_the_bar(degree, alpha, rate):
    result = run(
        "bar",
        {
            "discretisation.degree": degree,
            "kernel.alpha": alpha,
            "discretisation.elements": [40, 80, 160],
        },
    )
    assert result.energy.expected == rate
    assert result.energy.rates[-1] == pytest.approx(rate, abs=0.02)
    assert result.l2.rates[-1] == pytest.approx(result.l2.expected, abs=0.1)


@pytest.mark.parametrize(
    ("name", "alpha", "horizon"),
    [
        ("clamped", 0.808, 0.099),
        ("simply-supported", 0.792, 0.101),
        ("cantilever", 0.808, 0.101),
        ("bar", 0.792, 0.099),
    ],
)
def test_one_per_cent_is_exposed(name, alpha, horizon):
    assert run(name).verdict == "pass"
    for key, value in (("alpha", alpha), ("horizon", horizon)):
        assert run(name, solver_settings={f"kernel.{key}": value}).verdict == "fail"


def test_exit_codes(cli):
    assert (
        cli.json("verify", "clamped", "--solver-set", "kernel.alpha=0.808", code=1)["verdict"]
        == "fail"
    )
    assert (
        "three or more"
        in cli.json("verify", "clamped", "--set", "discretisation.elements=10,20", code=3)["reason"]
    )
    coarse = ["verify", "clamped", "--set", "discretisation.elements=2,3,4"]
    assert cli.json(*coarse)["sensitivity"] > 0.01
    assert (
        "too coarse" in cli.json(*coarse, "--set", "manufactured.field=sin(60 x)", code=3)["reason"]
    )


def test_scaling_and_units_leave_relative_errors_alone():
    physical = {
        "model.length": 2.5,
        "kernel.horizon": 0.25,
        "model.stiffness": None,
        "model.E": 30e9,
        "model.width": "L/100",
        "model.height": "L/100",
    }
    unit, scaled = run("clamped"), run("clamped", physical)
    assert scaled.energy.errors == pytest.approx(unit.energy.errors, rel=1e-8)
    assert scaled.l2.errors == pytest.approx(unit.l2.errors, rel=1e-6)


def test_five_thousand_elements_show_no_round_off():
    result = run("clamped", {"discretisation.elements": [1250, 2500, 5000]})
    assert result.verdict == "pass"
    assert result.energy.rates == pytest.approx([2.2, 2.2], abs=0.002)
    assert 3 < result.l2.rates[0] < result.l2.rates[1] < 3.2  # rising towards the energy rate + 1


def test_a_field_that_the_elements_hold():
    held = {"manufactured.field": "x^3 + x^2"}
    result = run("cantilever", held)
    assert (result.verdict, result.rate_tested) == ("pass", False)
    assert "no rate was tested" in result.reason
    assert run("cantilever", held, solver_settings={"kernel.alpha": 0.80001}).verdict == "fail"
    assert run("cantilever", {"manufactured.field": "1 + x"}).verdict == "inconclusive"


@pytest.mark.parametrize(
    "settings",
    [
        {"kernel.type": "tempered", "kernel.scale": 0.1},
        {
            "kernel.type": "gaussian",
            "kernel.scale": 0.05,
            "kernel.local_fraction": 0.2,
            "kernel.alpha": None,
        },
        {
            "kernel.type": "exponential",
            "kernel.scale": 0.002,
            "kernel.local_fraction": 0.5,
            "kernel.horizon": None,
        },
        {"kernel.type": "custom", "kernel.profile": "-log(r/l_f)"},
        {
            "kernel.type": "custom",
            "kernel.profile": "1 - r/l_f",
            "kernel.local_fraction": 0.3,
            "kernel.normalise": "none",
        },
        {"kernel.type": "custom", "kernel.profile": "Max(1 - 10 r, 0.2) r^-0.5"},
        {"kernel.alpha": "0.6 + 0.4 x"},
        {
            "kernel.horizon": [0.05, 0.3],
            "model.stiffness": "Piecewise((1 + x, x < 0.37), (3, True))",
        },
        {"model.formulation": "eringen"},
        {"manufactured.field": "Max(x - 0.33, 0)^3 + x^2"},
        {"discretisation.grading": 2},
        {"discretisation.nodes": [0, 0.3, 0.45, 1], "discretisation.elements": [12, 24, 48]},
    ],
    ids=str,
)
def test_other_kernels_and_meshes(settings):
    result = run("asymmetric", {"discretisation.elements": [10, 20, 40, 80], **settings})
    assert result.verdict == "pass", result
    assert ("no rate is known" in result.reason) == ("model.stiffness" not in settings)


def test_custom_profile_reproduces_the_power_law():
    custom, x = (
        {"kernel.type": "custom", "kernel.profile": "r^(-0.8)"},
        np.linspace(0.001, 0.999, 50),
    )
    one, two = (fverify.read_case("clamped", settings) for settings in ({}, custom))
    assert fverify.exact_load(two).flux(x) == pytest.approx(
        fverify.exact_load(one).flux(x), abs=1e-12
    )
    assert fverify.solve(two).displacement == pytest.approx(
        fverify.solve(one).displacement, abs=1e-12
    )


def test_the_sensitivity_is_true_and_not_far_too_large():
    for settings in ({}, {"manufactured.field": "exp(x) + 3 x^2"}):
        least = run("clamped", settings).sensitivity
        verdicts = [
            run("clamped", settings, solver_settings={"model.stiffness": 1 + k * least}).verdict
            for k in (0.01, 1.05)
        ]
        assert verdicts == ["pass", "fail"]


def test_warnings():
    assert all(
        word in " ".join(run("clamped").warnings)
        for word in ("symmetric", "no strain at the ends", "whole number")
    )
    assert run("asymmetric").warnings == ()
    assert "critical order" in run("clamped", {"kernel.alpha": 0.25}).warnings[0]
    assert (
        "critical order"
        in fverify.solve(fverify.read_case("clamped", {"kernel.alpha": 0.25})).warnings[0]
    )
    assert "ill-posed" in run("eringen", {"kernel.local_fraction": 0}).warnings[0]


@pytest.mark.parametrize(("name", "degree"), [("clamped", 8), ("clamped", 12), ("bar", 12)])
def test_round_off_of_high_degrees_is_no_failure(name, degree):
    settings = {"discretisation.degree": degree, "manufactured.field": "sin(9 x)"}
    assert run(name, {**settings, "discretisation.elements": [10, 20, 40]}).verdict == "pass"


def test_a_profile_that_ffem_cannot_integrate_is_refused_and_not_failed():
    with pytest.raises(fverify.InputError, match="barely integrable"):
        run("custom-kernel", {"kernel.profile": "1/(r log(r)^2)"})


def test_a_low_order_is_no_fail_in_an_ill_posed_model():
    kernel = {"type": "custom", "profile": "exp(-5 r)", "horizon": 0.2}
    result = run("bar", {"kernel": kernel, "manufactured.field": "x (1 - x) cos(4 x) exp(-x)"})
    assert result.verdict == "inconclusive"
    assert "ill posed" in result.reason
