"""Springs, masses and supports at points, saddles, and linear terms on a line."""

import numpy as np
import pytest
from scipy.optimize import brentq

import fverify

FINE = {"elements": 10, "degree": 5}
CANTILEVER = {"supports": ["clamped", "free"]}


def beam(model, **more):
    return {"model": model, "load": {"distributed": 1}, "discretisation": FINE} | more


def test_a_spring_at_the_tip():
    """The tip sinks by 1/8, less a third of the spring's force."""
    linear = CANTILEVER | {"point": [{"at": 1, "energy": "k/2 w^2"}], "constants": {"k": 3}}
    assert fverify.solve(beam(linear), at=1).displacement[0] == pytest.approx(1 / 16)
    cubic = CANTILEVER | {"point": [{"at": 1, "energy": "100 w^4"}]}
    tip = brentq(lambda w: w + 400 * w**3 / 3 - 1 / 8, 0, 1)
    assert fverify.solve(beam(cubic), at=1).displacement[0] == pytest.approx(tip)


@pytest.mark.parametrize("elements", [10, 2000])
def test_a_mass_at_the_tip(elements):
    model = CANTILEVER | {"point": [{"at": 1, "inertia": "0.5/2 w^2"}]}

    def determinant(b):
        return (
            1 + np.cos(b) * np.cosh(b) + 0.5 * b * (np.cos(b) * np.sinh(b) - np.sin(b) * np.cosh(b))
        )

    found = fverify.modes({"model": model, "discretisation": FINE | {"elements": elements}}, 1)
    assert found.values[0] == pytest.approx(brentq(determinant, 1, 2) ** 2, rel=1e-8)


def test_two_equal_spans():
    model = {"supports": ["pinned", "pinned"], "point": [{"at": 0.5, "holds": ["w"]}]}
    found = fverify.solve(beam(model), at=0.25).to_dict()
    assert found["displacement"] == pytest.approx([0.5**4 / 192])
    assert [end["force"] for end in found["reactions"]] == pytest.approx([-3 / 16] * 2)
    assert found["point_reactions"] == [{"x": 0.5, "on": "w", "force": pytest.approx(-5 / 8)}]


def test_a_plate_on_its_corners():
    """Its centre sinks by 0.0255 q a⁴/D, and its first frequency is 7.111 (Leissa, NASA SP-160)."""
    corners = [{"at": [x, y], "holds": ["w"]} for x in (0, 1) for y in (0, 1)]
    model = {"structure": "kirchhoff", "supports": ["free"] * 4, "point": corners}
    for elements in (4, 12):
        case = beam(model, discretisation=FINE | {"elements": elements})
        assert fverify.solve(case, at=[[0.5, 0.5]]).displacement[0] == pytest.approx(
            0.0255, abs=5e-5
        )
    assert fverify.modes(case, 1).values[0] == pytest.approx(7.111, abs=1e-3)


def test_the_load_holds_the_springs_force():
    case = fverify.read_case("springs")
    force = 30 * 0.6 * np.e
    assert fverify.exact_load(case).point_terms() == [((1.0,), "w", pytest.approx(force))]
    assert (1.0, pytest.approx(force), 0.0) in fverify.exact_load(case).point_loads
    bare = case.replace({"model.point": None, "model.constants": None})
    added = fverify.load(case, nodal=4).force - fverify.load(bare, nodal=4).force
    assert added == pytest.approx([0, 0, 0, 0, force], abs=1e-10)
    exported = {}
    exec(fverify.export(case, "python"), exported)
    assert exported["point_term_1"](0.0) == pytest.approx(force)


def test_a_mass_in_motion():
    moving = {"model.domain": {"x": [0, 1], "t": [0, 1]}, "manufactured.field": "x^2 sin(2 t)"}
    exact = fverify.exact_load(fverify.read_case("springs", moving))
    assert exact.point_terms(0.3)[0][2] == pytest.approx((30 - 0.5 * 4) * np.sin(0.6))


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("springs", {"model.constants.k": 31}),
        ("springs", {"model.point": [{"at": 1, "energy": "k/2 w^2", "inertia": "m w^2"}]}),
        ("piezoelectric", {"model.constants.e31": 0.62}),
    ],
)
def test_the_examples_pass_and_a_fault_fails(name, fault):
    case = fverify.read_case(name, {"discretisation.elements": [7, 13, 27, 53]})
    assert fverify.verify(case).verdict == "pass"
    assert fverify.verify(case, solver_settings=fault).verdict == "fail"


def test_a_plate_with_a_spring_and_a_support_is_verified():
    points = [{"at": [0.3, 0.6], "energy": "500 w^2"}, {"at": [0.7, 0.45], "holds": ["w"]}]
    case = fverify.read_case(
        "kirchhoff", {"model.point": points, "discretisation.elements": [4, 8, 16]}
    )
    assert fverify.verify(case).verdict == "pass"
    assert fverify.verify(case, solver_settings={"model.point": points[1:]}).verdict == "fail"


@pytest.mark.parametrize("elements", [10, 3000])
def test_a_piezoelectric_bar(elements):
    """With an open circuit, its modulus is c + e²/ε."""
    settings = {
        "kernel": None,
        "manufactured": None,
        "load.distributed": 1,
        "model.supports": [["u", "phi"], []],
        "discretisation": {"elements": elements, "degree": 3},
    }
    case = fverify.read_case("piezoelectric", settings)
    found = fverify.solve(case, at=1).fields
    assert [found["u"][0], found["phi"][0]] == pytest.approx([0.5 / 1.36, 0.3 / 1.36])
    assert fverify.modes(case, 1).values[0] == pytest.approx(np.pi / 2 * 1.36**0.5)


def test_the_reaction_on_a_potential_is_no_moment():
    settings = {"kernel": None, "manufactured": None, "load.distributed": 1}
    left, _ = fverify.solve(fverify.read_case("piezoelectric", settings)).to_dict()["reactions"]
    assert [left["force"], left["moment"], left["on phi"]] == pytest.approx([-1, 0, -0.3])


def test_a_thermal_moment_on_a_von_karman_beam():
    """With no axial stiffness to speak of, the pinned beam is an arc of curvature M."""
    model = {
        "fields": ["u", "w"],
        "energy": "1e-6 (u' + w'^2/2)^2 + w''^2/2 + 2 w''",
        "supports": [["u", "w"], ["u", "w"]],
    }
    found = fverify.solve(beam(model, load={"distributed": 0}), at=0.5)
    assert found.displacement[0] == pytest.approx(0.25, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "point", "words"),
    [
        ("clamped", {"at": 2, "holds": ["w"]}, "model.point.at"),
        ("clamped", {"at": 0.5}, "does nothing"),
        ("clamped", {"at": 0.5, "energy": "w''^2"}, "no value at one point"),
        ("clamped", {"at": 0.5, "hold": ["w"]}, "holds"),
        ("mindlin", {"at": [0.5, 0.5], "holds": ["w"]}, "unbounded energy"),
    ],
)
def test_refusals(name, point, words):
    with pytest.raises(fverify.InputError, match=words):
        fverify.load(fverify.read_case(name, {"model.point": [point]}))
