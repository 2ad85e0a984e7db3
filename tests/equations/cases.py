"""Short ways to state an equation's case, and to read its load."""

import mpmath as mp

import fverify

LINE = {"x": [0, 1]}
TIME = {"t": [0, 1]}
SQUARE = LINE | {"y": [0, 1]}
CUBE = SQUARE | {"z": [0, 1]}
BOXES = {1: LINE, 2: SQUARE, 3: CUBE}
THEORIES = ("nonlocal-diffusion", "bond-based", "state-based")


def case(model, field, domain=LINE, kernel=None, **keys):
    """`model` is an equation, or the name of a theory."""
    named = {"structure" if model in THEORIES else "equation": model}
    return fverify.read_case(
        {"model": {**named, "domain": domain, **keys}, "manufactured": {"field": field}}
        | ({"kernel": kernel} if kernel else {})
    )


def loads(own, point, digits=25):
    """By field, as they are printed."""
    printed = fverify.load(own, [point], digits).to_dict()["loads"]
    return {name: mp.mpf(value) for name, (value,) in printed.items()}


def load(own, point, digits=25):
    return loads(own, point, digits)["u"]


def agree(one, two, digits=23):
    return abs(one - two) <= mp.mpf(10) ** -digits * max(abs(two), 1)
