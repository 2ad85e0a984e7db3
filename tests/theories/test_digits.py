"""Printed errors cover the true ones, for any slenderness and units."""

import numpy as np
import pytest
from mpmath import mp

import fverify
from ffem.memory import container_limits
from fverify.results.study import read_eigenvalues

ENDS = {"clamped": (0, 1), "pinned": (0, 3), "guided": (1, 2), "free": (2, 3)}
"""What is zero at an end, among w, θ, the shear force and the moment."""


def timoshenko(shear, rotary, supports, near):
    """A root of the frequency equation for L = EI = ρA = 1, by the transfer matrix."""
    left, right = (ENDS[name] for name in supports)

    def determinant(omega):
        slopes = [
            [0, 1, 1 / shear, 0],
            [0, 0, 0, 1],
            [-(omega**2), 0, 0, 0],
            [0, -rotary * omega**2, -1, 0],
        ]
        transfer = mp.expm(mp.matrix(slopes))
        return mp.det([[transfer[i, j] for j in range(4) if j not in left] for i in right])

    with mp.workdps(30):
        return float(mp.findroot(determinant, (near, near * (1 + 1e-6)), verify=False))


@pytest.mark.parametrize("seed", range(24))
def test_timoshenko_beams(seed):
    random = np.random.default_rng(seed)
    height, length, stiffness, mass = 10 ** random.uniform([-5, -9, -20, -15], [-0.7, 2, 9, 3])
    supports = ["clamped", str(random.choice(list(ENDS)))] if seed % 4 else ["pinned"] * 2
    shear, rotary = 3.8 / height**2, height**2 / 12
    constants = {"EI": stiffness, "kGA": shear * stiffness / length**2, "rhoA": mass}
    constants["rhoI"] = rotary * mass * length**2
    model = {
        "structure": "timoshenko",
        "length": length,
        "supports": supports,
        "constants": constants,
    }
    found = fverify.modes({"model": model})
    unit = (stiffness / mass) ** 0.5 / length**2
    true = [unit * timoshenko(mp.mpf(shear), rotary, supports, v / unit) for v in found.values]
    assert (np.abs(found.values - true) <= found.errors).all()
    assert (found.errors < 1e-2 * found.values).all()


@pytest.mark.parametrize(("shear", "side"), [(350, 1e-8), (3.5e8, 1), (3.5e5, 1e-8)])
def test_mindlin_plates(shear, side):
    """Navier's solution, without rotary inertia."""
    constants = {"D": side**3, "kGh": shear * side, "rhoh": side}
    model = {
        "structure": "mindlin",
        "length": side,
        "supports": ["pinned"] * 4,
        "constants": constants,
    }
    found = fverify.modes({"model": model})
    waves = np.pi**2 * np.array([2, 5, 5])
    true = waves / np.sqrt(1 + waves / shear) / side
    assert (np.abs(found.values - true) <= found.errors).all()
    assert (found.errors < 1e-6 * true).all()


@pytest.mark.parametrize(
    ("supports", "first"),
    [([["w", "w'"], []], 3.898114), ([["w"]] * 2, 10.253421), ([["w", "w'"]] * 2, 29.830868)],
)
def test_the_stress_driven_beam(supports, first):
    case = fverify.read_case("stress-driven", {"model.supports": supports})
    assert fverify.modes(case, 1).values[0] == pytest.approx(first, abs=6e-7)


def test_a_tapered_cantilever():
    """With h = 1 + x, the tip of a unit load moves by the integral of (1 − x)² / h³."""
    model = {"E": 12, "width": 1, "height": "1 + x", "supports": ["clamped", "free"]}
    case = {
        "model": model,
        "load": {"point": {"at": 1, "force": 1}},
        "discretisation": {"grading": "auto"},
    }
    found = fverify.solve(case, at=[1])
    assert found.displacement[0] == pytest.approx(np.log(2) - 0.5, rel=1e-8)
    assert "1 on w at x = 1" in str(found)
    assert "left holds w, w'; right holds nothing" in str(found)


@pytest.mark.parametrize(
    ("text", "factor"),
    [
        ("mode,4x4,8x8\n1,1.5,1.25\n2,3.5,3.25\n", 1),
        ("mode,4,8\n1,1.5,1.25\n2,3.5,3.25\n", 1),
        ("mesh,mode,f [rpm]\n4x4,1,1.5\n4x4,2,3.5\n8x8,2,3.25\n8x8,1,1.25\n", np.pi / 30),
        ("mesh f1_cycles f2_cycles\n4x4 1.5 3.5\n8x8 1.25 3.25\n", 2 * np.pi),
        ("elements,f1 (cycles/time),f2 [Hz],notes\n4,1.5,3.5,\n8,1.25,3.25,\n", 2 * np.pi),
    ],
)
def test_layouts_of_eigenvalues(tmp_path, text, factor):
    (tmp_path / "modes.csv").write_text(text)
    found = read_eigenvalues(tmp_path / "modes.csv", 1, {})
    assert (found.elements.tolist(), found.numbers.tolist()) == ([4, 8], [1, 2])
    assert found.values / factor == pytest.approx(np.array([[1.5, 3.5], [1.25, 3.25]]))


def test_wave_numbers_are_no_mode_numbers(tmp_path):
    (tmp_path / "modes.csv").write_text("elements,omega11,omega12\n4,1.5,3.5\n8,1.2,3.2\n")
    with pytest.raises(fverify.InputError, match="waves"):
        read_eigenvalues(tmp_path / "modes.csv", 1, {})


def test_a_rigid_mode_too_many(tmp_path):
    (tmp_path / "modes.csv").write_text("elements,w1,w2,w3,w4\n8,0,0,0,22.375\n16,0,0,0,22.3734\n")
    found = fverify.modes({"model": {"supports": ["free"] * 2}}, grade=tmp_path / "modes.csv")
    assert (found.verdict, "1 rigid mode too many" in found.reason) == ("fail", True)


def test_limits_of_nested_containers(tmp_path):
    files = {
        "proc/self/cgroup": "4:cpu,memory:/old\n0::/a/b\n",
        "sys/fs/cgroup/a/b/memory.max": "max",
        "sys/fs/cgroup/a/memory.max": "2000",
        "sys/fs/cgroup/memory/old/memory.limit_in_bytes": "3000",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert sorted(container_limits(tmp_path)) == [2000, 3000]
