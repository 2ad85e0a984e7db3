"""A Python module that needs only NumPy."""

import inspect
import re
from collections.abc import Sequence
from typing import Any

from fverify.exact.integrals import cubature
from fverify.exact.integrals.chebyshev import Chebyshev
from fverify.exact.integrals.sums import Sum
from fverify.export.content import Content, number_lines
from fverify.export.routines import CUBATURE_CONSTANTS, Dialect, numbered
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps

_EVALUATE = '''

def _table(x, edges, powers):
    """A polynomial on each panel, in t from -1 to 1."""
    x = np.asarray(x, dtype=float)
    inside = (x >= -1e-14 * edges[-1]) & (x <= (1 + 1e-14) * edges[-1])
    panel = np.searchsorted(edges[1:-1], x, "right")
    t = 2 * (np.where(inside, x, np.nan) - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1
    value = 0.0
    for column in powers.reshape(len(edges) - 1, -1).T[::-1]:
        value = value * t + column[panel]
    return value

'''


_BATCHED = '''
def _batched(function, size, *arguments):
    """A function of flat arrays, on so many points at a time."""
    arrays = np.broadcast_arrays(*[np.asarray(a, dtype=float) for a in arguments])
    flat = [a.ravel() for a in arrays]
    result = np.empty(flat[0].size)
    with np.errstate(all="ignore"):
        for k in range(0, result.size, size):
            result[k:k + size] = function(*[a[k:k + size] for a in flat])
    return result.reshape(arrays[0].shape)[()]


def _special(name, values):
    def one(value):
        try:
            return getattr(math, name)(value)
        except (ValueError, OverflowError):
            return math.nan

    return np.vectorize(one, otypes=[float])(values)

'''
_CUBATURE = (
    cubature.Cubature,
    cubature.product_rule,
    cubature.on_boxes,
    cubature.halved,
    cubature.adaptive,
    cubature.where_wanted,
)
_SERIES = '''
def _series(terms, box, test, *points):
    """A product Chebyshev series on a box, where the test is positive."""
    def total(*points):
        values = terms.reshape(1, -1)
        for x, (low, high), count in zip(points, box, terms.shape):
            t = np.clip((2 * x - low - high) / (high - low), -1, 1)
            basis = np.polynomial.chebyshev.chebvander(t, count - 1)
            if len(values) == 1:
                values = basis @ values.reshape(count, -1)
            else:
                values = (basis[:, None, :] @ values.reshape(len(t), count, -1))[:, 0]
        return values[:, 0]

    return np.where(test > 0, _batched(total, 2048, *points), 0.0)

'''
_DIALECT = Dialect(
    "np.{0}({1})",
    {
        **{name: f"np.arc{name[1:]}({{0}})" for name in ("asin", "acos", "atan", "asinh")},
        **{name: f'_special("{name}", {{0}})' for name in ("erf", "erfc", "gamma")},
        "cot": "1 / np.tan({0})",
        "add": "{0} + {1}",
        "times": "{0} * {1}",
        "max": "np.maximum({0}, {1})",
        "min": "np.minimum({0}, {1})",
        "whole power": "np.float64({0}) ** {1}",
        "bearing": "np.arctan2({0}, {1})",
        "chosen": "np.where({0} > 0, {1}, {2})",
    },
    repr,
    "np.nan",
)


def _formula(name: str, steps: Steps, arguments: Sequence[str], content: Content) -> str:
    names = {part: f"_{own}" for part, own in content.parts.items()}
    assignments, result = _DIALECT.body(steps, arguments, names)
    lines = [f"    {variable} = {value}\n" for variable, value in assignments]
    return f"def {name}({', '.join(arguments)}):\n{''.join(lines)}    return {result}\n\n"


def _part(part: Any, name: str, content: Content) -> list[str]:
    if isinstance(part, Steps):
        return [_formula(f"_{name}", part, numbered(len(part.symbols)), content)]
    head = f"def _{name}(*arguments):\n    return"
    if isinstance(part, Sum):
        functions = ", ".join(f"_{own}" for own in content.functions_of(part))
        axes = [", ".join(f"_{rule}" for rule in axis) for axis in content.rules_of(part)]
        rules = ", ".join(f"[{axis}]" for axis in axes)
        plan = f"_Cubature({functions}, [{rules}], {part.plan.most_boxes}, {part.plan.usual!r})"
        return [f"{head} _where_wanted({plan}, *arguments)[0]\n\n"]
    if isinstance(part, Chebyshev):
        work = f"_series(_{name}_terms.reshape{part.terms.shape}, {part.box}, *arguments)"
        return [f"{head} {work}\n\n", _array(f"_{name}_terms", part.terms), "\n"]
    return []


def _cubature() -> list[str]:
    """The functions of `cubature`, with names that a user's ``import *`` leaves alone."""
    constants = [f"{name} = {value!r}" for name, value in CUBATURE_CONSTANTS.items()]
    parts = [
        "Array = np.ndarray",
        *constants,
        "\n",
        *(inspect.getsource(f) + "\n" for f in _CUBATURE),
    ]
    types = ["Callable", "NamedTuple", "Sequence"]
    names = "|".join([*types, "Array", *CUBATURE_CONSTANTS, *(f.__name__ for f in _CUBATURE)])
    imports = f"from typing import {', '.join(f'{name} as _{name}' for name in types)}\n"
    return [imports, *(re.sub(rf"\b({names})\b", r"_\1", part) for part in parts)]


def _formulas(content: Content) -> list[str]:
    at = ", ".join(content.domain.names)
    parts = [_BATCHED]
    parts += _cubature() if content.has(Sum) else []
    parts += [_SERIES] if content.has(Chebyshev) else []
    for name, steps in content.functions.items():
        parts.append(f"def {name}({at}):\n    return _batched(_{name}, 8192, {at})\n\n")
        parts.append(_formula(f"_{name}", steps, content.domain.names, content))
    parts += [text for part, name in content.parts.items() for text in _part(part, name, content)]
    return parts + [
        _array(f"_{name}", rule) + ".reshape(3, -1)" for name, rule in content.rules.items()
    ]


def _array(name: str, values: Array) -> str:
    return (
        f"{name} = np.array([\n" + "".join(f"    {line},\n" for line in number_lines(values)) + "])"
    )


def source(content: Content) -> str:
    parts = [
        content.comment("#"),
        "\nimport math\n\nimport numpy as np\n",
        *(f"{name} = {size!r}" for name, size in content.sizes.items()),
    ]
    parts += [_array(name, values) for name, values in content.arrays.items()]
    parts += [_EVALUATE if content.tables else "", *_formulas(content)]
    for name in content.tables:
        parts.append(f"def _{name}(x):\n    return _table(x, _{name}_edges, _{name}_powers)\n\n")
    parts += [
        _array(f"_{name}_{part}", getattr(table, part))
        for name, table in content.tables.items()
        for part in ("edges", "powers")
    ]
    return "\n".join(parts) + "\n"
