"""Short ways to state a model with its fields, and to compare its load with a reference."""

import mpmath as mp
import pytest

import fverify

KERNEL = {"alpha": 0.7, "horizon": 0.3}
LOCAL = {"alpha": 1, "horizon": 1}
MOVING = {"x": [0, 1], "t": [0, 1]}


def case(field, kernel=KERNEL, elements=None, **model):
    keys = {"model": model, "manufactured": {"field": field}}
    keys |= {"kernel": kernel} if kernel else {}
    keys |= {"discretisation": {"elements": elements}} if elements else {}
    return fverify.read_case(keys)


def load(own, at, field=None):
    loads = fverify.load(own, at, 22).to_dict()["loads"]
    return mp.mpf(loads[field or next(iter(loads))][0])


def assert_load(own, at, expected, field=None):
    """As digits, and as an array function."""
    assert abs(load(own, at, field) - expected) <= 1e-19 * abs(expected)
    point = map(float, at.split(","))
    assert fverify.exact_load(own).load(*point, field=field) == pytest.approx(expected, rel=1e-8)
