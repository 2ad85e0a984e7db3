"""Plates whose energy is not quadratic or not constant, and ffem's box on its own."""

import pytest

import ffem
import fverify
from fverify.exact.manufactured import manufactured
from fverify.exact.quantities import Quantity

NU = 0.316
LEVY = {
    "model": {"structure": "von-karman-plate", "E": 1, "height": 1, "nu": NU},
    "discretisation": {"elements": 6, "degree": 5, "grading": 1.5},
}
SMALL = {"discretisation.elements": [3, 5, 8, 12]}


@pytest.mark.parametrize(
    ("pressure", "converged", "levy"),
    [(17.79, 0.23617, 0.237), (95, 0.90182, 0.912), (402, 1.85596, 1.902)],
)
def test_levys_clamped_plate(pressure, converged, levy):
    """Levy's six terms (NACA Report 740, table 5) are up to 2.5 % above the converged values."""
    found = fverify.solve(LEVY | {"load": {"distributed": pressure}}, at=[[0.5, 0.5]])
    assert found.displacement[0] == pytest.approx(converged, rel=1e-4)
    assert found.displacement[0] == pytest.approx(levy, rel=0.025)


@pytest.mark.parametrize("name", ["von-karman-plate", "von-karman-mindlin"])
def test_the_examples_pass_and_a_wrong_membrane_stiffness_fails(name):
    case = fverify.read_case(name, SMALL)
    assert fverify.verify(case).verdict == "pass"
    wrong = fverify.verify(case, solver_settings={"model.constants.Et": 13})
    assert wrong.verdict == "fail"


def test_tables_agree_with_digits():
    """One separates the stress in double precision, and the other integrates its sections in balls."""
    case = fverify.read_case(
        {
            "model": {"fields": ["u"], "energy": "sqrt(1 + Dx(u)^2 + (1 + x y) Dy(u)^2)"},
            "kernel": {"alpha": {"x": 0.8, "y": "0.6 + 0.2 y"}, "horizon": 0.2},
            "manufactured": {"field": "x^2 (1 + y) + y^2 / 2"},
        }
    )
    exact = manufactured(case)
    at = exact.domain.read_points([["0.13", "0.72"]], {})
    (test, _), _ = exact.problem.residual.terms
    for q, tolerance in ((Quantity("stress", test), 1e-11), (Quantity("flux", test.plain), 1e-10)):
        precise = float(exact.value(q, [own[0] for own in at], 13))
        assert exact.on_arrays(q)(0.13, 0.72) == pytest.approx(precise, rel=tolerance)


def test_a_plate_that_does_not_vary_along_y_is_a_beam():
    kernel = {"alpha": 0.7, "horizon": 0.2}
    fields = {"u": "x^2 / 5", "w": "x^3 (1 - x)"}
    beam = {"structure": "von-karman", "constants": {"EI": 1, "EA": 12}}
    plate = {"structure": "von-karman-plate", "constants": {"D": 1, "nu": 0, "Et": 12}}
    line = fverify.load(
        {"model": beam, "kernel": kernel, "manufactured": {"field": fields}}, at=0.13
    )
    wide = {"model": plate, "kernel": kernel, "manufactured": {"field": fields | {"v": 0}}}
    found = fverify.load(wide, at=[[0.13, 0.5]])
    for name in "uw":
        assert float(found.loads[name]) == pytest.approx(float(line.loads[name]), rel=1e-14)


def test_a_thermal_moment_curls_a_pinned_strip():
    """With free sides and no Poisson effect, w'' = -M everywhere."""
    model = {
        "fields": ["w"],
        "energy": "(w_xx^2 + w_yy^2)/2 + w_xy^2 + 0.4 w_xx",
        "supports": ["pinned", "pinned", "free", "free"],
    }
    case = {"model": model, "load": {"distributed": 0}, "discretisation": {"elements": 2}}
    assert fverify.solve(case, at=[[0.5, 0.3]]).displacement[0] == pytest.approx(0.05)
    model["supports"] = ["clamped"] * 4
    assert fverify.solve(case, at=[[0.5, 0.3]]).displacement[0] == pytest.approx(0, abs=1e-13)


def test_a_plate_that_buckles_is_refused():
    pushed = LEVY | {"load": {"edge": [{"side": "right", "force": {"u": -9}}]}}
    settings = {"model.supports": ["pinned", ["w"], ["w"], ["w"]], "discretisation.elements": 2}
    with pytest.raises(fverify.InputError, match="buckling"):
        fverify.solve(fverify.read_case(pushed, settings))


def test_the_tangent_is_checked():
    checks = fverify.check(fverify.read_case("von-karman-plate", {"kernel": None}))
    assert checks.verdict == "pass"
    assert "K: tangent" in [check.name for check in checks.checks]


def test_an_order_that_varies_needs_its_axis():
    with pytest.raises(fverify.InputError, match="for each axis"):
        fverify.read_case("kirchhoff", {"kernel.alpha": "0.7 + 0.1 x"})


def test_a_profile_may_use_a_constant_of_its_own():
    def flux(model, profile):
        kernel = {"type": "custom", "profile": profile, "horizon": 0.2}
        case = {"model": model, "kernel": kernel, "manufactured": {"field": "x^2 (1 - x)^2"}}
        return fverify.exact_load(case).flux(0.3)

    assert flux({"constants": {"c": 0.05}}, "exp(-r/c)") == pytest.approx(flux({}, "exp(-20 r)"))


def test_a_box_of_one_axis_is_the_line():
    kernel = ffem.PowerLaw(0.7, horizon=0.23)
    mesh = ffem.Mesh.uniform(9)
    strain = ffem.Measure("u", 1, averaged=True)
    stress = lambda _, state: state[next(iter(state))] + state[next(iter(state))] ** 3  # noqa: E731
    modulus = lambda _, state: 1 + 3 * state[next(iter(state))] ** 2  # noqa: E731
    load = ffem.Distributed(3.0)
    energy = ffem.Energy({(strain, strain): modulus}, {strain: stress})
    line = ffem.solve(
        ffem.Structure(kernel, energy, {(0, "u", 0): 0.0}, [load]), mesh, ffem.Lagrange(3)
    )
    density = ffem.Density({((strain,), (strain,)): modulus}, {(strain,): stress})
    box = ffem.Box((kernel,), {}, [(0, "u", 0)], [("u", load)], energies=[density])
    found = ffem.BoxSystem(box, (mesh,), {"u": 3}).solve()
    assert found.displacement([0.4, 1]) == pytest.approx(line.displacement([0.4, 1]), rel=1e-5)
