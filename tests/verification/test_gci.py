import pytest
from hypothesis import given
from hypothesis import strategies as st

import fverify


@pytest.mark.parametrize(
    ("text", "dimension", "expected"),
    [
        ("h,value\n1,0.97050\n2,0.96854\n4,0.96178", 1, (1.786170, 0.971300, 0.001031)),
        ("Cells;Value\n4500;5,863\n18000;6,063\n8000;5,972", 2, (1.53397, 6.1685, 0.02175)),
    ],
    ids=["NASA's spatial convergence tutorial", "Celik et al. 2008"],
)
def test_published_examples(cli, tmp_path, text, dimension, expected):
    (tmp_path / "grids.csv").write_text(text)
    found = cli.json("gci", tmp_path / "grids.csv", "--dimension", dimension)
    assert (found["order"], found["extrapolated"], found["gci"]) == pytest.approx(
        expected, abs=5e-6
    )


@given(st.floats(0.5, 5), st.floats(1.2, 3), st.floats(1.2, 3))
def test_a_pure_power_is_recovered(order, first, second):
    h = [1, first, first * second]
    result = fverify.gci({"h": h, "value": [2 + size**order for size in h]})
    assert (result.order, result.extrapolated) == pytest.approx((order, 2))


@pytest.mark.parametrize(
    ("values", "behaviour"),
    [("1 2 1.5", "oscillating"), ("1 3 4", "diverging"), ("1 1 2", "unchanged")],
)
def test_other_behaviour_is_flagged(cli, tmp_path, values, behaviour):
    (tmp_path / "grids").write_text(
        "h value\n" + "".join(f"{2**i} {v}\n" for i, v in enumerate(values.split()))
    )
    found = cli.json("gci", tmp_path / "grids", code=3)
    assert (found["behaviour"], found["gci"]) == (behaviour, None)


def test_two_grids_are_refused():
    with pytest.raises(fverify.InputError, match="three or more"):
        fverify.gci({"h": [1, 2], "value": [1, 2]})


@pytest.mark.parametrize(
    ("text", "code", "order"),
    [
        ("h,value\n1/10,1.01\n1/20,1.0025\n1/40,1.000625", 0, 2),
        ("h,L2 error\n1/10,8e-3\n1/20,1e-3\n1/40,1.25e-4", 0, 3),
        ("h,error\n0.1,8e-3\n0.05,3e-3\n0.025,2.5e-3", 3, None),
        (
            "h,value\n0.1,1.000000000000004\n0.05,1.000000000000001\n0.025,1.0000000000000002",
            3,
            None,
        ),
    ],
)
def test_fractions_errors_and_round_off(cli, tmp_path, text, code, order):
    (tmp_path / "grids.csv").write_text(text)
    assert cli.json("gci", tmp_path / "grids.csv", code=code)["order"] == pytest.approx(order)
